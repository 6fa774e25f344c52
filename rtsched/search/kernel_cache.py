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
from llvmlite.binding import get_host_cpu_name
from numba.core.caching import NullCache
from numba.core.compiler import compile_result
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from rtsched.problem import objective
from rtsched.search.cache_root import cache_root
from rtsched.search.libraries import KernelLibrary

DIGEST_BYTES = hashlib.sha256().digest_size
LOCK_SECONDS = 30.0
"""Several times what a kernel takes to compile. A process that holds its lock for longer may be frozen."""
_ALSO_COMPILED_FROM = (
    "arrays",
    "by_reference",
    "indexing",
    "jit",
    "kernel_cache",
    "libraries",
    "machine_code",
)


@cache
def kernel_sources() -> list[Path]:
    """The files whose code or constants can end up in a kernel: all that import `jit`, and what they read."""
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return [Path(objective.__file__)] + [
        path
        for path in paths
        if path.stem in _ALSO_COMPILED_FROM or b"rtsched.search.jit" in path.read_bytes()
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


class KernelCache(NullCache):
    """One kernel's compiled code: a file for each signature, which begins with the digest of the rest.

    Numba's own cache checks nothing that it reads, and imports the whole compiler before it loads a kernel.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"

    @contextmanager
    def locked(self, signature: Any, context: Any) -> Iterator[None]:
        """Let one process on a machine compile the kernel while the rest wait, if its file can be locked."""
        path = self._path(signature, context)
        with ExitStack() as stack:
            if not os.path.exists(path):
                from filelock import FileLock  # Slow to import, and a warm cache never needs it.

                # Its fallback for a file system without locks would wait on a file that an earlier run left.
                lock = FileLock(path.with_suffix(".lock"), LOCK_SECONDS, fallback_to_soft=False)
                with suppress(OSError, NotImplementedError):  # A timeout is an OSError.
                    stack.enter_context(lock)
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled."""
        try:
            stored = self._path(signature, context).read_bytes()
        except OSError:
            return None
        data = stored[DIGEST_BYTES:]
        if hashlib.sha256(data).digest() != stored[:DIGEST_BYTES]:
            return None
        object_files, description, environment, full_signature = pickle.loads(data)
        rtsys.initialize(context)
        library = KernelLibrary(context.codegen())
        library.load(object_files)
        return compile_result(
            entry_point=context.get_executable(library, description, environment),
            signature=full_signature,
            fndesc=description,
            environment=environment,
            library=library,
            target_context=context,
            objectmode=False,
        )

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled kernel whole, or not at all."""
        if compiled.library.has_dynamic_globals:
            return
        description = compiled.fndesc
        description.typemap = description.calltypes = None  # Large, and only needed to compile.
        data = dumps((compiled.library.object_files, description, compiled.environment, compiled.signature))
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
