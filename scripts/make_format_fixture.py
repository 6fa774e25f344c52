"""Have a release write what tests/release holds every later version to.

    scripts/run python -m scripts.make_format_fixture RELEASE [--only stored|interface|schedules]

RELEASE is a git revision or a checkout; format 1 is that of 7af6f12, and format 2 that of 02e7dd8.

- `stored`: the folders in tests/release/format-N, and what each holds.
- `interface`: the release's commands, flags, JSON keys, columns, config keys and Python names.
- `schedules`: fixed-seed schedules. Record them anew, from `.`, when a search is meant to change.

The first two stand for what users have, so they are never made again. A new format needs a line in `RECIPES`.
rtsched is imported where it is used, since those functions run in the release's own process.
"""

import argparse
import json
import platform
import re
import shutil
import signal
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, get_args, get_origin
from unittest import mock

import pyarrow.parquet as pq
from pydantic import BaseModel

from scripts.checkouts import PROJECT, checked_out
from tests.release import fixed_seed
from tests.release.records import HERE, INPUTS


@dataclass(frozen=True)
class Recipe:
    """What a release is asked to store. Each command is listed under the name of its folder."""

    finished: dict[str, str]
    interrupted: dict[str, tuple[str, dict[str, Any]]]
    """Each command, and the step during which Ctrl-C comes."""
    experiment: str
    search_class: str
    trial_store_class: str
    """The release's own names for the two classes in which it is interrupted."""
    mornings: dict[str, str] = field(default_factory=dict)
    """In order. Each is exported, and staff edit the first one's appointments as `edited.csv`."""


CLINIC_IN_ITERATIONS = ("solve clinic.toml --iterations 3 --no-polish", {"phase": "iteration", "number": 2})
RECIPES = {
    1: Recipe(
        finished={
            "rad": "solve week.rad --iterations 2 --seed 7",
            "clinic": "solve clinic.toml --iterations 2",
            "two-rooms": "solve two-rooms.toml",
            "morning-with-waiver": "solve breakdown.toml --from clinic --today 2026-03-04",
            "simulation": "simulate clinic.toml --policy asap --policy grasp --hindsight 0",
        },
        interrupted={
            "rad-in-iterations": ("solve --iterations 3 --no-polish", {"phase": "iteration", "number": 2}),
            "rad-in-polish": (
                "solve week.rad --iterations 2 --seed 7",
                {"phase": "polish", "method": "restart"},
            ),
            "clinic-in-iterations": CLINIC_IN_ITERATIONS,
            "clinic-in-polish": (
                "solve clinic.toml --iterations 2",
                {"phase": "polish", "method": "packing"},
            ),
        },
        experiment="experiment.toml",
        search_class="rtsched.search.search:Search",
        trial_store_class="rtsched.studies.experiment.store:Store",
    ),
    2: Recipe(
        finished={
            "matched": "solve matched.toml --iterations 2",
            "twice-a-day": "solve twice-a-day.toml --iterations 2",
            "every-key": "solve every-key/clinic-2.toml --iterations 2",
            "simulation": "simulate urgent.toml --policy asap --policy grasp --hindsight 0",
        },
        mornings={
            "monday": "solve mornings/monday.toml --today 2026-03-02 --policy lookahead=365",
            "tuesday": "solve mornings/tuesday.toml --today 2026-03-03 --from monday/edited.csv",
            "wednesday": "solve mornings/wednesday.toml --today 2026-03-04T08:10 --from tuesday",
            "thursday": "solve mornings/thursday.toml --today 2026-03-05 --from wednesday",
            "friday": "solve mornings/thursday.toml --today 2026-03-06 --from thursday",
        },
        interrupted={
            "rad-in-polish": ("solve week.rad --iterations 2 --seed 7", {"phase": "polish"}),
            "clinic-in-iterations": CLINIC_IN_ITERATIONS,
        },
        experiment="outside.toml",
        search_class="rtsched.search.solver:Search",
        trial_store_class="rtsched.studies.experiment.store:TrialStore",
    ),
}
TRIALS_BEFORE_CTRL_C = 3


