"""Turning LLVM's text into machine code, in this process or, as a program, in another.

It imports nothing but llvmlite, so that such a process starts at once.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding as llvm


class Unit(NamedTuple):
    """What becomes one object file."""

    exported: list[str]
    """The modules whose functions can be called from outside."""
    included: list[str]
    """The modules of the functions that it has a copy of."""
    target: dict[str, Any]
    """The options of LLVM's target machine."""


def translate(unit: Unit) -> bytes:
    """Link a unit's modules, optimise them once, and return the object file."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(**unit.target)
    context = llvm.create_context()  # LLVM allows one thread in a context.
    module, *others = (llvm.parse_assembly(text, context) for text in unit.exported)
    for other in others:
        module.link_in(other)
    exported = {function.name for function in module.functions if not function.is_declaration}
    for text in unit.included:
        module.link_in(llvm.parse_assembly(text, context))
    for function in module.functions:
        if not function.is_declaration and function.name not in exported:
            function.linkage = "internal"
    # The kernels' loops are short and full of branches: unrolled, they would only take longer to compile.
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def translate_elsewhere(unit: Unit, cores: int) -> "Future[bytes | None]":
    """Have another process translate a unit, since llvmlite works on one core. None if it could not."""
    return _executor(cores).submit(_in_new_process, unit)


@cache
def _executor(cores: int) -> ThreadPoolExecutor:
    os.register_at_fork(after_in_child=_executor.cache_clear)  # A forked process has none of its threads.
    return ThreadPoolExecutor(cores)


def _in_new_process(unit: Unit) -> bytes | None:
    # The code comes back in a file, since whatever Python runs as it starts may print.
    with suppress(OSError, subprocess.CalledProcessError), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "code.o")
        subprocess.run(
            [sys.executable, "-P", __file__, path],
            input=pickle.dumps(tuple(unit)),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            capture_output=True,
            check=True,
        )
        return path.read_bytes()
    return None


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(translate(Unit(*pickle.load(sys.stdin.buffer))))
