"""A dataset that grows row by row, in few files and bounded memory."""

from typing import Any

import pyarrow as pa

from rtsched.storage.checksums import RunFiles
from rtsched.storage.folder import Folder

ROWS_IN_A_FILE = 5_000


class DatasetWriter:
    """Appends rows to a Parquet dataset. The newest file is rewritten on each flush until it is full."""

    def __init__(self, folder: Folder | RunFiles, name: str, columns: pa.Schema, keep: int = 0) -> None:
        """Go on after the first `keep` rows that the dataset has, and drop the rest.

        Rows that are kept decide the columns, since pandas and DuckDB need the same in every file.
        """
        self._folder = folder
        self._name = name
        self._columns = columns
        self._file_number = 1
        self._stored = columns.empty_table()
        self.count = 0
        self._rows: list[dict[str, Any]] = []
        for number, file in enumerate(dataset_files(folder, name), 1):
            if self.count < keep:
                self._file_number = number
                self._stored = folder.read_table(file).slice(0, keep - self.count)
                self._columns = self._stored.schema
                self.count += len(self._stored)
            elif file != self._file_name():
                folder.delete(file)
        self._write(self._stored)  # Even with no rows, readers find the columns.

    def append(self, row: dict[str, Any]) -> None:
        self._rows.append(row)
        self.count += 1

    def flush(self) -> None:
        if self._rows:
            if len(self._stored) >= ROWS_IN_A_FILE:
                self._file_number = self._file_number + 1
                self._stored = self._columns.empty_table()
            fresh = pa.Table.from_pylist(self._rows, self._columns)
            table = pa.concat_tables([self._stored, fresh]).combine_chunks()
            self._write(table)
            self._stored = table
            self._rows = []

    def _write(self, table: pa.Table) -> None:
        self._folder.write_table(self._file_name(), table)

    def _file_name(self) -> str:
        return f"{self._name}/part-{self._file_number:06}.parquet"


def dataset_files(folder: Folder | RunFiles, name: str) -> list[str]:
    """The names of a dataset's files within the folder, oldest first."""
    return [file for file in folder.names_in(name) if file.startswith(f"{name}/part-")]
