"""The two programs that a job runs on the head: `run NAME` and `send NAME`.

A job's folder mirrors the paths of the files that were sent, so they find each other as they did at home.
"""

import base64
import glob
import io
import json
import os
import shutil
import signal
import sys
import time
import tomllib
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import tomli_w

from rtsched.execution.pools.build import build
from rtsched.formats.text import read_text

REQUEST = "request.json"
MIRROR = "files"
ANSWER = "answer.txt"
"""The command's standard output."""
RESULTS = "results"
RESULTS_LINE = "rtsched results: "
"""Begins the line with the results, as a zip file in Base64. It is empty if the head has no such job."""
MOST_RESULT_BYTES = 512 * 2**20
COLLECT_SECONDS = 1800
JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"


class JobRequest(NamedTuple):
    """A command to run. Its paths are those of the machine that sent it."""

    arguments: list[str]
    working_folder: str
    home: str
    out: str | None
    """None if the results go to a bucket."""
    folders: list[str]
    """Those that must exist, though they may hold nothing."""
    toml_files: list[str]
    build: str


def command(program: str, job: str) -> str:
    """For the head's shell. It has none of the user's text, which travels in the request."""
    return f"exec python -P -m rtsched.jobs.on_head {program} {job}"


def run(job: str) -> NoReturn:
    """Move what was sent out of Ray's temporary folder, and become the command."""
    folder = _folder_of(job)
    folder.mkdir(0o700, parents=True)
    for name in filter(os.path.exists, (REQUEST, MIRROR)):
        shutil.move(name, folder)
    request = _request_in(folder)
    print(f"On the head, this job's files stay in {folder}", file=sys.stderr)
    if request.build != build():
        print(f"The cluster has rtsched {build()}, and your machine {request.build}.", file=sys.stderr)
    for path in (request.working_folder, *request.folders):
        _mirrored(folder, path).mkdir(parents=True, exist_ok=True)
    for path in request.toml_files:
        _redirect_file(_mirrored(folder, path), folder, request.home)
    arguments = [_redirected_argument(argument, folder, request.home) for argument in request.arguments]
    os.chdir(_mirrored(folder, request.working_folder))
    os.dup2(os.open(folder / ANSWER, os.O_WRONLY | os.O_CREAT, 0o600), sys.stdout.fileno())
    os.execve(sys.executable, [sys.executable, "-P", "-m", "rtsched", *arguments], _for_workers(os.environ))


def send(job: str) -> None:
    """Print a job's results, wait to be stopped, and wipe them from the log. The server has no other way."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = _folder_of(job)
    archive = _archive_of(folder) if (folder / REQUEST).exists() else b""
    try:
        print(f"\n{RESULTS_LINE}{base64.b64encode(archive).decode()}", flush=True)
        time.sleep(COLLECT_SECONDS)
    finally:
        os.ftruncate(sys.stdout.fileno(), 0)
        os._exit(0)


def result_files(out: Path) -> dict[str, Path]:
    """The files of a folder by their paths within it, or a single file as ".". Locks are hidden."""
    found = {path.relative_to(out): path for path in sorted([out, *out.rglob("*")]) if path.is_file()}
    return {str(name): path for name, path in found.items() if not any(part[0] == "." for part in name.parts)}


def _folder_of(job: str) -> Path:
    return Path(os.environ.get("RTSCHED_JOBS_DIR") or "~/rtsched-jobs").expanduser().absolute() / job


def _request_in(folder: Path) -> JobRequest:
    return JobRequest(**json.loads((folder / REQUEST).read_bytes()))


def _mirrored(folder: Path, path: str) -> Path:
    return folder / MIRROR / path.lstrip("/")


def _redirected(value: Any, folder: Path, home: str) -> Any:
    """With the mirror's path for each absolute path or pattern that names something that was sent."""
    if isinstance(value, dict):
        return {key: _redirected(item, folder, home) for key, item in value.items()}
    if isinstance(value, list):
        return [_redirected(item, folder, home) for item in value]
    if not isinstance(value, str):
        return value
    path = home + value[1:] if value.partition("/")[0] == "~" else value
    if not path.startswith("/") or not (within := path.lstrip("/")):
        return value
    mirrored = _mirrored(folder, path)
    is_sent = os.path.exists(mirrored) or glob.glob(within, root_dir=folder / MIRROR, recursive=True)
    return str(mirrored) if is_sent else value


def _redirected_argument(argument: str, folder: Path, home: str) -> str:
    flag, equals, value = argument.partition("=") if argument.startswith("--") else ("", "", argument)
    return flag + equals + _redirected(value, folder, home)


def _redirect_file(file: Path, folder: Path, home: str) -> None:
    values = tomllib.loads(read_text(file))
    if (redirected := _redirected(values, folder, home)) != values:
        file.write_text(tomli_w.dumps(redirected), "utf-8")


def _for_workers(environment: Mapping[str, str]) -> dict[str, str]:
    """Ray would copy the input to every node. Workers need only the code."""
    config = json.loads(environment[JOB_CONFIG])
    config["runtime_env"].pop("working_dir", None)
    return {**environment, JOB_CONFIG: json.dumps(config)}


def _archive_of(folder: Path) -> bytes:
    out = _request_in(folder).out
    files = {} if out is None else result_files(_mirrored(folder, out))
    if sum(path.stat().st_size for path in files.values()) > MOST_RESULT_BYTES:
        limit = MOST_RESULT_BYTES // 2**20
        sys.exit(
            f"the results are over the limit of {limit} MiB; copy them from {_mirrored(folder, str(out))}"
        )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(ANSWER, (folder / ANSWER).read_bytes() if (folder / ANSWER).exists() else b"")
        for name, path in files.items():
            archive.writestr(str(Path(RESULTS, name)), path.read_bytes())
    return content.getvalue()


if __name__ == "__main__":
    try:
        {"run": run, "send": send}[sys.argv[1]](sys.argv[2])
    except OSError as error:
        sys.exit(f"error: on the head: {error}; there, RTSCHED_JOBS_DIR names the folder for jobs")
