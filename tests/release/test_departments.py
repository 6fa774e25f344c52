"""A department's record of each format opens whole, and can be gone on with."""

import json

import rtsched
from rtsched import events
from tests.release.departments import contents


def test_a_record_of_format_1_opens_and_goes_on(copy_of, tmp_path):
    folder = copy_of("record-1")
    department = rtsched.open_department(folder)
    assert contents(department) == json.loads((folder / "contents.json").read_text())
    assert rtsched.check(folder) == []
    for revision in range(1, department.revision + 1):
        department.write_run(tmp_path / str(revision), revision)
        assert len(rtsched.open_run(tmp_path / str(revision)).schedule.by_course()["early"]) == 3

    assert department.propose(now="2026-04-01 07:55").to_dict()["changes"] == []
    assert (
        department.accept(department.propose([events.Absence("boost", "2026-03-10")], now="2026-04-02")) == 11
    )
    for row in department.ledger().to_pylist():
        assert (
            row["course"] == "stopped" or row["given"] + row["assumed"] + row["booked"] == row["prescribed"]
        )
