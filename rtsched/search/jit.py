"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
from filelock import FileLock
from llvmlite.binding import get_host_cpu_name
from numba.core.caching import UserProvidedCacheLocator
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])


def cache_root() -> Path:
    if chosen := os.environ.get("RTSCHED_CACHE_DIR"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "rtsched"


@cache
def kernel_sources() -> list[Path]:
    """The files whose code or constants can end up in a kernel: all that import this one, and the arrays."""
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return [
        path
        for path in paths
        if path.name in ("arrays.py", "jit.py") or b"rtsched.search.jit" in path.read_bytes()
    ]


@cache
def cache_folder() -> Path:
    """A folder for exactly this source: Numba misses a change in a function called from another file."""
    digest = hashlib.sha256(
        f"{numba.__version__} {sys.implementation.cache_tag} {get_host_cpu_name()}".encode()
    )
    for path in kernel_sources():
        digest.update(path.read_bytes())
    folder = cache_root() / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="rtsched-cache-"))
    return folder


@cache
def compile_lock() -> FileLock:
    """One process on a machine compiles while the rest wait: writing the cache together could corrupt it."""
    return FileLock(cache_folder() / "lock")


class SourceHashLocator(UserProvidedCacheLocator):
    """Keeps compiled code in `cache_folder`, so that another install of the same source finds it there."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "SourceHashLocator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder())


class _StepLibrary(JITCodeLibrary):
    """A step's code, which is only ever linked into kernels.

    Numba would optimise it and make machine code of it, with all that it calls, and again in each caller.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Once it is final, Numba only asks for this to bind Python objects, of which a step uses none."""
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class _StepCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), "step")


# Kernels allocate nothing, so they can do without reference counts, which would cost more than a move.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_STEP_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": _StepCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    users_locators = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{SourceHashLocator.__name__}"
    try:
        return _compiled_under_lock(numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = users_locators


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _with_one_kind_of_int(numba.njit(**_STEP_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A step so short and frequent that a call would cost more than its body."""
    return _with_one_kind_of_int(numba.njit(forceinline=True, **_STEP_OPTIONS)(function))


def _compiled_under_lock(dispatcher: Any) -> Any:
    compile_for = dispatcher.compile

    def locked(signature: Any) -> Any:
        with compile_lock():
            return compile_for(signature)

    dispatcher.compile = locked
    return dispatcher


def _with_one_kind_of_int(dispatcher: Any) -> Any:
    """Numba would compile a step again for each mix of int32, int64 and constants that it is called with."""
    template_for = dispatcher.get_call_template

    def widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        kinds = [numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in arguments]
        return template_for(tuple(kinds), keywords)

    dispatcher.get_call_template = widened
    return dispatcher
