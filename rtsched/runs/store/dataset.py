"""A dataset that grows row by row, in few files and bounded memory."""

from typing import Any

import pyarrow as pa

from rtsched.runs.store.folder import Folder

ROWS_IN_A_FILE = 5_000


class DatasetWriter:
    """The newest part is replaced on each flush until it is full."""

    def __init__(self, folder: Folder, name: str, columns: pa.Schema, keep: int = 0) -> None:
        """Go on after the first `keep` rows that the dataset has, and drop the rest."""
        self._folder, self._name, self._columns = folder, name, columns
        self._part, self._stored, self.count = 1, columns.empty_table(), 0
        self._rows: list[dict[str, Any]] = []
        for number, part in enumerate(dataset_files(folder, name), 1):
            if self.count < keep:
                self._part, self._stored = number, folder.read_table(part).slice(0, keep - self.count)
                self.count += len(self._stored)
            elif part != self._part_name():
                folder.delete(part)
        self._write(self._stored)  # Even with no rows, readers find the columns.

    def append(self, row: dict[str, Any]) -> None:
        self._rows.append(row)
        self.count += 1

    def flush(self) -> None:
        if self._rows:
            if len(self._stored) >= ROWS_IN_A_FILE:
                self._part, self._stored = self._part + 1, self._columns.empty_table()
            fresh = pa.Table.from_pylist(self._rows, self._columns)
            table = pa.concat_tables([self._stored, fresh], promote_options="default").combine_chunks()
            self._write(table)
            self._stored, self._rows = table, []

    def _write(self, table: pa.Table) -> None:
        self._folder.write_table(self._part_name(), table)

    def _part_name(self) -> str:
        return f"{self._name}/part-{self._part:06}.parquet"


def dataset_files(folder: Folder, name: str) -> list[str]:
    return [part for part in folder.names_in(name) if part.startswith(f"{name}/part-")]
