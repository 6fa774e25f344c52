"""A hash of a user's own code, by which a resumed experiment notices that a method has changed."""

import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

from rtsched.search.algorithms.plugins import Plugin, is_library, unwrapped


def code_hash(plugin: Plugin) -> str:
    """Of the function's source and of all that it names outside libraries, on whichever machine it is."""
    own_package = _package_of(unwrapped(plugin.function))
    texts = []
    seen = {}
    waiting: list[Any] = [plugin.function]
    while waiting:
        if id(part := waiting.pop()) in seen:
            continue
        seen[id(part)] = part
        if isinstance(part, list | tuple | dict):  # Such as a table of operators.
            waiting += filter(callable, [*part, *part.values()] if isinstance(part, dict) else part)
        elif isinstance(part, partial):
            waiting += [part.func, *part.args, *part.keywords.values()]
        elif (package := _package_of(part)) == own_package or not is_library(package):
            if isinstance(part, FunctionType | type | ModuleType):
                with suppress(OSError, TypeError):  # What was typed at a prompt has no source.
                    texts.append(inspect.getsource(part))
            for name, value in _named_by(part):
                if not isinstance(value, int | float | str):
                    waiting.append(value)
                elif name.isupper():  # A constant. Any other may be a count that changes as the code runs.
                    texts.append(f"{name} = {value!r}")
    return hashlib.sha256("\n".join(sorted(texts)).encode(errors="replace")).hexdigest()[:16]


def _package_of(part: Any) -> str:
    module = part.__name__ if isinstance(part, ModuleType) else getattr(part, "__module__", "builtins")
    return str(module).partition(".")[0]


def _named_by(part: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(part, FunctionType):
        names = set(_names_in(part.__code__))
        yield from ((name, value) for name, value in part.__globals__.items() if name in names)
    elif isinstance(part, ModuleType | type):
        yield from ((name, value) for name, value in vars(part).items() if name != "__builtins__")
    else:
        yield "", type(part)
    yield "", part.__bases__ if isinstance(part, type) else inspect.getattr_static(part, "__wrapped__", None)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
