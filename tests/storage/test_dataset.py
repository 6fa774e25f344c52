import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rtsched.storage import dataset
from rtsched.storage.checkpoint import Checkpoint
from rtsched.storage.folder import Folder

COLUMNS = pa.schema({"number": pa.int64()})


def write(folder, numbers, flush_every, keep=0):
    writer = dataset.DatasetWriter(Folder(folder), "rows", COLUMNS, keep)
    for number in numbers:
        writer.append({"number": number})
        if number % flush_every == 0:
            writer.flush()
    writer.flush()
    return pq.read_table(folder / "rows")["number"].to_pylist()


def test_a_hundred_thousand_rows_make_twenty_files(tmp_path):
    assert write(tmp_path, range(1, 100_001), flush_every=2_500) == list(range(1, 100_001))
    assert len(list((tmp_path / "rows").iterdir())) == 20


@pytest.mark.parametrize("keep", [0, 3, 4, 5, 10])
def test_rows_after_a_checkpoint_are_dropped(tmp_path, monkeypatch, keep):
    monkeypatch.setattr(dataset, "ROWS_IN_A_FILE", 4)
    write(tmp_path, range(1, 11), flush_every=2)
    assert write(tmp_path, range(21, 27), flush_every=2, keep=keep) == [*range(1, keep + 1), *range(21, 27)]


def test_a_checkpoint_gives_back_writable_arrays_of_the_same_types(tmp_path):
    kinds = (np.bool_, np.uint8, np.int16, np.int32, np.uint64, np.float64)
    snapshot = {kind.__name__: np.arange(3).astype(kind) for kind in kinds} | {
        "elapsed": np.empty(0, np.int8)
    }
    Folder(tmp_path).write_table("kept", Checkpoint(snapshot, 1.5, 7, 2).to_table())
    read = Checkpoint.from_table(Folder(tmp_path).read_table("kept"))
    assert read[1:] == (1.5, 7, 2)
    for name, array in snapshot.items():
        np.testing.assert_array_equal(read.snapshot[name], array, strict=True)
        assert read.snapshot[name].flags.writeable
