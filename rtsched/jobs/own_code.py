"""The user's own code, as `--code` names it."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rtsched.problem.errors import InputError


class OwnCode:
    """Of a folder, only the Python files are taken: what lies beside them may be about patients."""

    def __init__(self, named: Iterable[Path]) -> None:
        paths = [Path(os.path.abspath(path)) for path in named]
        folders = [path for path in paths if path.is_dir()]
        self.files: dict[str, Path] = {}
        """By their paths from where Python looks for modules."""
        self._roots: list[Path] = []
        for path in paths:
            holder = next(filter(path.is_relative_to, folders), path.parent)
            root = holder.parent if (holder / "__init__.py").exists() else holder
            self._roots.append(root)
            if not (
                files := list(_python_files(path)) if path.is_dir() else list(filter(Path.exists, [path]))
            ):
                raise InputError(f"--code {path}: {'has no .py file' if path.is_dir() else 'no such file'}")
            for file in files:
                self._add(str(file.relative_to(root)), file)

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let the block import it. Refuse any other module that it finds in the working folder."""
        search_path = list(sys.path)
        loaded = set(sys.modules)
        sys.path[:0] = map(str, self._roots)
        try:
            yield
        finally:
            sys.path[:] = search_path
        for name in sorted(sys.modules.keys() - loaded):
            file = Path(getattr(sys.modules[name], "__file__", None) or "/")
            top = name.partition(".")[0]
            places = (root / top for root in (Path.cwd(), *self._roots))
            is_own = any(file.is_relative_to(place) or file == place.with_suffix(".py") for place in places)
            if is_own and top != "rtsched" and file not in self.files.values():
                raise InputError(f"{os.path.relpath(file)} is needed but not named; add it with --code")

    def _add(self, name: str, file: Path) -> None:
        if Path(name).parts[0] == "rtsched":
            raise InputError(f"--code: {file} is a part of rtsched, which the cluster must have installed")
        if (other := self.files.setdefault(name, file)) != file:
            raise InputError(f"--code: {other} and {file} would both be {name}")


def _python_files(folder: Path) -> Iterator[Path]:
    """Not those that are hidden, in a virtual environment, or behind a link to a folder."""
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(
            name for name in folders if name[0] != "." and not Path(parent, name, "pyvenv.cfg").exists()
        )
        yield from (Path(parent, name) for name in sorted(files) if name.endswith(".py") and name[0] != ".")
