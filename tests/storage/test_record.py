"""The record under faults: killed writers, a full disk, rivals, damage, and a newer format."""

import multiprocessing
import os
import resource
import shutil
import signal
import sqlite3
import stat
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count

import pytest

import rtsched
from rtsched import events
from tests import programs
from tests.clinics import Clinic, table

FORK = multiprocessing.get_context("fork")
TUESDAY = "2026-03-03 07:00"
BREAKDOWN = [events.Downtime("L1", "2026-03-03")]
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


@pytest.fixture
def folder(tmp_path):
    (ward := tmp_path / "ward").mkdir()
    Clinic(ward).write(table({"sessions": 3, "machines": "L1"}, {"sessions": 2, "machines": "L2"}))
    return ward


def begun(folder):
    department = rtsched.open_department(folder)
    department.accept(department.propose(now="2026-03-02", policy="asap"), by="desk 1")
    return department


def contents(folder):
    department = rtsched.open_department(folder)
    return department.revision, department.schedule, department.ledger(), department.history()


def in_child(work):
    child = FORK.Process(target=work)
    child.start()
    return child


def outcomes(folder, is_first):
    """What the record holds before and after an accept, and a function that readies that accept anew."""
    record = folder / "record.sqlite"
    start = None if is_first else begun(folder) and record.read_bytes()
    department = rtsched.open_department(folder)
    proposal = department.propose(BREAKDOWN, now=TUESDAY, policy="asap")
    old = contents(folder)
    department.accept(proposal, by="desk 2")

    def readied():
        record.unlink(missing_ok=True)
        record.with_name("record.sqlite-journal").unlink(missing_ok=True)
        if start:
            record.write_bytes(start)
            record.chmod(0o600)
        return lambda: department.accept(proposal, by="desk 2")

    return old, contents(folder), readied


def killed_at(call, number, work):
    """Whether the work was killed on entering that system call for that time, or came to its end before."""
    go = FORK.Event()
    child = in_child(lambda: go.wait() and work())
    inject = f"inject={call}:signal=KILL:when={number}"
    command = ["strace", "-o", os.devnull, "-e", f"trace={call}", "-e", inject, "-p", str(child.pid)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as tracer:
        is_attached = "attached" in tracer.stderr.readline()
        go.set()
        child.join()
    if not is_attached:
        pytest.skip("strace may not attach to a process here")
    assert child.exitcode in (0, -signal.SIGKILL)
    return child.exitcode != 0


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
@pytest.mark.parametrize("is_first", [False, True])
def test_a_kill_at_each_write_leaves_the_old_head_or_the_new(folder, is_first):
    old, new, readied = outcomes(folder, is_first)
    seen = Counter()
    for call in ("pwrite64", "fdatasync", "fsync", "?link,linkat", "?unlink,unlinkat"):
        for number in count(1):
            accept = readied()
            if not killed_at(call, number, accept):
                break
            assert {stat.S_IMODE(file.stat().st_mode) for file in folder.glob("record*")} <= {0o600}
            found = contents(folder)
            assert found in (old, new)
            seen[found == new] += 1
            if found == old:
                accept()
                assert contents(folder) == new
    assert seen[False] > 10 and seen[True] > 0


@pytest.mark.parametrize("is_first", [False, True])
def test_a_full_disk_leaves_the_old_head(folder, is_first):
    old, new, readied = outcomes(folder, is_first)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for size in count(0, 3_000):
        accept = readied()
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            accept()
            break
        except rtsched.RunError as error:
            assert "cannot write" in str(error)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert contents(folder) == old
    assert size > 20_000 and contents(folder) == new


@pytest.mark.parametrize("is_first", [False, True])
def test_of_twenty_processes_that_accept_at_once_one_succeeds(folder, is_first):
    department = rtsched.open_department(folder) if is_first else begun(folder)
    before = department.revision
    proposal = department.propose(BREAKDOWN, now=TUESDAY, policy="asap")
    together = FORK.Barrier(20)

    def accept():
        together.wait()
        with suppress(rtsched.StaleProposal):
            return department.accept(proposal, by=f"desk {os.getpid()}")
        os._exit(3)

    children = [in_child(accept) for _ in range(20)]
    for child in children:
        child.join()
    assert sorted(child.exitcode for child in children) == [0] + [3] * 19
    (winner,) = (child.pid for child in children if child.exitcode == 0)
    assert department.revision == before + 1
    assert department.history()["by"][-1].as_py() == f"desk {winner}"


def test_threads_share_a_department_and_back_it_up_while_it_is_written(folder, tmp_path):
    department = begun(folder)

    def refer(name):
        referral = events.Referral(name, category=2, due="2026-03-20", sessions=2, minutes=30)
        while True:
            with suppress(rtsched.StaleProposal):
                return department.accept(department.propose([referral], now=TUESDAY), by=name)

    def back_up(number):
        time.sleep(number / 100)
        (copy := tmp_path / f"copy-{number}").mkdir()
        department.backup(copy / "record.sqlite")
        assert stat.S_IMODE((copy / "record.sqlite").stat().st_mode) == 0o600
        revision, schedule, ledger, _ = contents(copy)
        return revision, len(schedule.by_course()), ledger.num_rows

    with ThreadPoolExecutor(12) as threads:
        revisions, copies = threads.map(refer, "PQRSTU"), threads.map(back_up, range(6))
        assert sorted(revisions) == [2, 3, 4, 5, 6, 7]
        assert all(revision + 1 == booked == listed for revision, booked, listed in copies)
    assert rtsched.check(folder) == []


def test_a_backup_replaces_no_file(folder):
    begun(folder)
    refusal = programs.rtsched("department", "backup", folder, folder / "courses").refusal()
    assert "is there already" in refusal and (folder / "courses").read_text().startswith('"course"')


def test_a_restored_backup_is_noticed_by_a_running_program(folder, tmp_path):
    department = begun(folder)
    department.backup(tmp_path / "copy")
    department.accept(department.propose(BREAKDOWN, now=TUESDAY))
    proposal = department.propose(now=TUESDAY)
    os.replace(tmp_path / "copy", folder / "record.sqlite")
    other = rtsched.open_department(folder)
    assert other.accept(other.propose(now=TUESDAY)) == 2
    assert department.schedule == other.schedule != proposal.schedule
    with pytest.raises(rtsched.StaleProposal):
        department.accept(proposal)


def run_sql(statement):
    def damage(record):
        with closing(sqlite3.connect(record)) as connection:
            connection.executescript(statement)

    return damage


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (run_sql("PRAGMA user_version = 2"), "has format 2, and this rtsched reads up to 1; upgrade"),
        (run_sql("UPDATE parts SET content = substr(content, 2) WHERE name = 'A'"), "is damaged"),
        (run_sql("DELETE FROM parts WHERE name = 'A'"), "is damaged"),
        (run_sql("DROP TABLE revisions"), "is damaged"),
        (lambda record: os.truncate(record, 0), "is damaged"),
        (lambda record: os.truncate(record, 10_000), "is damaged"),
        (lambda record: record.write_text("course,sessions\n" * 100), "is damaged"),
    ],
)
def test_a_newer_or_damaged_record_is_refused_and_left_alone(folder, damage, message):
    begun(folder)
    damage(record := folder / "record.sqlite")
    before = record.read_bytes()
    for command in (["department", "morning", folder, "--now", TUESDAY, "--accept"], ["export", folder]):
        assert message in programs.rtsched(*command).refusal()
    assert record.read_bytes() == before
