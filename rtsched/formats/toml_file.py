"""Reading a TOML file into a pydantic model, with errors that name the line and the key."""

import difflib
import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from rtsched.formats.text import FilePath, decode, quoted, read_bytes
from rtsched.problem.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
Key = str | int
"""A name, or a place in an array, from 0."""
Place = Callable[..., str]
"""Says where the value under some keys was given: the start of a message."""


class TomlTable(BaseModel):
    """A table of a TOML file, in which each value must have the very type that is asked for."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True, defer_build=True)


class TomlFile:
    """A user's TOML file, parsed, whose faults are reported with their line and key."""

    def __init__(self, path: FilePath, data: bytes | None = None) -> None:
        """`data` is its content, if that has been read already."""
        self.path = path
        self.data = read_bytes(path) if data is None else data
        self.text = decode(self.data, str(path))
        try:
            self.values = tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            cause, _, where = str(error).partition(" (at ")
            found = re.match(r"line (\d+), column (\d+)", where)
            line = int(found[1]) if found else self.text.rstrip().count("\n") + 1
            rest = self.text.split("\n")[line - 1][int(found[2]) - 1 :] if found else ""
            raise InputError(
                f"{path}:{line}: not valid TOML: {_lookalike(rest) or _lowered(cause)}"
            ) from None

    def read(self, model: type[Model]) -> Model:
        """The whole file as a `model`, or an InputError for one fault."""
        return validated(model, self.values, self.place)

    def place(self, *keys: Key) -> str:
        """Where a value is, as `path:line: key`, to begin a message. Whole numbers index arrays, from 0."""
        name = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
        return f"{self.path}:{self._line_of(keys)}: {name[1:]}" if keys else str(self.path)

    def _line_of(self, keys: tuple[Key, ...]) -> int:
        """The line that sets `keys`, or else the table around them. The TOML parser keeps no lines."""
        table: tuple[Key, ...] = ()
        seen: Counter[tuple[Key, ...]] = Counter()
        best_line, best_depth = 1, 0
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*\[(\[?)([^\]]+)\]", line):
                here = table = _numbered(_dotted(header[2]), seen, is_new=bool(header[1]))
            elif assignment := re.match(r"([^#=]+)=", line):
                here = table + _dotted(assignment[1])
            else:
                continue
            depth = min(len(here), len(keys))
            if here[:depth] == keys[:depth] and depth > best_depth:
                best_line, best_depth = number, depth
        return best_line


def validated(model: type[Model], values: Mapping[str, Any], place: Place) -> Model:
    """A user's settings as a `model`, or an InputError that begins with the `place` of one fault."""
    try:
        result = model.model_validate(values)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is what helps.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        keys = [key for key in fault["loc"] if key != "[key]"]
        raise InputError(f"{place(*keys)}: {_cause(model, fault)}") from None
    for name, value in values.items():
        if isinstance(value, bool) and not isinstance(getattr(result, name, value), bool):
            raise InputError(f"{place(name)}: should be a number, not {str(value).lower()}")
    return result


def unknown_setting(name: object, known: Collection[str]) -> str:
    """The message for a setting that does not exist, with the nearest known name, or else all of them."""
    close = difflib.get_close_matches(str(name).lower(), known, 1)
    hint = f"did you mean {close[0]}?" if close else f"known are: {', '.join(sorted(known)) or 'none'}"
    return f"unknown setting; {hint}"


def _lookalike(rest: str) -> str | None:
    """The cause, if the `rest` of a line begins with what a word processor puts for a plain character."""
    if not rest or rest[0].isascii():
        return None
    name = unicodedata.name(rest[0], "character").lower()
    kind = unicodedata.category(rest[0])
    if kind == "Cf":
        remedy = "it is invisible, so type the line anew"
    elif kind[0] == "Z":
        remedy = "type an ordinary space"
    elif "quotation" in name:
        remedy = 'type a straight quote, "'
    else:
        remedy = "type a plain character, or put the text in straight quotes"
    following = quoted(rest[1:]) if rest[1:] else "the end of the line"
    return f"{name} (U+{ord(rest[0]):04X}) before {following}; {remedy}"


def _cause(model: type[BaseModel], fault: Any) -> str:
    if fault["type"] == "extra_forbidden":
        return unknown_setting(fault["loc"][-1], _model_at(model, fault["loc"][:-1]).model_fields)
    if fault["type"] == "missing":
        return "is missing"
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] in ("model_type", "dict_type"):
        return f"should be a table, not {quoted(fault['input'])}"
    if fault["type"] == "too_short":
        return f"needs at least {fault['ctx']['min_length']} of its values"
    return f"{_lowered(fault['msg'].removeprefix('Input '))}, not {quoted(fault['input'])}"


def _model_at(model: type[BaseModel], keys: tuple[Key, ...]) -> type[BaseModel]:
    for key in keys:
        if key in model.model_fields:
            model = _model_within(model.model_fields[str(key)].annotation) or model
    return model


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)


def _numbered(names: tuple[str, ...], seen: Counter[tuple[Key, ...]], is_new: bool) -> tuple[Key, ...]:
    """A header's names, with the place reached in each array of tables among them."""
    keys: tuple[Key, ...] = ()
    for depth, name in enumerate(names, 1):
        keys += (name,)
        seen[keys] += is_new and depth == len(names)
        if seen[keys]:
            keys += (seen[keys] - 1,)
    return keys


def _dotted(key: str) -> tuple[str, ...]:
    return tuple(part.strip(" \t'\"") for part in key.split("."))


def _lowered(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]
