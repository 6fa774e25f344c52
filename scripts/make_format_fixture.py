"""Have a release write what tests/release holds every later version to.

    scripts/run python -m scripts.make_format_fixture RELEASE [--only stored|interface|schedules]

RELEASE is a git revision or a checkout; format 1 is that of 7af6f12.

- `stored`: the folders in tests/release/format-N, and what each holds. They stand for what users have, so
  once a format is released they are never made again.
- `interface`: the release's commands, flags, JSON keys, columns, config keys and Python names.
- `schedules`: fixed-seed schedules. Record them anew, from `.`, when a search is meant to change.

To interrupt a run and to list config keys, this reaches into the release by its internal names. They are
imported where they are used, since those functions run in the release's own process.
"""

import argparse
import json
import re
import shutil
import signal
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext
from pathlib import Path
from typing import Any, get_args, get_origin
from unittest import mock

import pyarrow.parquet as pq
from pydantic import BaseModel

from scripts.checkouts import PROJECT, checked_out
from tests.release import fixed_seed
from tests.release.records import HERE, INPUTS

FINISHED = {
    "rad": "solve week.rad --iterations 2 --seed 7",
    "clinic": "solve clinic.toml --iterations 2",
    "two-rooms": "solve two-rooms.toml",
    "morning-with-waiver": "solve breakdown.toml --from clinic --today 2026-03-04",
    "simulation": "simulate clinic.toml --policy asap --policy grasp --hindsight 0",
}
INTERRUPTED = {
    "rad-in-iterations": ("solve --iterations 3 --no-polish", {"phase": "iteration", "number": 2}),
    "rad-in-polish": ("solve week.rad --iterations 2 --seed 7", {"phase": "polish", "method": "restart"}),
    "clinic-in-iterations": (
        "solve clinic.toml --iterations 3 --no-polish",
        {"phase": "iteration", "number": 2},
    ),
    "clinic-in-polish": ("solve clinic.toml --iterations 2", {"phase": "polish", "method": "packing"}),
}
"""Each command, and the step during which Ctrl-C comes."""
EXPERIMENT = "experiment experiment.toml"
TRIALS_BEFORE_CTRL_C = 3


def record_stored() -> None:
    out = _format_folder()
    if (out / "stored.json").exists():
        sys.exit(f"error: {out}: already holds a release's folders, which must stay as they are")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with _copy_of_inputs(), mock.patch("socket.gethostname", return_value="host"):
        runs = {name: _store_run(name, command) for name, command in FINISHED.items()}
        for name, (command, step) in INTERRUPTED.items():
            runs[name] = _store_run(name, command, _ctrl_c_at_step(step), status=130)
            shutil.copytree(name, f"{name}-resumed")
            runs[name]["resumed"] = _store_run(f"{name}-resumed", "solve --resume")
        tables = json.loads(_run(f"{EXPERIMENT} --out experiment --workers 1 --json"))["tables"]
        with _ctrl_c_after_trials(TRIALS_BEFORE_CTRL_C):
            _run(f"{EXPERIMENT} --out experiment-half-done --workers 1", status=130)
        for name in [*runs, "experiment", "experiment-half-done"]:
            shutil.copytree(name, out / name, ignore=shutil.ignore_patterns(".lock*", "*.html", "figures"))
    _write(out / "stored.json", {"runs": runs, "experiment_tables": tables})
    _require_nothing_of_this_machine(out)


def _store_run(
    name: str, command: str, ctrl_c: AbstractContextManager[None] | None = None, status: int = 0
) -> dict[str, Any]:
    from tests.release.stored import contents_of_run

    with ctrl_c or nullcontext():
        _run(f"{command} --out {name}" + ("" if "--today" in command else " --workers 1"), status)
    return contents_of_run(Path(name))


def _ctrl_c_at_step(awaited: dict[str, Any]) -> AbstractContextManager[None]:
    from rtsched.search.search import Search

    return _ctrl_c_after(Search, "absorb", lambda _, step: awaited.items() <= step._asdict().items())


def _ctrl_c_after_trials(count: int) -> AbstractContextManager[None]:
    from rtsched.studies.experiment.store import Store

    return _ctrl_c_after(Store, "add", lambda store, _: len(store.rows) == count)


def _ctrl_c_after(
    owner: type, name: str, is_awaited: Callable[[Any, Any], bool]
) -> AbstractContextManager[Any]:
    method = getattr(owner, name)

    def with_signal(self: Any, *arguments: Any) -> Any:
        value = method(self, *arguments)
        if is_awaited(self, value):
            signal.raise_signal(signal.SIGINT)
        return value

    return mock.patch.object(owner, name, with_signal)


