"""The one door for a user's input, whatever its format."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rtsched.formats.chum import is_chum, parse_chum
from rtsched.formats.json_input import is_json, parse_json
from rtsched.formats.rad import parse_rad
from rtsched.formats.text import FilePath, read_bytes
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance

if TYPE_CHECKING:
    from rtsched.formats.clinic.fields import ClinicFields


class Input(NamedTuple):
    """An instance, with the files from which it was read, so that a run can store them."""

    instance: Instance
    files: dict[str, bytes]
    """The source files by name, exactly as they were read."""
    notes: tuple[str, ...] = ()
    """What the user should know of the reading, such as rows that were left out."""
    fields: "ClinicFields | None" = None
    """Reads an event's fields as the clinic's tables are read; None without a clinic's file."""


def read_input(
    path: FilePath,
    data: FilePath | None = None,
    for_morning: bool = False,
    tables: dict[str, bytes] | None = None,
) -> Input:
    """Read a clinic's `.toml` file with its tables, JSON, a file with CHUM's layout, or else a `.rad` file.

    For a clinic, `data` is the folder of its tables. Bad input raises an InputError that names the place and
    the cause. An input that is read `for_morning` must be taken in by a morning before it is checked.
    `tables` are read in place of the clinic's files of those names.
    """
    file = Path(path)
    if file.suffix.lower() == ".toml":
        from rtsched.formats.clinic.fields import ClinicFields
        from rtsched.formats.clinic.files import ClinicFiles
        from rtsched.formats.clinic.reader import read_clinic

        files = ClinicFiles(path, data)
        files.read |= tables or {}
        instance, notes = read_clinic(files, file.stem, for_morning)
        return Input(instance, files.read, tuple(notes), ClinicFields(files, instance))
    content = read_bytes(path)
    parse = parse_json if is_json(content, path) else parse_chum if is_chum(content) else parse_rad
    if parse is parse_rad and file.suffix.lower() in (".csv", ".xlsx", ".xls", ".ods"):
        raise InputError(
            f"{path}: is a table; give the clinic's .toml file that points at it (see rtsched init)"
        )
    if (
        parse is parse_rad
        and file.suffix.lower() in (".mps", ".lp")
        and re.match(rb"\s*[A-Za-z\\*]", content)
    ):
        raise InputError(f"{path}: an integer program cannot be read back; write the instance as .json")
    if data is not None:
        raise InputError(f"{path}: has no tables, so a folder of data does not apply")
    return Input(parse(content, path), {file.name: content})
