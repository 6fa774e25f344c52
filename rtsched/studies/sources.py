"""Reading the instances that a study names."""

import glob
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtsched.formats.inputs import read_input
from rtsched.formats.json_input import file_stem
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance


class NoMatch(InputError):
    """A pattern finds no file."""


@dataclass
class InstanceReader:
    """Reads instances by name or pattern within a folder, and gathers the readers' notes."""

    folder: Path = Path()
    data: Path | None = None
    """Of the tables of any clinic."""
    notes: list[str] = field(default_factory=list)

    def matching(self, pattern: str) -> Iterator[Instance]:
        """The file of that name, or else all that match it, in the order of their names."""
        pattern = os.path.expanduser(pattern)
        is_file = os.path.exists(self.folder / pattern)
        names = [pattern] if is_file else sorted(glob.glob(pattern, root_dir=self.folder, recursive=True))
        if not names:
            raise NoMatch(f"no file matches {self.folder / pattern}")
        for path in (self.folder / name for name in names):
            found = read_input(path, self.data if path.suffix.lower() == ".toml" else None)
            self.notes += found.notes
            yield replace(found.instance, name=file_stem(path).encode(errors="replace").decode())
