"""Functions from outside the package, as algorithms and daily policies: finding, calling and sending them."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, lru_cache, reduce
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import create_model

from rtsched.problem.errors import InputError, UserFunctionError
from rtsched.search.algorithm import Algorithm, Attempt, Iteration, Parameters

if TYPE_CHECKING:
    from rtsched.search.algorithms.draft import Past

Group = Literal["rtsched.algorithms", "rtsched.policies"]
"""Of entry points."""
Fields = dict[str, Any]
"""Each parameter's type and default."""

_PARAMETER_TYPES = (bool, int, float, str, list, tuple, type(None))


class Plugin(str):
    """The name of an outside function, which carries the function along.

    Settings and stored runs see only the name. A worker gets the code too, so it need not be installed there.
    """

    function: Callable[..., Any]
    fields: Fields

    @classmethod
    def of(cls, function: Callable[..., Any], name: str | None = None, fields: Fields | None = None) -> Self:
        """By default the name is `module:name`, and the fields are read from the signature."""
        named = unwrapped(function)
        plugin = cls(name or f"{named.__module__}:{named.__qualname__}")
        plugin.function = function
        plugin.fields = _fields_of(function, plugin) if fields is None else fields
        return plugin

    @cached_property
    def algorithm(self) -> Algorithm:
        try:
            parameters = create_model("OutsideParameters", __base__=Parameters, **self.fields)
        except (NameError, TypeError, ValueError) as error:
            raise InputError(f"{self}: its parameters cannot be set from outside: {_told(error)}") from None
        return Algorithm(self.iterate, parameters, is_outside=True)

    def iterate(self, iteration: Iteration, past: "Past | None" = None) -> Attempt:
        """Call the function on a new draft. `past` is given if it plans a morning."""
        from rtsched.search.algorithms.draft import Draft  # It loads the kernels.

        draft = Draft(iteration, past)
        try:
            answer = self.function(draft, **dict(iteration.parameters))
        except InputError as error:
            raise InputError(f"{error} ({self._place_of(error)})") from error
        except (Exception, SystemExit) as error:
            raise UserFunctionError(f"{_named(error)} ({self._place_of(error)})") from error
        if answer is not None:
            raise InputError(
                f"{self} should book on its draft and return None, not a {type(answer).__name__}"
            )
        return draft._attempt()

    def _place_of(self, error: BaseException) -> str:
        return _own_line(error, str(unwrapped(self.function).__module__)) or f"in {self}"

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._pickled,)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        parts = self.function, str(self), self.fields
        module = sys.modules.get(unwrapped(self.function).__module__)
        if module is not None and _is_lone_file(module):
            cloudpickle.register_pickle_by_value(module)
            try:
                with suppress(Exception):  # Then the workers have to import it.
                    return cloudpickle.dumps(parts)
            finally:
                cloudpickle.unregister_pickle_by_value(module)
        try:
            return cloudpickle.dumps(parts)
        except Exception as error:
            raise InputError(f"{self}: cannot be sent to workers ({_told(error)}); use one worker") from None


def find_plugin(name: str, group: Group) -> Plugin | None:
    """The function that a `module:name` or an entry point names; None if the name is neither."""
    if isinstance(name, Plugin):
        return name
    target = name if is_import_path(name) else installed(group).get(name)
    return None if target is None else _plugin_of(_imported(target), name)


def is_import_path(name: str) -> bool:
    """Whether a name has the form `module:name`. Only the user may choose those, never a stored run."""
    return ":" in name


@cache
def installed(group: Group) -> dict[str, str]:
    """By name, the `module:name` of each entry point."""
    return {point.name: f"{point.module}:{point.attr}" for point in entry_points(group=group)}


def _imported(target: str) -> Any:
    module, _, attribute = target.partition(":")
    if not all(part.isidentifier() for part in [*module.split("."), *attribute.split(".")]):
        raise InputError(f"{target!r} should be module:name, as mine:shortest for a function in mine.py")
    if module.endswith(".py"):
        raise InputError(f"{target}: name the module without .py")
    try:
        if find_spec(module.partition(".")[0]) is None and os.getcwd() not in sys.path:
            sys.path.append(os.getcwd())  # Last, so that nothing there can replace an installed module.
        loaded = import_module(module)
    except Exception as error:
        message = f"{target}: cannot import {module}: {_told(error)}"
        if line := _own_line(error, module):
            message += f" ({line})"
        elif isinstance(error, ModuleNotFoundError):
            message += "; work in its folder, add that to PYTHONPATH, or give it to submit as --code"
        raise InputError(message) from error
    try:
        return reduce(getattr, attribute.split("."), loaded)
    except AttributeError:
        raise InputError(f"{target}: {getattr(loaded, '__file__', module)} has no {attribute}") from None


def _plugin_of(function: Any, name: str) -> Plugin:
    if not callable(function):
        raise InputError(f"{name}: should be a function, not a {type(function).__name__}")
    return Plugin.of(function, name)


@lru_cache(maxsize=16)
def _received(data: bytes) -> Plugin:
    import cloudpickle

    return Plugin.of(*cloudpickle.loads(data))


def _fields_of(function: Callable[..., Any], name: str) -> Fields:
    """The keywords after the draft whose defaults a config file could hold."""
    try:
        signature = inspect.signature(function)
        signature.bind("draft")
    except (TypeError, ValueError):
        raise InputError(f"{name}: should take a draft, and have a default for all else") from None
    fields = {}
    for keyword in list(signature.parameters.values())[1:]:
        if keyword.kind != keyword.POSITIONAL_ONLY and isinstance(keyword.default, _PARAMETER_TYPES):
            fields[keyword.name] = _type_of(keyword, function), keyword.default
    return fields


def _type_of(parameter: inspect.Parameter, function: Callable[..., Any]) -> Any:
    """Its annotation, else the type of its default."""
    annotation = parameter.annotation
    if isinstance(annotation, str):
        with suppress(NameError):  # It may be imported only for type checkers.
            return eval(annotation, vars(sys.modules[unwrapped(function).__module__]))
    elif annotation is not parameter.empty:
        return annotation
    return Any if parameter.default is None else type(parameter.default)


def unwrapped(function: Any) -> Any:
    """What has a module and a name: the function within a `partial`, or the class of an object."""
    function = getattr(function, "func", function)
    return function if hasattr(function, "__qualname__") else type(function)


def _is_lone_file(module: ModuleType) -> bool:
    """Whether it is a user's script and no part of a package, so that other machines will lack it."""
    return "." not in module.__name__ and not hasattr(module, "__path__") and hasattr(module, "__file__")


def is_library(package: str) -> bool:
    """Whether it is rtsched, a part of Python, or installed."""
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(file.split(os.sep))
    return package == "rtsched" or package in sys.stdlib_module_names or is_installed


def _own_line(error: BaseException, module: str) -> str | None:
    """The last line of the user's own code that ran, though a library may have raised the error."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package == module.partition(".")[0] or not is_library(package):
            # Code that was sent to a worker has lost its file's name, but its module has not.
            file = frame.f_globals.get("__file__") or frame.f_code.co_filename
            return f"in {frame.f_code.co_name}, {os.path.basename(file)}:{line}"
    return None


def _named(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _told(error: Exception) -> str:
    return _named(error).partition("\n")[0]
