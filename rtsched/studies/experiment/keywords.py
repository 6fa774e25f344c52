"""An experiment's file with keys that were given from Python, or those keys alone."""

import json
from collections.abc import Mapping
from typing import Any

from rtsched.formats.model import Model
from rtsched.formats.python_values import plain
from rtsched.formats.text import FilePath
from rtsched.formats.toml_file import Key, TomlFile
from rtsched.problem.instance import Instance
from rtsched.search.algorithms.plugins import Plugin


class ExperimentFile(TomlFile):
    """The keywords win over the file. They may hold functions and instances, which no file can."""

    def __init__(self, path: FilePath | None, keywords: Mapping[str, Any]) -> None:
        super().__init__(path or "experiment", None if path else b"")
        self.instances: dict[int, Instance] = {}
        """Those that were given as objects, by their place in the list."""
        given = dict(keywords)
        if isinstance(sources := given.get("instances"), list | tuple):
            given["instances"] = [self._source(number, source) for number, source in enumerate(sources)]
        self._keywords = plain(_with_plugins(given))
        self.values |= self._keywords
        if self._keywords:
            self.text += f"\n# From Python: {json.dumps(self._keywords, default=str)}\n"

    def place(self, *keys: Key) -> str:
        if keys and keys[0] in self._keywords:
            return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]
        return super().place(*keys)

    def _source(self, number: int, source: Any) -> Any:
        instance = source.instance() if isinstance(source, Model) else source
        if not isinstance(instance, Instance):
            return source
        self.instances[number] = instance
        name = instance.name or f"instance-{number + 1}"
        return {"file": name, "name": name}


def _with_plugins(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_plugins(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_plugins, value))
    return Plugin.of(value) if callable(value) else value
