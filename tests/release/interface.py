"""Using each command and Python name as a program would, and noting the names that come back.

The same code takes the record from a release and looks at this version.
"""

import inspect
import shutil
from collections.abc import Mapping
from contextlib import chdir
from operator import attrgetter

import pyarrow.parquet as pq

import rtsched
from tests import programs
from tests.release.records import FORMAT_2, INPUTS

QUICK = "--workers 1 --json"
SINCE_FORMAT_1 = {
    "solve": f"solve light.rad --iterations 1 --out rad {QUICK}",
    "solve a clinic": f"solve clinic.toml --iterations 1 --no-polish --out clinic {QUICK}",
    "resume": f"solve --resume --out rad {QUICK}",
    "morning": "solve clinic.toml --today 2026-03-04 --from clinic --policy asap --out first --json",
    "breakdown": "solve breakdown.toml --today 2026-03-04 --from first --out second --json",
    "check": "check light.rad rad --json",
    "check invalid": "check breakdown.toml clinic/schedule.parquet --json",
    "runs": "runs rad --json",
    "front": f"front light.rad --points 2 --iterations 1 --out front {QUICK}",
    "experiment": f"experiment every-key/experiment.toml --out experiment {QUICK}",
    "experiment with a floor": f"experiment every-key/floor.toml --out floor {QUICK}",
    "simulate": f"simulate light.rad --policy asap --hindsight 0 --what-if hours=1 --out simulation {QUICK}",
    "tune": "tune week.rad --test light.rad --algorithm vega-sa --ranges every-key/ranges.toml "
    f"--time-limit 0.02 --trials 2 --seeds 2 {QUICK}",
}
URGENT = "--category 1 --release 2026-03-04 --due 2026-03-04 --sessions 2 --minutes 30"
SINCE_FORMAT_2 = {
    "every new key": f"solve every-key/clinic-2.toml --iterations 1 --no-polish --out new-keys {QUICK}",
    "every new setting": f"solve light.rad --config every-key/settings-2.toml --out new-settings {QUICK}",
    "monday": "solve mornings/monday.toml --today 2026-03-02 --policy asap --out monday --json",
    "a course leaves": "solve mornings/tuesday.toml --today 2026-03-03 --from monday --out tuesday --json",
    "a booking is hit": "solve mornings/thursday.toml --today 2026-03-05 --from stored/wednesday "
    "--out thursday --json",
    "an export is behind": "solve mornings/thursday.toml --today 2026-03-06 --from thursday --json",
    "routine": "solve urgent.toml --today 2026-03-02 --out routine --json",
    "offer": f"offer routine --today 2026-03-03 {URGENT} --json",
    "offer nothing": f"offer routine {URGENT} --field hard_due=yes --available Sun --json",
    "a swap": "solve urgent.toml --today 2026-03-03 --from routine --out swap --json",
    "experiment with policies": f"experiment every-key/experiment-2.toml --out policies {QUICK}",
    "simulate seeds": f"simulate urgent.toml --policy grasp --seeds 2 --hindsight 0 --out seeds {QUICK}",
}
JSON_COMMANDS = (SINCE_FORMAT_1, SINCE_FORMAT_2)
"""To be run in this order, in a copy of the inputs."""
FOLDERS = ("rad", "clinic", "second", "front", "experiment", "simulation", "thursday", "policies")
JSON_KINDS = {dict: "object", list: "list", str: "text", int: "number", float: "number", bool: "boolean"}


def run_json_commands(folder, format_number):
    """Each command that a release of this format has."""
    lines = {name: line for added in JSON_COMMANDS[:format_number] for name, line in added.items()}
    if format_number > 1:  # The hospital's export fits that plan, and perhaps no other.
        shutil.copytree(FORMAT_2 / "wednesday", folder / "stored" / "wednesday")
    with chdir(folder):
        return {name: programs.rtsched(*line.split()) for name, line in lines.items()}