def record_stored() -> None:
    from tests.release.stored import contents_of_morning, edit_appointment

    number = _format_number()
    recipe, record = RECIPES[number], _new_record(number, "stored.json")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with _copy_of_inputs(), mock.patch("socket.gethostname", return_value="host"):
        runs = {name: _store_run(name, command) for name, command in recipe.finished.items()}
        mornings = {}
        for name, command in recipe.mornings.items():
            runs[name] = _store_run(name, command)
            _run(f"export {name}")
            if not mornings:
                edited = Path(shutil.copy(f"{name}/appointments.csv", f"{name}/edited.csv"))
                edit_appointment(edited, "Pinned", 3, start="09:10")
            mornings[name] = contents_of_morning(Path(name))
        for name, (command, step) in recipe.interrupted.items():
            runs[name] = _store_run(name, command, _ctrl_c_at_step(recipe, step), status=130)
            shutil.copytree(name, f"{name}-resumed")
            runs[name]["resumed"] = _store_run(f"{name}-resumed", "solve --resume")
        experiment = f"experiment {recipe.experiment} --workers 1"
        tables = json.loads(_run(f"{experiment} --out experiment --json"))["tables"]
        with _ctrl_c_after_trials(recipe, TRIALS_BEFORE_CTRL_C):
            _run(f"{experiment} --out experiment-half-done", status=130)
        left_out = shutil.ignore_patterns(".lock*", "*.html", "figures")
        for name in [*runs, "experiment", "experiment-half-done"]:
            _require_nothing_of_this_machine(shutil.copytree(name, record.parent / name, ignore=left_out))
    _write(record, {"runs": runs, "mornings": mornings, "experiment_tables": tables})


def _store_run(
    name: str, command: str, ctrl_c: AbstractContextManager[None] | None = None, status: int = 0
) -> dict[str, Any]:
    from tests.release.stored import contents_of_run

    with ctrl_c or nullcontext():
        _run(f"{command} --out {name}" + ("" if "--today" in command else " --workers 1"), status)
    return contents_of_run(Path(name))


def _ctrl_c_at_step(recipe: Recipe, awaited: dict[str, Any]) -> AbstractContextManager[None]:
    search = resolve_name(recipe.search_class)
    return _ctrl_c_after(search, "absorb", lambda _, step: awaited.items() <= step._asdict().items())


def _ctrl_c_after_trials(recipe: Recipe, count: int) -> AbstractContextManager[None]:
    store = resolve_name(recipe.trial_store_class)
    return _ctrl_c_after(store, "add", lambda trials, _: len(trials.rows) == count)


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
    private = [
        platform.node(),
        str(Path.home()),
        str(PROJECT),
        str(_tree()),
        sys.prefix,
        tempfile.gettempdir(),
    ]
    for path in filter(Path.is_file, folder.rglob("*")):
        text = _readable_content(path)
        if found := [word for word in private if re.search(rf"(?<!\w){re.escape(word)}\b", text)]:
            sys.exit(f"error: {path}: names {found[0]}")


def _readable_content(path: Path) -> str:
    if path.suffix == ".parquet":
        return f"{pq.read_table(path).to_pydict()} {pq.read_metadata(path).metadata}"
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return str([book.read(part) for part in book.namelist()])
    return path.read_text()


