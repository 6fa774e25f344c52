"""Running another version of rtsched, in a process of its own and through its public interface."""

import hashlib
import multiprocessing
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Checkout:
    """A source tree, and the one process in which `import rtsched` finds that tree."""

    tree: Path
    process: ProcessPoolExecutor

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.process.submit(function, *arguments).result()

    def digest(self) -> str:
        sources = sorted((self.tree / "rtsched").rglob("*.py"))
        return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


@contextmanager
def checked_out(release: str) -> Iterator[Checkout]:
    """`release` is a folder, or else a git revision. It runs on the libraries that are installed here.

    A revision is unpacked into a new folder each time, so its kernels are compiled each time.
    """
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path(release).resolve()
        if not (tree / "rtsched" / "__init__.py").is_file():
            tree = _unpack(release, Path(scratch))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _import_from, (tree,)) as process:
            yield Checkout(tree, process)


def _unpack(revision: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", revision], cwd=PROJECT, capture_output=True)
    if archive.returncode:
        sys.exit(f"error: {revision}: neither a checkout of rtsched nor a git revision")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def _import_from(tree: Path) -> None:
    """Only `rtsched` comes from the tree. Scripts and tests stay this checkout's."""
    sys.path.insert(0, str(tree))
    import rtsched

    sys.path.pop(0)
    if not Path(rtsched.__file__).is_relative_to(tree):
        raise RuntimeError(f"rtsched was already imported from {rtsched.__file__}")