def json_keys(value, path=""):
    """Each key's path, as in `.gains[].phase`, and the same with its kind of value unless that is null."""
    keys = {path} if value is None else {path, f"{path}: {JSON_KINDS[type(value)]}"}
    if isinstance(value, dict) and not path.endswith((".reasons", ".prolonged")):  # Keyed by the schedule.
        for key, inner in value.items():
            keys |= json_keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            keys |= json_keys(inner, f"{path}[]")
    return keys


def stored_columns(folder):
    """Each column of the Parquet files and datasets at the top of a folder, with its type."""
    tables = [*folder.glob("*.parquet"), *(part.parent for part in folder.glob("*/part-000001.parquet"))]
    return {f"{path.name}: {one.name}: {one.type}" for path in tables for one in pq.read_table(path).schema}


def python_objects():
    """One object of each exported class, and what `check` returns."""
    instance = rtsched.read(INPUTS / "every-key" / "clinic.toml")
    result = rtsched.solve(instance, iterations=1, polish=False, workers=1)
    violations = rtsched.check(instance, rtsched.Schedule(result.schedule.sessions[1:]))
    return {"instance": instance, "result": result, "schedule": result.schedule, "violations": violations}


def attributes(value, path):
    """The path of each public attribute that holds data, as in `instance.courses[].due`, at any depth."""
    found = set()
    if type(value).__module__.startswith("rtsched"):
        for name in dir(value):
            if not name.startswith("_") and not callable(inner := getattr(value, name)):
                found.add(f"{path}.{name}")
                if not isinstance(inner, rtsched.Instance | rtsched.Schedule):
                    found |= attributes(inner, f"{path}.{name}")
    elif isinstance(value, tuple | list):
        for inner in value:
            found |= attributes(inner, f"{path}[]")
    return found


def signatures():
    """The arguments of each exported function, class and method: by position, by name, and needed."""
    callables = {}
    for name in rtsched.__all__:
        exported = getattr(rtsched, name)
        if not (inspect.isclass(exported) and issubclass(exported, Exception)):
            callables[name] = exported
            methods = inspect.getmembers(exported, inspect.isfunction)
            callables |= {f"{name}.{own}": method for own, method in methods if not own.startswith("_")}
    if hasattr(rtsched, "plots"):
        callables |= {f"plots.{name}": getattr(rtsched.plots, name) for name in rtsched.plots.__all__}
    calendar = rtsched.read(INPUTS / "clinic.toml").calendar
    methods = inspect.getmembers(calendar, inspect.ismethod)
    callables |= {f"calendar.{own}": method for own, method in methods if not own.startswith("_")}
    return {name: _arguments(function) for name, function in callables.items()}


def _arguments(function):
    arguments = inspect.signature(function).parameters.values()
    named = [one for one in arguments if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]
    return {
        "by_position": [one.name for one in named if one.kind is one.POSITIONAL_OR_KEYWORD],
        "by_name": [one.name for one in named],
        "needed": [one.name for one in named if one.default is one.empty],
    }


def clinic_as_read():
    """What the clinic file that has every key, and whose tables have every field, comes to."""
    instance = rtsched.read(INPUTS / "every-key" / "clinic.toml")
    fields = "patient category known release due sessions minutes first_minutes interruptions follows"
    fields += " machines preferred_machines preferred_time pattern.spacing pattern.per_week"
    courses = [f"{one.name}: {attrgetter(*fields.split())(one)}" for one in instance.courses]
    blocks = [
        f"{machine.name}: {block.kind} {block.label} on day {block.day}, {block.start}-{block.end}"
        for machine in instance.machines
        for block in machine.blocks
    ]
    goal = f"weights {instance.objective.weights}, overtime {instance.objective.overtime_cost}"
    rules = f"{instance.days} days, rules {instance.rules.first_week}, {sorted(instance.calendar.holidays)}"
    return [*courses, *blocks, goal, rules]


def toml_keys(value, path=""):
    """Each key's dotted path. A list of tables counts as one table."""
    keys = set()
    if isinstance(value, Mapping):
        for key, inner in value.items():
            keys |= {path + key} | toml_keys(inner, f"{path}{key}.")
    elif isinstance(value, list):
        for inner in value:
            keys |= toml_keys(inner, path)
    return keys
