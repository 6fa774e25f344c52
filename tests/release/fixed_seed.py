"""The short searches on which a release and a later version must agree, session for session."""

import hashlib
import tomllib

from tests.release.records import FORMAT_1, INPUTS

SHORT_WALK = {"steps": 10}
SHORT_EVOLUTION = {"population": 6, "generations": 3}
ALGORITHMS = {
    "grasp": {},
    "asap": {},
    "jip": {},
    "vega-sa": SHORT_WALK,
    "vega-grasp": SHORT_WALK,
    "petrovic-target": {},
    "petrovic-threshold": {},
    "petrovic-weekdays": {},
    "petrovic-window": {},
    "petrovic-grasp": {"swaps": 10},
    "ga-standard": SHORT_EVOLUTION,
    "ga-knowledge": SHORT_EVOLUTION,
    "ga-weighted": SHORT_EVOLUTION,
    "rason": {},
    "exact": {},
}
"""Each released algorithm, with the parameters that keep it short."""
VARIANTS = {
    "grasp, weighted": {"objective": "weighted"},
    "grasp, open horizon": {"horizon": "open", "rules": "vega"},
    "grasp, with a floor": {"min_assigned": 20},
}


def settings_for(name):
    """The keywords of `rtsched.solve` for one of `ALGORITHMS` or `VARIANTS`."""
    effort = {"seed": 7, "iterations": 2, "bounds": False, "workers": 1}
    if name in VARIANTS:
        return effort | {"algorithm": "grasp"} | VARIANTS[name]
    return effort | {"algorithm": name, "parameters": ALGORITHMS[name]}


def session_lines(schedule):
    """Each session as a line of text, in an order that does not depend on the schedule's own."""
    return sorted(
        f"course {one.course} session {one.number}: day {one.day}, shift {one.shift}, "
        f"machine {one.machine}, {one.minutes} min from {one.start}"
        for one in schedule.sessions
    )


def digest(schedule):
    return hashlib.sha256("\n".join(session_lines(schedule)).encode()).hexdigest()[:16]


def recorded_cases():
    """By name, the input and settings of each search in `schedules.json`."""
    example = FORMAT_1 / "rad-in-iterations" / "input" / "example.rad"
    files = dict.fromkeys(ALGORITHMS, example)
    files |= {"grasp": INPUTS / "week.rad", "exact": INPUTS / "light.rad"}  # Smaller, so that they end soon.
    cases = {name: (file, settings_for(name)) for name, file in files.items()}
    config = INPUTS / "every-key" / "parameters.toml"
    for name in tomllib.loads(config.read_text()):
        settings = settings_for(name) | {"parameters": {}, "config": config}
        cases[f"{name}, every parameter set"] = (files[name], settings)
    return cases