def record_interface() -> None:
    import rtsched
    from tests.release import interface

    number = _format_number()
    path = _new_record(number, "interface.json")
    with _copy_of_inputs() as folder:
        ended = interface.run_json_commands(folder, number)
        if failed := [f"{name}: {end.err}" for name, end in ended.items() if not end.out]:
            sys.exit(f"error: {failed[0]}")
        folders = [name for name in interface.FOLDERS if (folder / name).is_dir()]
        columns = {name: sorted(interface.stored_columns(folder / name)) for name in folders}
    commands = re.findall(r"^  (\w+)", _run("--help").partition("Commands:")[2], re.MULTILINE)
    is_promised = _promised_names()
    record = {
        "flags": {command: _flags(_run(f"{command} --help")) for command in commands},
        "statuses": {name: end.status for name, end in ended.items()},
        "json_keys": {name: sorted(interface.json_keys(json.loads(end.out))) for name, end in ended.items()},
        "columns": columns,
        "config_keys": _config_keys(),
        "clinic_as_read": interface.clinic_as_read(),
        "exported": rtsched.__all__,
        "signatures": {
            name: call for name, call in interface.signatures().items() if is_promised(f"{name}(")
        },
        "attributes": {
            name: sorted(filter(is_promised, interface.attributes(value, name)))
            for name, value in interface.python_objects().items()
        },
    }
    _write(path, record)


def _promised_names() -> Callable[[str], bool]:
    """Whether the release's manual has each name of a path. A final `(` asks whether it shows that call.

    A release without that page promised every name that has no leading underscore.
    """
    page = _tree() / "docs" / "reference" / "python.md"
    if not page.exists():
        return lambda path: True
    code = " ".join(re.findall(r"`([^`\n]+)`", page.read_text()))
    names = {*re.findall(r"\w+", code), *re.findall(r"\w+\(", code)}
    return lambda path: names.issuperset(re.findall(r"\w+\(?", path.partition(".")[2] or path))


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
    """The names here are the releases' own, so they do not follow a move in this checkout."""

    def internal(name: str) -> Any:
        return resolve_name(f"rtsched.{name}")

    algorithms, clinic = internal("search.algorithms"), internal("formats.clinic.settings")
    return {
        "algorithms": list(algorithms.ALGORITHMS),
        "settings": [key for key in _keys(internal("runs.settings:RunSettings")) if key != "parameters"],
        "parameters": [
            key
            for name in algorithms.ALGORITHMS
            for key in _keys(algorithms.find_algorithm(name).parameters, f"{name}.")
        ],
        "clinic": ["extends", *_keys(clinic.ClinicSettings)],
        "experiment": list(_keys(internal("studies.experiment.spec:ExperimentSpec"))),
        "profile": list(_keys(internal("studies.profile:Profile"))),
        "ranges": list(_keys(internal("studies.tuning.ranges:Range"), "*.")),
        "courses": list(clinic.COURSE_FIELDS),
        "bookings": list(clinic.BOOKING_FIELDS),
    }


def _keys(kind: Any, path: str = "") -> Iterator[str]:
    """The dotted keys of a pydantic model, with `*` where the user chooses a table's name."""
    if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, setting in kind.model_fields.items():
            yield path + name
            yield from _keys(setting.annotation, f"{path}{name}.")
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
    """Commands run here with relative paths, so that what they store names no real folder.

    The folder also holds the release's own metadata, or its runs would record the version that is installed.
    """
    version = tomllib.loads((_tree() / "pyproject.toml").read_text())["project"]["version"]
    with tempfile.TemporaryDirectory() as folder, chdir(folder), mock.patch("sys.path", [folder, *sys.path]):
        metadata = Path(f"rtsched-{version}.dist-info")
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Name: rtsched\nVersion: {version}\n")
        yield Path(shutil.copytree(INPUTS, folder, dirs_exist_ok=True))


def _tree() -> Path:
    import rtsched

    return Path(rtsched.__file__).parents[1]


def _format_number() -> int:
    with _copy_of_inputs():
        _run("solve light.rad --algorithm asap --workers 1 --out run")
        return pq.read_table("run/run.parquet")["format_version"][0].as_py()


def _new_record(number: int, name: str) -> Path:
    path = HERE / f"format-{number}" / name
    if path.exists():
        sys.exit(f"error: {path}: already holds a release's record, which must stay as it is")
    return path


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
