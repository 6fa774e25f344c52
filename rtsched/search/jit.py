"""How kernels are compiled. This relies on Numba's internals, so `pyproject.toml` caps its version."""

from collections.abc import Callable
from contextlib import nullcontext
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock

from rtsched.search.kernel_cache import KernelCache, compile_lock

Function = TypeVar("Function", bound=Callable[..., Any])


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
    """Compile a function that only Python calls."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    dispatcher.get_call_template = _refuse_compiled_caller
    return _compiled_under_lock(dispatcher)


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _with_one_kind_of_int(numba.njit(**_STEP_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A step so short and frequent that a call would cost more than its body."""
    return _with_one_kind_of_int(numba.njit(forceinline=True, **_STEP_OPTIONS)(function))


def _refuse_compiled_caller(*_: Any) -> None:
    raise TypeError("compiled code cannot call a kernel, whose cache keeps nothing to link: make it a step")


def _compiled_under_lock(dispatcher: Any) -> Any:
    compile_for = dispatcher.compile

    def locked(signature: Any) -> Any:
        is_stored = dispatcher._cache.holds(signature, dispatcher.targetctx)
        # Always in this order, or two threads could each hold the lock that the other waits for.
        with global_compiler_lock, nullcontext() if is_stored else compile_lock():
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
