"""A submitted job. A small file beside its results stands for it, until they have come back."""

import base64
import hashlib
import io
import re
import secrets
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pydantic import BaseModel, Field, ValidationError

from rtsched.formats.text import read_bytes
from rtsched.jobs import on_head
from rtsched.jobs.server import UNKNOWN, JobServer, JobState, Unreachable
from rtsched.problem.errors import InputError, RunError
from rtsched.storage.disk import write_private

if TYPE_CHECKING:
    from rtsched.jobs.submission import Submission

SUFFIX = ".job"
POLL_SECONDS = 0.3
POLL_SHARE = 0.1
"""The server sends the whole log each time, so no more than this share of the time is spent on asking."""
OUTAGE_SECONDS = 60
STOP_SECONDS = 60
"""What a stopped job gets to save itself. By default Ray kills it after 3 s."""
RAYS_OWN_LINE = re.compile(r"Running entrypoint for job .*|.* -- Runtime env is setting up\.")
NO_RTSCHED = re.compile(r"No module named '?rtsched(\.jobs)?\b(?!\.)|python: not found")
Answer = TypeVar("Answer")


class JobRecord(BaseModel):
    """What a job's file holds."""

    address: str
    name: str = Field(pattern=r"^[A-Za-z0-9-]+$")
    earlier: dict[str, str]
    """The digest of each file that the results may replace."""


