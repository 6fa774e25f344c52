"""What Numba puts a function's code into, for each of the three kinds of compiled function.

Its own libraries optimise a function three times and make machine code of it, and then do both again within
each of its callers. Here a step is translated once, on another core, while Numba goes on to the next.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import ObjectFileRef
from numba import config
from numba.core.codegen import JITCodeLibrary

from rtsched.search.machine_code import Unit, translate, translate_elsewhere

_loaded: set[bytes] = set()


class InlinedLibrary(JITCodeLibrary):
    """Code that stays text, for its callers to copy."""

    def __init__(self, codegen: Any) -> None:
        super().__init__(codegen, "rtsched")
        self._own: list[str] = []
        self._included: dict[str, None] = {}
        self._steps: dict[StepLibrary, None] = {}
        """Every step that it calls, directly or not."""

    def add_ir_module(self, module: Any) -> None:
        self._own.append(str(module))

    def add_linking_library(self, library: Any) -> None:
        library._ensure_finalized()
        if not isinstance(library, InlinedLibrary):  # One of Numba's own functions, such as `min`.
            self._included[library.get_llvm_str()] = None
            return
        self._steps |= library._steps
        if isinstance(library, StepLibrary):
            self._steps[library] = None
        else:
            self._included |= dict.fromkeys(library._own) | library._included

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Once it is final, Numba only asks for this to bind Python objects, of which a step uses none."""
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen

    def _unit(self) -> Unit:
        target = {"opt": 2}
        self._codegen._customize_tm_options(target)
        return Unit(self._own, list(self._included), target)


class StepLibrary(InlinedLibrary):
    """Code that its callers share."""

    def finalize(self) -> None:
        self._finalized = True
        self._translation = translate_elsewhere(self._unit(), config.NUMBA_DEFAULT_NUM_THREADS)
        self._object_file: bytes | None = None

    def object_file(self) -> bytes:
        self._object_file = self._object_file or self._translation.result() or translate(self._unit())
        return self._object_file


class KernelLibrary(InlinedLibrary):
    """Code that Python calls: the object files of a kernel and of its steps."""

    def finalize(self) -> None:
        own = translate(self._unit())
        self.load([*(step.object_file() for step in self._steps), own])

    def load(self, object_files: list[bytes]) -> None:
        """Make the code callable. Kernels have steps in common, which are loaded once."""
        self.object_files = object_files
        engine = self._codegen._engine._ee
        for object_file in object_files:
            if object_file not in _loaded:
                _loaded.add(object_file)
                engine.add_object_file(ObjectFileRef.from_data(object_file))
        engine.finalize_object()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return int(self._codegen._engine.get_function_address(name))

    @property
    def codegen(self) -> Any:
        return self._codegen

    @property
    def has_dynamic_globals(self) -> bool:
        """Whether it holds addresses within this process."""
        return any(b"numba.dynamic.globals" in object_file for object_file in self.object_files)
