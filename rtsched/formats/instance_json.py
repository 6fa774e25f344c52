"""An instance as canonical JSON: a user's file, the copy in a run's folder, and the source of its hash.

Keys are the fields of the problem's classes, sorted, and a field at its default is left out. A new field with
a default therefore changes no old file and no hash. Renaming a field, or changing a default, breaks both.
"""

import hashlib
import json
import operator
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from datetime import date
from functools import cache, lru_cache, partial
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from rtsched.department.tables import InstanceWithTables
from rtsched.formats.collector import collector_paused
from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Waiver

FORMAT_VERSION = 1

Record = TypeVar("Record")
_Reader = Callable[[Any], Any]
_MOST_REMEMBERED = 2**10
_KINDS = {int: "a whole number of a few digits", str: "text", bool: "true or false"}


def instance_to_json(instance: Instance, waivers: frozenset[Waiver] = frozenset()) -> bytes:
    """The content of a run's `instance.json`, with its schedule's waivers. Equal ones give the same bytes."""
    content = _stated_fields(instance, has_labels=True) | ({"waivers": waivers} if waivers else {})
    return _canonical({"format_version": FORMAT_VERSION, "instance": content})


def instance_hash(instance: Instance) -> str:
    """The SHA-256 of everything but the labels: the instance's name, and fields that are not compared."""
    content = _stated_fields(instance, has_labels=False)
    content.pop("name", None)
    return hashlib.sha256(_canonical(content, has_labels=False)).hexdigest()


def instance_from_json(data: bytes) -> Instance:
    """The instance in an `instance.json`. Raises InputError if it is damaged, or of a newer format."""
    try:
        with collector_paused():
            return instance_in(json.loads(data))
    except (ValueError, RecursionError) as error:
        raise InputError(f"the stored instance is damaged, or from a newer rtsched: {error}") from None


def instance_in(document: Any) -> Instance:
    """The instance in parsed JSON. Raises an InputError that names the place of a fault."""
    if not (isinstance(document, dict) and type(version := document.get("format_version")) is int):
        raise InputError("format_version: should be a whole number")
    if version > FORMAT_VERSION:
        raise InputError(f"has format version {version}, which needs a newer rtsched")
    if not isinstance(content := document.get("instance"), dict):
        raise InputError("instance: should be an object")
    return _reader(InstanceWithTables if "booked_before" in content else Instance)(content)


def record_to_json(record: object) -> bytes:
    """Any other dataclass of the problem, in the same way. A named tuple is a list."""
    return _canonical(record)


def record_from_json(kind: type[Record], data: bytes) -> Record:
    """What `record_to_json` wrote. Raises InputError if it is damaged."""
    try:
        return _reader(kind)(json.loads(data))  # type: ignore[arg-type]  # A class is hashable.
    except (ValueError, TypeError, RecursionError):
        raise InputError("is damaged, or from a newer rtsched") from None


def _canonical(value: object, has_labels: bool = True) -> bytes:
    plain = partial(_plain, has_labels)
    return json.dumps(
        value, default=plain, sort_keys=True, check_circular=False, separators=(",", ":")
    ).encode()


def _plain(has_labels: bool, value: Any) -> object:
    if isinstance(value, frozenset):
        return _in_order(value)
    if isinstance(value, date):
        return value.isoformat()
    if is_dataclass(value):
        return _stated_fields(value, has_labels)
    return operator.index(value)  # NumPy's integers.


@lru_cache(maxsize=2**12)
def _in_order(values: frozenset[Any]) -> list[Any]:
    return sorted(values)


def _stated_fields(record: Any, has_labels: bool) -> dict[str, object]:
    return {
        name: value
        for name, default in _defaults(record.__class__, has_labels)
        if (value := getattr(record, name)) is not default and value != default
    }


@cache
def _defaults(kind: Any, has_labels: bool) -> list[tuple[str, object]]:
    return [
        (field.name, field.default if field.default_factory is MISSING else field.default_factory())
        for field in fields(kind)
        if (has_labels or field.compare) and field.metadata.get("stored", True)
    ]


@cache
def _reader(kind: Any) -> _Reader:
    """The function that turns parsed JSON into a value of the annotated type."""
    origin = get_origin(kind)
    parts = get_args(kind)
    if is_dataclass(kind):
        return _record_reader(kind)
    if hasattr(kind, "_fields"):
        read_fields = _collection_reader(
            tuple, tuple(get_type_hints(kind).values()), len(kind._field_defaults)
        )
        return lambda value: kind(*read_fields(value))
    if origin is Literal:
        return lambda value: value if value in parts else _refuse(value, " or ".join(map(repr, parts)))
    if origin is UnionType or NoneType in parts:
        (present,) = (_reader(part) for part in parts if part is not NoneType)
        return lambda value: None if value is None else present(value)
    if origin in (tuple, frozenset):
        return _collection_reader(origin, parts)
    if kind is date:
        return date.fromisoformat
    return lambda value: value if type(value) is kind else _refuse(value, _KINDS.get(kind, kind.__name__))


def _record_reader(kind: Any) -> _Reader:
    hints = get_type_hints(kind)
    readers = {name: _reader(hints[name]) for name, _ in _defaults(kind, has_labels=True)}

    needed = {name for name, default in _defaults(kind, has_labels=True) if default is MISSING}

    def read(record: Any) -> Any:
        if not isinstance(record, dict):
            _refuse(record, "an object")
        values, key = {}, None
        try:
            if not needed <= record.keys() <= readers.keys():
                if unknown := record.keys() - readers.keys():
                    raise InputError(f"the key {quoted(min(unknown))} is unknown")
                raise InputError(f"the key {quoted(min(needed - record.keys()))} is missing")
            for key, value in record.items():
                values[key] = readers[key](value)
            key = None
            return kind(**values)
        except (ValueError, TypeError) as error:
            name = quoted(record["name"]) if "name" in record and not issubclass(kind, Instance) else None
            raise InputError(": ".join(filter(None, [name, key, str(error)]))) from None

    return read


def _collection_reader(collection: Any, parts: tuple[Any, ...], optional: int = 0) -> _Reader:
    """A tuple may lack its last `optional` parts, which were added after it was stored."""
    readers = [_reader(part) for part in parts if part is not Ellipsis]
    has_fixed_length = collection is tuple and Ellipsis not in parts
    seen: dict[str, Any] = {}

    def read(items: Any) -> Any:
        if not isinstance(items, list) or (
            has_fixed_length and not 0 <= len(readers) - len(items) <= optional
        ):
            _refuse(items, f"a list of {len(readers)} values" if has_fixed_length else "a list")
        return collection(map(operator.call, readers, items) if has_fixed_length else map(readers[0], items))

    def read_once(items: Any) -> Any:
        """Courses repeat a few sets many times over."""
        if (value := seen.get(key := repr(items))) is None:
            if len(seen) >= _MOST_REMEMBERED:
                seen.clear()
            value = seen[key] = read(items)
        return value

    return read if is_dataclass(parts[0]) else read_once


def _refuse(value: object, expected: str) -> None:
    raise InputError(f"should be {expected}, not {quoted(value)}")
