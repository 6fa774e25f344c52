"""A run's settings, gathered from a TOML file and from flags or keywords, which win."""

from collections.abc import Callable, Mapping
from functools import partial
from os import fspath
from typing import Any

from pydantic import Field, field_validator

from rtsched.formats.text import FilePath, quoted
from rtsched.formats.toml_file import TomlFile, unknown_setting, validated
from rtsched.problem.errors import InputError
from rtsched.search.algorithms import ALGORITHMS, find_algorithm
from rtsched.search.algorithms.plugins import installed, is_import_path
from rtsched.search.settings import SearchSettings

MAX_WORKERS = 100_000


class RunSettings(SearchSettings):
    """A search's settings, with where it runs and is stored, which has no bearing on what it finds."""

    workers: int | None = Field(default=None, ge=1, le=MAX_WORKERS)
    address: str | None = Field(default=None, min_length=1)
    out: str | None = Field(default=None, min_length=1)

    @field_validator("out", mode="before")
    @classmethod
    def _path_as_text(cls, out: Any) -> Any:
        return fspath(out) if hasattr(out, "__fspath__") else out


def gather_settings(
    given: Mapping[str, Any], config: FilePath | None = None, spell: Callable[[str], str] = str
) -> RunSettings:
    """The settings in `config`, overridden by those `given` that are not None.

    `spell` turns a setting's name into what the user typed, for messages.
    """
    values, tables = ({}, {}) if config is None else _read_config(config)
    given = {name: value for name, value in given.items() if value is not None}
    own_parameters = given.pop("parameters", {})
    if not isinstance(own_parameters, Mapping):
        raise InputError(f"parameters: expected a dictionary, not {quoted(own_parameters)}")
    values |= given
    algorithm = validated(RunSettings, values, lambda name="settings", *within: spell(name)).algorithm
    parameters = tables.get(algorithm, {}) | dict(own_parameters)
    validated(find_algorithm(algorithm).parameters, parameters, _among_parameters)
    return RunSettings(**values, parameters=parameters)


def _among_parameters(*keys: object) -> str:
    return ": ".join(map(str, ("parameters", *keys[:1])))


def _read_config(path: FilePath) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The top-level settings, and each algorithm's table. Ours are checked, used or not."""
    file = TomlFile(path)
    values = file.values
    algorithms = {*ALGORITHMS, *installed("rtsched.algorithms"), *filter(is_import_path, values)}
    known = {*RunSettings.model_fields, *algorithms} - {"parameters"}
    for name in values:
        if name not in known:
            raise InputError(f"{file.place(name)}: {unknown_setting(name, known)}")
    tables = {name: values.pop(name) for name in list(values) if name in algorithms}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise InputError(f"{file.place(name)}: must be a table of parameters, headed [{name}]")
        if name in ALGORITHMS:
            validated(find_algorithm(name).parameters, table, partial(file.place, name))
    validated(RunSettings, values, file.place)
    return values, tables
