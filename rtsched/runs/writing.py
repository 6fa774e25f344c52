"""Writing an instance in the format that a file's name asks for."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtsched.formats.instance_json import instance_to_json
from rtsched.formats.rad import instance_to_rad, read_rad
from rtsched.formats.whole_file import write_named_file
from rtsched.problem.errors import InputError, RunError
from rtsched.problem.instance import Instance

_PROGRAMS = (".mps", ".lp")
_OF_OTHER_FORMATS = (
    ".toml .yaml .yml .xml .html .jsonl .csv .tsv .xlsx .xls .ods .parquet .arrow .feather .pkl .pickle .npz "
    ".gz .bz2 .xz .zst .zip .nl .gms .mod .mzn .dzn .fzn .cnf .wcnf .opb .cip .qps .rew .rlp .sav"
)
"""GeneRa's text would mislead under these. Any other will do, since its files have no one ending."""


def write_instance(
    instance: Instance, path: Path, force: bool, how_to_force: str = "add --force", held: Sequence[int] = ()
) -> None:
    """A file that holds anything else is kept, unless `force`. For `held`, see `named_program`."""
    try:
        data = _content(instance, path, held)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        if not force and os.path.isfile(path) and os.path.getsize(path) and not _holds(path, data, instance):
            raise InputError(f"{path}: already holds something else; choose another file, or {how_to_force}")
        with suppress(OSError):  # Writing will say what is wrong.
            path.parent.mkdir(parents=True, exist_ok=True)
        write_named_file(path, data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _content(instance: Instance, path: Path, held: Sequence[int]) -> bytes:
    suffix = path.suffix.lower()
    if suffix in _PROGRAMS:
        return _program(instance, suffix, held)
    if held:
        raise InputError("held goes with an integer program: .mps or .lp")
    if suffix == ".json":
        return instance_to_json(instance)
    if suffix in _OF_OTHER_FORMATS.split():
        hint = "; a Model writes a clinic's files" if suffix == ".toml" else ""
        raise InputError(f"an instance is written as .rad, .json, .mps or .lp, not as {suffix}{hint}")
    return instance_to_rad(instance)


def _program(instance: Instance, suffix: str, held: Sequence[int]) -> bytes:
    import highspy

    from rtsched.search.mip.export import named_program  # It loads the kernels.

    highs = named_program(instance, held)
    with tempfile.TemporaryDirectory() as folder:  # HiGHS writes only by name, and not whole or not at all.
        file = Path(folder, f"program{suffix}")
        is_written = highs.writeModel(str(file)) != highspy.HighsStatus.kError
        data = file.read_bytes() if is_written else b""
    if not data.rstrip().endswith((b"ENDATA", b"\nend")):  # HiGHS does not notice a full disk.
        raise RunError(f"HiGHS could not write the program in {tempfile.gettempdir()}")
    return data


def _holds(path: Path, data: bytes, instance: Instance) -> bool:
    """A `.rad` file may say the same in other words."""
    if path.stat().st_size == len(data) and path.read_bytes() == data:
        return True
    with suppress(InputError):
        return replace(read_rad(path), name=instance.name) == instance
    return False