def _require_nothing_of_this_machine(folder: Path) -> None:
    private = [socket.gethostname(), str(Path.home()), str(PROJECT), tempfile.gettempdir()]
    for path in filter(Path.is_file, folder.rglob("*")):
        text = path.read_bytes().decode(errors="replace")
        if path.suffix == ".parquet":
            text += str(pq.read_table(path).to_pydict())
        if found := [word for word in private if word in text]:
            sys.exit(f"error: {path}: names {found[0]}")


def record_interface() -> None:
    import rtsched
    from tests.release import interface

    with _copy_of_inputs() as folder:
        ended = interface.run_json_commands(folder)
        if failed := [f"{name}: {one.err}" for name, one in ended.items() if not one.out]:
            sys.exit(f"error: {failed[0]}")
        columns = {name: sorted(interface.stored_columns(folder / name)) for name in interface.FOLDERS}
    commands = re.findall(r"^  (\w+)", _run("--help").partition("Commands:")[2], re.MULTILINE)
    objects = interface.python_objects()
    record = {
        "flags": {command: _flags(_run(f"{command} --help")) for command in commands},
        "statuses": {name: one.status for name, one in ended.items()},
        "json_keys": {name: sorted(interface.json_keys(json.loads(one.out))) for name, one in ended.items()},
        "columns": columns,
        "config_keys": _config_keys(),
        "clinic_as_read": interface.clinic_as_read(),
        "exported": rtsched.__all__,
        "signatures": interface.signatures(),
        "attributes": {name: sorted(interface.attributes(one, name)) for name, one in objects.items()},
    }
    _write(_format_folder() / "interface.json", record)


def _flags(help_text: str) -> list[str]:
    """Each flag; one that takes a value ends in `=`."""
    flags = []
    for usage in re.findall(r"^  (-\S+(?: \S+)*)", help_text, re.MULTILINE):
        takes_value = not usage.split()[-1].startswith("-")
        flags += [
            name + ("=" if takes_value else "") for name in re.findall(r"(?<!\S)--?[a-z][a-z-]*", usage)
        ]
    return flags


def _config_keys() -> dict[str, list[str]]:
    from rtsched.execution.settings import RunSettings
    from rtsched.formats.clinic.settings import BOOKING_FIELDS, COURSE_FIELDS, ClinicSettings
    from rtsched.search.algorithms import ALGORITHMS, find_algorithm
    from rtsched.studies.experiment.spec import ExperimentSpec
    from rtsched.studies.profile import Profile
    from rtsched.studies.tuning.ranges import Range

    return {
        "algorithms": list(ALGORITHMS),
        "settings": [key for key in _keys(RunSettings) if key != "parameters"],
        "parameters": [
            key for name in ALGORITHMS for key in _keys(find_algorithm(name).parameters, f"{name}.")
        ],
        "clinic": ["extends", *_keys(ClinicSettings)],
        "experiment": list(_keys(ExperimentSpec)),
        "profile": list(_keys(Profile)),
        "ranges": list(_keys(Range, "*.")),
        "courses": list(COURSE_FIELDS),
        "bookings": list(BOOKING_FIELDS),
    }


def _keys(kind: Any, path: str = "") -> Iterator[str]:
    """The dotted keys of a pydantic model, with `*` where the user chooses a table's name."""
    if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield path + name
            yield from _keys(field.annotation, f"{path}{name}.")
    for inner in get_args(kind):
        yield from _keys(inner, f"{path}*." if get_origin(kind) is dict else path)


def record_schedules() -> None:
    import rtsched

    record = {}
    for name, (path, settings) in fixed_seed.recorded_cases().items():
        result = rtsched.solve(path, **settings)
        record[name] = {"schedule": fixed_seed.digest(result.schedule), "moves": result.moves}
    _write(HERE / "schedules.json", record)


def _run(command: str, status: int = 0) -> str:
    from tests.programs import rtsched

    ended = rtsched(*command.split())
    if ended.status != status:
        sys.exit(f"error: rtsched {command}: ended with {ended.status}, not {status}\n{ended.err}")
    return ended.out


@contextmanager
def _copy_of_inputs() -> Iterator[Path]:
    """Commands run here with relative paths, so that what they store names no real folder."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield Path(shutil.copytree(INPUTS, folder, dirs_exist_ok=True))


def _format_folder() -> Path:
    from rtsched.storage.layout import FORMAT_VERSION

    return HERE / f"format-{FORMAT_VERSION}"


def _write(path: Path, record: dict[str, Any]) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(record, indent=1) + "\n")


def main() -> None:
    parts = {"stored": record_stored, "interface": record_interface, "schedules": record_schedules}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("release", help="a git revision or a checkout")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    with checked_out(options.release) as release:
        for name in [options.only] if options.only else parts:
            release.call(parts[name])


if __name__ == "__main__":
    main()
