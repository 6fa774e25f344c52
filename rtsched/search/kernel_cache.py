"""Where compiled kernels are kept. A cache that is damaged, full or read-only costs only time."""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from llvmlite.binding import get_host_cpu_name, parse_assembly
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from rtsched.problem import objective

DIGEST_BYTES = hashlib.sha256().digest_size


def cache_root() -> Path:
    """The folder that holds the compiled code of every version."""
    if chosen := os.environ.get("RTSCHED_CACHE_DIR"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "rtsched"


@cache
def kernel_sources() -> list[Path]:
    """The files whose code or constants can end up in a kernel: all that import `jit`, and what they read."""
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return [Path(objective.__file__)] + [
        path
        for path in paths
        if path.name in ("arrays.py", "jit.py", "kernel_cache.py")
        or b"rtsched.search.jit" in path.read_bytes()
    ]


@cache
def cache_folder() -> Path:
    """A folder for exactly this source: Numba misses a change in a function called from another file."""
    compiler = (numba.__version__, numba.config.BOUNDSCHECK, sys.implementation.cache_tag)
    digest = hashlib.sha256(f"{compiler} {get_host_cpu_name()}".encode())
    for path in kernel_sources():
        digest.update(path.read_bytes())
    folder = cache_root() / digest.hexdigest()[:16]
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def compile_lock() -> Iterator[None]:
    """Let one process on a machine compile while the rest wait for its work, if the folder can be locked."""
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(_file_lock())
        yield


@cache
def _file_lock() -> Any:
    from filelock import FileLock  # Slow to import, and a warm cache never needs it.

    # Its fallback for a file system without locks would wait for ever on the file that an earlier run left.
    return FileLock(cache_folder() / "lock", fallback_to_soft=False)


class KernelCache(NullCache):
    """One kernel's compiled code: a file for each signature, which begins with the digest of the rest.

    Numba's own cache checks nothing that it reads, and imports the whole compiler before it loads a kernel.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"

    def holds(self, signature: Any, context: Any) -> bool:
        """Whether there is a file for this signature, sound or not."""
        return os.path.exists(self._path(signature, context))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled."""
        try:
            stored = self._path(signature, context).read_bytes()
        except OSError:
            return None
        data = stored[DIGEST_BYTES:]
        if hashlib.sha256(data).digest() != stored[:DIGEST_BYTES]:
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled kernel whole, or not at all."""
        if compiled.library.has_dynamic_globals:  # It holds addresses within this process.
            return
        (name, kind, (machine_code, _)), *rest = compiled._reduce()
        data = dumps(((name, kind, (machine_code, _names_only(compiled.library))), *rest))
        path = self._path(signature, compiled.target_context)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(data).digest() + data)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, signature: Any, context: Any) -> Path:
        variant = hashlib.sha256(f"{signature} {context.codegen().magic_tuple()}".encode())
        return cache_folder() / f"{self._name}-{variant.hexdigest()[:16]}.kernel"


def _names_only(library: Any) -> bytes:
    """Bitcode that has only the names which a kernel defines. Numba looks them up in it when it loads one.

    The real bitcode serves to link a kernel into another, and parsing it would be most of the loading.
    """
    module = library._get_module_for_linking()
    symbols = (*module.functions, *module.global_variables)
    names = [symbol.name for symbol in symbols if not symbol.is_declaration]
    stub = ir.Module()
    for name in filter(None, names):
        ir.GlobalVariable(stub, ir.IntType(8), name).initializer = ir.IntType(8)(0)
    return bytes(parse_assembly(str(stub)).as_bitcode())
