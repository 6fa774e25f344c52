"""All that a search needs to go on, as one row of Parquet: each of its arrays is a list."""

from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

SEARCH = "search."


class Checkpoint(NamedTuple):
    """A search's saved state, with its seconds of solving so far. An empty snapshot is a new search."""

    snapshot: dict[str, np.ndarray]
    elapsed: float = 0.0
    iteration_rows: int = 0
    step_rows: int = 0
    """The rows that the datasets had then. Later ones are of tasks that will be run again."""

    def to_table(self) -> pa.Table:
        marks = {name: [value] for name, value in zip(self._fields[1:], self[1:], strict=True)}
        arrays = {
            SEARCH + name: pa.LargeListArray.from_arrays([0, len(array)], pa.array(array))
            for name, array in self.snapshot.items()
        }
        return pa.table(marks | arrays)

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        snapshot = {
            name.removeprefix(SEARCH): table[name][0].values.to_numpy(zero_copy_only=False, writable=True)
            for name in table.column_names
            if name.startswith(SEARCH)
        }
        return cls(snapshot, *(table[name][0].as_py() for name in cls._fields[1:]))
