"""What a command needs on the cluster. Its input is read here first, so bad input is never sent."""

import io
import json
import os
import re
import secrets
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from rtsched.execution.pools.build import build
from rtsched.execution.settings import RunSettings, gather_settings
from rtsched.formats.inputs import read_input
from rtsched.formats.text import noting_files_read, read_bytes
from rtsched.jobs.on_head import MIRROR, REQUEST, JobRequest, result_files
from rtsched.jobs.own_code import OwnCode
from rtsched.jobs.server import MOST_UPLOAD_BYTES
from rtsched.planning.policies import Policy
from rtsched.problem.errors import InputError
from rtsched.storage import layout
from rtsched.studies.experiment.definition import read_experiment
from rtsched.studies.experiment.store import EXPERIMENT
from rtsched.studies.sources import InstanceReader
from rtsched.wording.words import counted

PACKAGE = Path(__file__).parents[1]
MOST_FILES_NAMED = 20
Options = Mapping[str, Any]
"""A command's arguments and options, by the names of its function's parameters."""


@dataclass(frozen=True)
class Submission:
    """A command, with all that is sent for it."""

    name: str
    """Of the job. It is safe in a shell and in a URL."""
    arguments: list[str]
    out: Path
    """Where the results belong. If they go to a bucket, it only names the job's file."""
    is_for_bucket: bool
    inputs: dict[Path, bytes]
    code: OwnCode
    earlier: dict[str, bytes]
    """The results to resume, by their paths within `out`."""

    def listing(self, is_whole: bool = False) -> list[str]:
        """What is sent, and to whom, for the user to read."""
        groups = {
            "Input, for the head": list(self.inputs),
            "Code, for every node": list(self.code.files.values()),
            "Results so far, for the head": [self.out / name for name in self.earlier],
        }
        lines = []
        for heading, paths in groups.items():
            shown = paths if is_whole else paths[:MOST_FILES_NAMED]
            lines += [f"{heading}: {counted(len(paths), 'file')}"] if paths else []
            lines += [f"  {min(os.path.relpath(path), os.path.abspath(path), key=len)}" for path in shown]
            if len(shown) < len(paths):
                lines.append(f"  and {len(paths) - len(shown):,} more, which --dry-run lists")
        return lines or ["No file is sent."]

    def input_archive(self) -> bytes:
        files = self.inputs | {self.out / name: data for name, data in self.earlier.items()}
        request = JobRequest(
            arguments=self.arguments,
            working_folder=os.getcwd(),
            home=os.path.expanduser("~"),
            out=None if self.is_for_bucket else os.path.abspath(self.out),
            folders=sorted(
                {os.path.abspath(folder) for path in (*files, self.out) for folder in path.parents}
            ),
            toml_files=[os.path.abspath(path) for path in self.inputs if path.suffix.lower() == ".toml"],
            build=build(),
        )
        mirrored = {MIRROR + os.path.abspath(path): data for path, data in files.items()}
        return _zipped(mirrored | {REQUEST: json.dumps(request._asdict()).encode()}, "input")

    def code_archive(self) -> bytes:
        return _zipped({name: read_bytes(path) for name, path in self.code.files.items()}, "code")


def prepare(arguments: list[str], options: Options, code_paths: list[Path], runs_folder: Path) -> Submission:
    """Check a command, whose name is its first argument, and gather the files that it would read."""
    if options.get("from_run"):
        raise InputError("--from cannot be submitted, as a morning must stay with the run that it continues")
    code = OwnCode(code_paths)
    with code.importable(), noting_files_read() as read:
        settings = _read_all(arguments[0], options)
    if settings.address is not None:
        raise InputError("a job runs on its own cluster: give --address only once, before the command")
    source = Path(options.get("file") or options.get("input_path") or arguments[0])
    label = re.sub(r"[^A-Za-z0-9]+", "-", source.stem)[:40].strip("-") or arguments[0]
    name = f"{label}-{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"
    is_for_bucket = "://" in (settings.out or "")
    if settings.out is None or is_for_bucket:
        out = runs_folder / (source.stem if arguments[0] == "experiment" and not is_for_bucket else name)
    else:
        out = Path(os.path.relpath(os.path.expanduser(settings.out)))
    end = arguments.index("--") if "--" in arguments else len(arguments)
    where = [] if is_for_bucket else [f"--out={out}"]
    inputs = {path: data for path, data in read.items() if not path.is_relative_to(PACKAGE)}
    earlier = {} if is_for_bucket else _earlier_results(out, options)
    return Submission(
        name, arguments[:end] + where + arguments[end:], out, is_for_bucket, inputs, code, earlier
    )


def _read_all(command: str, options: Options) -> RunSettings:
    """Read what the command reads, and import the functions that it names."""

    def path(name: str) -> Path | None:
        return Path(options[name]) if options.get(name) else None

    if command == "experiment":
        read_experiment(Path(options["file"]), path("instances"), path("data"))
    elif command == "tune":
        for pattern in (*(options["instances"] or ()), *(options["test"] or ())):
            list(InstanceReader(data=path("data")).matching(pattern))
    elif input_path := path("input_path"):
        read_input(input_path, path("data"), options.get("today") is not None)
    if ranges := path("ranges"):
        read_bytes(ranges)
    policies = options.get("policy") or ()
    for policy in [policies] if isinstance(policies, str) else policies:
        Policy.named(policy)
    given = {name: options.get(name) for name in ("algorithm", "address", "workers", "out")}
    return gather_settings(given, path("config"), "--{}".format)


def _earlier_results(out: Path, options: Options) -> dict[str, bytes]:
    """Those that the job goes on from, or replaces. Any others are refused, before hours are spent."""
    if not (files := result_files(out)):
        return {}
    if out.is_file() and "force" not in options:
        raise InputError(f"{out}: is a file, not a folder")
    if not (options.get("resume") or (options.get("force") and out.is_file())):
        other_way = "".join(f", or add --{name}" for name in ("resume", "force") if name in options)
        raise InputError(f"{out}: already holds something; choose another --out{other_way}")
    if options.get("resume") and files.keys().isdisjoint((layout.RUN, EXPERIMENT)):
        raise InputError(f"{out}: holds no run or experiment to resume")
    return {name: read_bytes(path) for name, path in files.items()}


def _zipped(files: dict[str, bytes], what: str) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            try:
                archive.writestr(name, data)
            except UnicodeError:
                raise InputError(f"{name.removeprefix(MIRROR)}: to be sent, its path must be UTF-8") from None
            if content.tell() > MOST_UPLOAD_BYTES - 2**20:  # The list of names is yet to come.
                raise InputError(f"compressed, the {what} is over a job's limit of 99 MiB")
    return content.getvalue()
