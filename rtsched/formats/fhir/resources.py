"""The parts of FHIR's resources that we read, from a Bundle, from NDJSON or from one resource."""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StrictInt, ValidationError
from pydantic.alias_generators import to_camel

from rtsched.formats.text import decode, quoted
from rtsched.problem.errors import InputError

Json = dict[str, Any]
_OPENING = re.compile(rb'[\xef\xbb\xbf\xff\xfe\s]*[\[\s]*\{\s*"')
_TYPE = re.compile(r"([A-Z][a-z]+)+")
_SPACE = re.compile(r"\s*")
_LITERAL = re.compile(r"(?:^|/)([A-Z][A-Za-z]+)/([^/]+)(?:/_history/[^/]+)?$")


class Element(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, defer_build=True)


class Coding(Element):
    code: str = ""
    display: str = ""


class Concept(Element):
    coding: list[Coding] = []
    text: str = ""

    @property
    def words(self) -> str:
        return self.text or next((coding.display or coding.code for coding in self.coding), "")

    def has(self, code: str) -> bool:
        return any(coding.code == code for coding in self.coding)


class Identifier(Element):
    use: str = ""
    system: str = ""
    value: str = ""


class ResourceReference(Element):
    reference: str = ""
    type: str = ""
    identifier: Identifier = Field(default_factory=Identifier)
    display: str = ""


class Extension(Element):
    url: str = ""
    value_string: str = ""
    value_boolean: bool = False
    value_positive_int: StrictInt | None = None
    value_unsigned_int: StrictInt | None = None
    value_codeable_concept: Concept | None = None

    @property
    def count(self) -> int | None:
        return self.value_unsigned_int if self.value_positive_int is None else self.value_positive_int


class DeviceName(Element):
    name: str = ""


class Resource(Element):
    id: str = ""
    identifier: list[Identifier] = []
    extension: list[Extension] = []
    modifier_extension: list[Extension] = []

    def extended(self, ending: str) -> Extension:
        """The extension whose address ends so, or an empty one."""
        every = (*self.extension, *self.modifier_extension)
        return next((extension for extension in every if extension.url.endswith(ending)), Extension())

    def require_understood(self, place: str) -> None:
        """FHIR forbids using a resource without knowing its modifiers, since they may reverse its meaning."""
        for extension in self.modifier_extension:
            if not extension.url.endswith("/readOnly"):
                raise InputError(f"{place}: has a modifier extension that rtsched does not know")


class Room(Resource):
    """A Device or a Location."""

    name: str = ""
    device_name: list[DeviceName] = []

    def names(self) -> list[str]:
        labels = (identifier.value for identifier in self.identifier)
        return [*labels, self.name, *(own.name for own in self.device_name), self.id]


Parsed = TypeVar("Parsed", bound=Element)


def is_fhir(data: bytes) -> bool:
    """Whether a file begins as JSON does, which no table can."""
    return bool(_OPENING.match(data[:4096].replace(b"\0", b"")))


def key_of(resource: Json) -> str:
    """As in `Patient/7`."""
    return f"{resource.get('resourceType')}/{resource.get('id', '')}"


def parsed(kind: type[Parsed], resource: Json) -> Parsed:
    """Raises an InputError that names the element, and never quotes it."""
    try:
        return kind.model_validate(resource)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{key_of(resource)}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None


class Resources:
    """Resources by their number in a file. Of several copies of one, only the last counts."""

    def __init__(self, entries: Iterable[tuple[str, Json]]) -> None:
        """Each entry is a resource with its `fullUrl`, which may be empty."""
        self.by_key: dict[str, Json] = {}
        self._numbers: dict[str, int] = {}
        self._key_at: dict[str, str] = {}
        for number, (url, resource) in enumerate(entries, 1):
            key = key_of(resource) if resource.get("id") else f"{key_of(resource)}#{number}"
            earlier = self.by_key.get(key)
            if earlier is None or not is_older(resource, earlier):
                self.by_key[key], self._numbers[key] = resource, number
            if url:
                self._key_at[url] = key

    def __iter__(self) -> Iterator[tuple[int, Json]]:
        return ((self._numbers[key], resource) for key, resource in self.by_key.items())

    def target(self, reference: ResourceReference) -> tuple[str, str]:
        """The type and the id of what is referred to. Either may be empty."""
        found = _LITERAL.search(self._key_at.get(reference.reference, reference.reference))
        return (found[1], found[2]) if found else (reference.type, "")

    def patient(self, reference: ResourceReference, system: str) -> str:
        """A patient's identifier in this system, or with no system their id. Two may share a name.

        One who lacks the identifier is `Patient/7`, since a bare 7 could be somebody else's identifier.
        """
        _, own_id = self.target(reference)
        if not system:
            return own_id or reference.identifier.value
        patient = parsed(Resource, self.by_key.get(f"Patient/{own_id}", {}))
        values = [own.value for own in patient.identifier if own.system == system]
        if reference.identifier.system in ("", system):
            values.append(reference.identifier.value)
        return next(filter(None, values), own_id and f"Patient/{own_id}")


def read_resources(data: bytes, path: str) -> Resources:
    text, decoder = decode(data, path), json.JSONDecoder()
    entries: list[tuple[str, Json]] = []
    place = 0
    try:
        while (space := _SPACE.match(text, place)) and space.end() < len(text):
            value, place = decoder.raw_decode(text, space.end())
            entries += _entries(value, "", path)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: is not JSON, or is cut off: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is nested too deeply, or has a number that is too long") from None
    return Resources(entries)


class BundleLink(Element):
    relation: str = ""
    url: str = ""


class BundleEntry(Element):
    full_url: str = ""
    resource: Json | None = None


class Bundle(Element):
    total: int | None = None
    link: list[BundleLink] = []
    entry: list[BundleEntry] = []

    @property
    def next_page(self) -> str:
        return next((link.url for link in self.link if link.relation == "next"), "")


def _entries(value: object, url: str, path: str) -> Iterator[tuple[str, Json]]:
    if isinstance(value, list):
        for resource in value:
            yield from _entries(resource, "", path)
    elif not (isinstance(value, dict) and isinstance(value.get("resourceType"), str)):
        raise InputError(f"{path}: is JSON, but not FHIR: it has a value without a resourceType")
    elif not _TYPE.fullmatch(value["resourceType"]):  # Passing it over could lose a session.
        raise InputError(f"{path}: {quoted(value['resourceType'])} is no resourceType of FHIR")
    elif value["resourceType"] != "Bundle":
        yield url, value
    else:
        try:
            bundle = parsed(Bundle, value)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if bundle.next_page:
            raise InputError(f"{path}: is one page of a longer reply; put all its entries in one Bundle")
        for entry in bundle.entry:
            yield from _entries(entry.resource, entry.full_url, path) if entry.resource else ()


def is_older(resource: Json, other: Json) -> bool:
    """Whether one version of a resource is known to be older than another."""
    try:
        stamps = [datetime.fromisoformat(own["meta"]["lastUpdated"]) for own in (resource, other)]
        return stamps[0] < stamps[1]
    except (KeyError, TypeError, ValueError):
        return False
