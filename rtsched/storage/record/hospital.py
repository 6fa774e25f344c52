"""What the record knows of the hospital's system. The first sync makes its table, so a record may lack it."""

import json
from collections.abc import Iterator, MutableMapping
from typing import Any

from rtsched.storage.record.database import Database

_SCHEMA = """CREATE TABLE IF NOT EXISTS hospital (
    kind TEXT NOT NULL,     -- resource, link, outbox or mark
    name TEXT NOT NULL,
    content TEXT NOT NULL,  -- JSON
    PRIMARY KEY (kind, name)
)"""


class StoredValues(MutableMapping[str, Any]):
    """The rows of one kind. A value must be replaced, not changed in place, to be saved."""

    def __init__(self) -> None:
        self.values_by_name: dict[str, Any] = {}
        self.unsaved: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        return self.values_by_name[name]

    def __setitem__(self, name: str, value: Any) -> None:
        if self.values_by_name.get(name) != value:
            self.values_by_name[name] = value
            self.unsaved.add(name)

    def __delitem__(self, name: str) -> None:
        del self.values_by_name[name]
        self.unsaved.add(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.values_by_name)

    def __len__(self) -> int:
        return len(self.values_by_name)

    def clear(self) -> None:
        self.unsaved.update(self.values_by_name)
        self.values_by_name.clear()


class HospitalRecord:
    """It is read whole. Saving it is no revision."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._kinds = {kind: StoredValues() for kind in ("resource", "link", "outbox", "mark")}
        self.resources, self.links, self.outbox, self.marks = self._kinds.values()
        if not database.exists():
            return
        with database.reading() as connection:
            if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'hospital'").fetchone():
                for kind, name, content in connection.execute("SELECT kind, name, content FROM hospital"):
                    try:
                        self._kinds[kind].values_by_name[name] = json.loads(content)
                    except (KeyError, ValueError):
                        raise database.damaged(
                            "what it holds of the hospital's system is unreadable"
                        ) from None

    def clear(self) -> None:
        for values in self._kinds.values():
            values.clear()

    def save(self) -> None:
        """Store all changes in one transaction."""
        if not any(values.unsaved for values in self._kinds.values()):
            return
        with self._database.writing() as connection:
            connection.execute(_SCHEMA)
            for kind, values in self._kinds.items():
                connection.executemany(
                    "DELETE FROM hospital WHERE kind = ? AND name = ?",
                    ((kind, name) for name in values.unsaved if name not in values),
                )
                connection.executemany(
                    "REPLACE INTO hospital VALUES (?, ?, ?)",
                    ((kind, name, json.dumps(values[name])) for name in values.unsaved if name in values),
                )
        for values in self._kinds.values():
            values.unsaved.clear()
