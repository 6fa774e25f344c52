"""A user's JSON file, plain or gzipped: an instance of our own, or one of Trento's."""

import gzip
import io
import json
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

from rtsched.formats.collector import collector_paused
from rtsched.formats.instance_json import instance_in
from rtsched.formats.text import FilePath, decode, encoding_of, quoted
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance

MAX_UNPACKED_BYTES = 32 * 2**20
"""Over a hundred times Trento's largest file."""
_GZIP_MARK = b"\x1f\x8b"
_TOP_BYTES = 4096
_MOST_DIGITS = 8
"""Of a whole number. No day or minute needs more, and the search adds them up in 32 bits."""


def is_json(content: bytes, path: FilePath) -> bool:
    """Whether a file is meant as JSON. One that begins with a digit is a `.rad` file, whatever its name."""
    if content.startswith(_GZIP_MARK):
        return True
    top = content[:_TOP_BYTES]
    first = top.decode(encoding_of(top), "replace").lstrip("\ufeff \t\r\n")[:1]
    return first == "{" or (not first.isdigit() and Path(path).name.lower().endswith((".json", ".json.gz")))


def parse_json(content: bytes, path: FilePath) -> Instance:
    """Read a file that `is_json`. Bad input raises an InputError that names the place and the cause."""
    text = decode(_unpacked(content, path) if content.startswith(_GZIP_MARK) else content, str(path))
    try:
        with collector_paused():
            document = json.loads(
                text, parse_int=_number, parse_float=_number, object_pairs_hook=_without_repeats
            )
            if "\\ud" in text.lower():  # JSON can spell half of a character, which no table could store.
                json.dumps(document, ensure_ascii=False).encode()
            return _instance_of(document, path)
    except UnicodeEncodeError as error:
        raise InputError(f"{path}: {quoted(error.object[error.start])} is only half of a character") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}:{error.colno}: is not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def file_stem(path: FilePath) -> str:
    """A file's name without its ending, which may be a double one such as `.json.gz`."""
    file = Path(path)
    return Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem


def _instance_of(document: Any, path: FilePath) -> Instance:
    if isinstance(document, dict) and "format_version" in document:
        instance = instance_in(document)
        for course in () if instance.is_clinic else instance.courses:
            if course.pattern.per_day > 1 or "twice a day" in course.catch_up:
                raise InputError(f"course {quoted(course.name)}: two sessions a day need calendar.first_date")
        return instance
    problem = document.get("instance", document) if isinstance(document, dict) else None
    if not (isinstance(problem, dict) and {"patientInfo", "machinesCapacity"} & problem.keys()):
        raise InputError("is neither rtsched's instance, with format_version, nor Trento's, with patientInfo")
    from rtsched.formats.trento import trento_instance  # It loads pydantic.

    return trento_instance(problem, file_stem(path))


def _unpacked(content: bytes, path: FilePath) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked: {error}") from None
    if len(data) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB")
    if data.lstrip()[:1].isdigit():
        raise InputError(f"{path}: only JSON is read from a gzipped file; unpack it first")
    return data


def _number(digits: str) -> int | float:
    """10.0 is whole. One that is too large stays a float, and so is refused where a whole one is needed."""
    number = float(digits)
    return int(number) if number.is_integer() and abs(number) < 10**_MOST_DIGITS else number


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {quoted(key)} comes twice in one object")
    return record
