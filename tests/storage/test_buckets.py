"""S3, against a server on loopback."""

import socket

import boto3
import pytest
from moto.server import ThreadedMotoServer

from rtsched.problem.errors import RunError
from rtsched.storage import locks
from rtsched.storage.folder import Busy, Folder
from tests.programs import OVERLOADED, rtsched
from tests.release.records import INPUTS

ASAP = ("solve", OVERLOADED, "--algorithm", "asap", "--workers", 1)


@pytest.fixture(scope="module", autouse=True)
def s3():
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        # With all of these given, no client asks a cloud for keys or a region.
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "key")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "secret")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
        patch.setenv("no_proxy", "127.0.0.1")
        patch.setattr("logging.Logger.info", lambda *arguments: None)  # The server logs each request.
        client = boto3.client("s3")
        client.create_bucket(Bucket="plans")
        yield client
    server.stop()


def test_a_run_in_a_bucket_is_stored_checked_listed_and_never_overwritten():
    solved = rtsched(*ASAP, "--out", "s3://plans/week 1/a", "--json").json()
    assert (
        rtsched("check", OVERLOADED, "s3://plans/week 1/a", "--json").json()["assigned"] == solved["assigned"]
    )
    (listed,) = rtsched("runs", "s3://plans/week 1", "--json").json()["runs"]
    assert (listed["run_dir"], listed["status"]) == ("s3://plans/week 1/a", "finished")
    assert "already holds a run" in rtsched(*ASAP, "--out", "s3://plans/week 1/a").refusal()


def test_an_interrupted_run_in_a_bucket_is_resumed(interrupt_after):
    options = (OVERLOADED, "--algorithm", "vega-grasp", "--iterations", 4, "--workers", 1, "--json")
    unbroken = rtsched("solve", *options, "--out", "s3://plans/unbroken").json()
    with interrupt_after(2):
        assert rtsched("solve", *options, "--out", "s3://plans/broken").status == 130
    resumed = rtsched("solve", "--resume", "--out", "s3://plans/broken", "--json").json()
    assert (resumed["moves"], resumed["total_wait"]) == (unbroken["moves"], unbroken["total_wait"])


def test_a_bucket_shows_what_was_continued_and_what_is_damaged(s3, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", __file__)  # As on another machine, there are no notes.
    morning = ("solve", INPUTS / "clinic.toml", "--today", "2026-03-03", "--json")
    rtsched(*morning, "--out", "s3://plans/days/1").json()
    morning += ("--from", "s3://plans/days/1")
    assert rtsched(*morning, "--out", "s3://plans/days/2").json()["continued_by"] == []
    (later,) = rtsched(*morning, "--out", "s3://plans/3").json()["continued_by"]
    assert later["run_dir"] == "s3://plans/days/2"
    s3.delete_object(Bucket="plans", Key="days/2/revision.json")
    assert "damaged: revision.json is missing" in rtsched("check", "s3://plans/days/2").refusal()


def test_keys_in_a_uri_are_neither_shown_nor_stored(s3):
    ended = rtsched(*ASAP, "--out", "s3://key:hush@plans/keys?region=us-east-1")
    assert "The run is in s3://plans/keys?region=us-east-1" in ended.out
    assert "hush" not in ended.out + ended.err + str(
        Folder("s3://plans/keys").read_table("run.parquet").to_pylist()
    )


def test_a_missing_bucket_is_named():
    assert "s3://absent/a: cannot write there" in rtsched(*ASAP, "--out", "s3://absent/a").refusal()


def test_one_writer_at_a_time():
    with Folder("s3://plans/locked").locked(), pytest.raises(Busy), Folder("s3://plans/locked").locked():
        pass
    assert not Folder("s3://plans/locked").is_locked()


def test_the_marker_of_a_dead_process_on_this_host_is_no_obstacle(s3):
    marker = f"killed/.lock/{socket.gethostname()}_{2**30}_00"
    s3.put_object(Bucket="plans", Key=marker)
    with Folder("s3://plans/killed").locked():
        assert s3.list_objects_v2(Bucket="plans", Prefix=marker)["KeyCount"] == 0


def test_a_writer_that_slept_through_its_lease_writes_no_more(monkeypatch):
    sleeper = Folder("s3://plans/slept")
    with sleeper.locked():
        monkeypatch.setattr(locks, "LEASE_SECONDS", 0)
        with Folder("s3://plans/slept").locked():
            monkeypatch.setattr(locks, "RENEW_SECONDS", 0)
            with pytest.raises(RunError, match="taken the folder over"):
                sleeper.write("late", b"")