class SubmittedJob:
    """A job on a server, and the place of its results on this machine."""

    def __init__(self, out: Path, record: JobRecord, server: JobServer) -> None:
        self.out = out
        self.name = record.name
        self._earlier = record.earlier
        self._server = server

    @classmethod
    def start(cls, submission: "Submission", server: JobServer) -> Self:
        """Send the files and the command."""
        name, file = submission.name, file_of(submission.out)
        archives = submission.input_archive(), submission.code_archive()
        environment: dict[str, Any] = {
            "working_dir": server.upload(f"{name}-input", archives[0]),
            "env_vars": {"RAY_JOB_STOP_WAIT_TIME_S": str(STOP_SECONDS)},
        }
        if submission.code.files:  # Ray fails on an empty list.
            environment["py_modules"] = [server.upload(f"{name}-code", archives[1])]
        earlier = {path: _digest(data) for path, data in submission.earlier.items()}
        record = JobRecord(address=server.address, name=name, earlier=earlier)
        try:  # First, since the job may start though its answer is lost.
            write_private(file, record.model_dump_json(indent=2).encode())
        except OSError as error:
            raise InputError(f"{file}: cannot be written: {error.strerror}") from None
        server.start(name, on_head.command("run", name), environment)
        return cls(submission.out, record, server)

    @classmethod
    def find(cls, named: Path, address: str | None) -> Self:
        """The job of these results, or of this file. `address` replaces the one that it was sent to."""
        out = named.with_suffix("") if named.suffix == SUFFIX and named.is_file() else named
        if not (file := file_of(out)).exists():
            cause = "any that it had are back already" if out.exists() else f"there is no {file}"
            raise InputError(f"{named}: no job is waiting to bring results here: {cause}")
        try:
            record = JobRecord.model_validate_json(read_bytes(file))
        except ValidationError:
            raise InputError(f"{file}: is damaged, or is no job's file") from None
        server = JobServer(address or record.address)
        server.require_usable()
        return cls(out, record, server)

    @property
    def is_awaited(self) -> bool:
        """Whether its results are yet to be fetched."""
        return file_of(self.out).exists()

    def stop(self) -> None:
        """Ask it to save what it has, and end."""
        if not self._server.state(self.name).has_ended:
            self._server.stop(self.name)

    def follow(self, show: Callable[[str], None]) -> JobState:
        """Show each line that it has printed and goes on to print, until it ends."""
        shown = 0
        while True:
            state, log, pause = self._look_at(self.name)
            *lines, unfinished = log[shown:].split("\n")
            shown += sum(len(line) + 1 for line in lines)
            for line in lines + [unfinished] * bool(state.has_ended and unfinished):
                if not RAYS_OWN_LINE.fullmatch(line):
                    show(line)
            if state.has_ended:
                return state
            time.sleep(pause)

    def fetch(self, state: JobState) -> tuple[str, int]:
        """Once it has ended, bring back its results. Returns its standard output, and how many files came."""
        if state.status == "FAILED" and NO_RTSCHED.search(state.message):
            file_of(self.out).unlink(missing_ok=True)
            raise RunError(
                "the head cannot run this rtsched; install it on every node, in the environment that is "
                "active when Ray is started"
            )
        archive = self._download()
        if not archive and state == UNKNOWN:
            raise RunError(
                f"the cluster at {self._server.address} has neither job {self.name} nor its files; "
                f"if they are lost, delete {file_of(self.out)}"
            )
        answer, results = _unzipped(archive) if archive else ("", {})
        if results:
            self._store(results)
        file_of(self.out).unlink(missing_ok=True)
        return answer, len(results)

    def _look_at(self, job: str) -> tuple[JobState, str, float]:
        """A job's state, its log since then, and the seconds to wait before the next look."""
        state = _despite_outages(self._server.state, job)
        began = time.monotonic()
        log = _despite_outages(self._server.log, job)
        return state, log, min(OUTAGE_SECONDS, POLL_SECONDS + (time.monotonic() - began) / POLL_SHARE)

    def _download(self) -> bytes:
        sender = f"{self.name}-results-{secrets.token_hex(3)}"
        self._server.start(sender, on_head.command("send", self.name), {})
        try:
            while True:
                state, log, pause = self._look_at(sender)
                if found := re.search(f"^{on_head.RESULTS_LINE}(.*)\n", log, re.MULTILINE):
                    return base64.b64decode(found[1])
                if state.has_ended:
                    cause = log.strip().rpartition("\n")[2][:500] or state.cause
                    raise RunError(f"the head did not send the results: {cause}")
                time.sleep(pause)
        finally:
            with suppress(RunError):  # It also ends by itself.
                self._server.stop(sender)

    def _store(self, results: dict[str, bytes]) -> None:
        try:
            present = on_head.result_files(self.out)
            for name in sorted(present.keys() & (results.keys() | self._earlier.keys())):
                data = present[name].read_bytes()
                if data != results.get(name) and _digest(data) != self._earlier.get(name):
                    raise InputError(
                        f"{present[name]}: was written after the job was submitted; "
                        f"move {self.out} away, and follow the job again"
                    )
            for name, data in results.items():
                write_private(self.out / name, data)
            for name in (present.keys() & self._earlier.keys()) - results.keys():
                present[name].unlink()
        except OSError as error:
            raise RunError(f"{self.out}: cannot be written: {error.strerror}; follow the job again") from None


def file_of(out: Path) -> Path:
    """The file that stands for the job of these results."""
    return Path(f"{out if out.name not in ('', '..') else out.resolve()}{SUFFIX}")


def _despite_outages(ask: Callable[[str], Answer], job: str) -> Answer:
    limit = time.monotonic() + OUTAGE_SECONDS
    while time.monotonic() < limit:
        with suppress(Unreachable):
            return ask(job)
        time.sleep(1)
    return ask(job)


def _unzipped(content: bytes) -> tuple[str, dict[str, bytes]]:
    """The answer, and the results by their paths. No path may lead out of their folder."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = {Path(name): archive.read(name) for name in archive.namelist()}
        answer = files.pop(Path(on_head.ANSWER)).decode(errors="replace")
        if any(".." in path.parts for path in files):
            raise ValueError
        return answer, {str(path.relative_to(on_head.RESULTS)): data for path, data in files.items()}
    except (KeyError, ValueError, zipfile.BadZipFile):
        raise RunError("the results that the head sent are damaged") from None


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
