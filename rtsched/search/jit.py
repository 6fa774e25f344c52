"""How kernels are compiled. This relies on Numba's internals, so `pyproject.toml` caps its version."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typed_passes import NoPythonSupportedFeatureValidation

from rtsched.search.by_reference import type_of
from rtsched.search.indexing import UnsignedIndices
from rtsched.search.interpreted import interpreted
from rtsched.search.kernel_cache import KernelCache
from rtsched.search.libraries import InlinedLibrary, KernelLibrary, StepLibrary

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counts, which would cost more than a move.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only Python calls."""
    if numba.config.DISABLE_JIT:
        return interpreted(function)
    dispatcher = _dispatcher(function, KernelLibrary, nogil=True)
    dispatcher._cache = KernelCache(function)
    dispatcher.typeof_pyval = type_of
    dispatcher.get_call_template = _refuse_compiled_caller
    return _compiled_under_lock(dispatcher)


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _for_compiled_callers(function, StepLibrary)


def inlined(function: Function) -> Function:
    """A step so short and frequent that a call would cost more than its body."""
    return _for_compiled_callers(function, InlinedLibrary, forceinline=True)


def _dispatcher(function: Callable[..., Any], library: type[InlinedLibrary], **options: bool) -> Any:
    class IntoLibrary(Compiler):
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            self.state.library = library(self.state.targetctx.codegen())

        def define_pipelines(self) -> list[Any]:
            (pipeline,) = super().define_pipelines()
            pipeline.add_pass_after(UnsignedIndices, NoPythonSupportedFeatureValidation)
            pipeline.finalize()
            return [pipeline]

    return numba.njit(pipeline_class=IntoLibrary, **_OPTIONS, **options)(function)


def _for_compiled_callers(function: Function, library: type[InlinedLibrary], **options: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = _dispatcher(function, library, no_cpython_wrapper=True, **options)
    template_for = dispatcher.get_call_template

    def widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Numba would compile it again for each mix of int32, int64 and constants that it is called with."""
        kinds = [numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in arguments]
        return template_for(tuple(kinds), keywords)

    dispatcher.get_call_template = widened
    return dispatcher


def _refuse_compiled_caller(*_: Any) -> None:
    raise TypeError("compiled code cannot call a kernel, whose cache keeps nothing to link: make it a step")


def _compiled_under_lock(dispatcher: Any) -> Any:
    compile_for = dispatcher.compile

    def locked(signature: Any) -> Any:
        # Always in this order, or two threads could each hold the lock that the other waits for.
        with global_compiler_lock, dispatcher._cache.locked(signature, dispatcher.targetctx):
            return compile_for(signature)

    dispatcher.compile = locked
    return dispatcher
