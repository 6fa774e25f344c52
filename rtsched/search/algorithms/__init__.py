"""The choices of `--algorithm`. Each is a module here, and one line below."""

from importlib import import_module

from rtsched.problem.errors import InputError
from rtsched.search.algorithm import Algorithm

ALGORITHMS = {
    "grasp": "grasp:GRASP",
    "asap": "greedy:ASAP",
    "jip": "greedy:JIP",
    "vega-sa": "vega:SA",
    "vega-grasp": "vega:GRASP",
    "petrovic-target": "petrovic:TARGET",
    "petrovic-threshold": "petrovic:THRESHOLD",
    "petrovic-weekdays": "petrovic:WEEKDAYS",
    "petrovic-window": "petrovic:WINDOW",
    "petrovic-grasp": "petrovic:GRASP",
    "ga-standard": "genetic:STANDARD",
    "ga-knowledge": "genetic:KNOWLEDGE",
    "ga-weighted": "genetic:WEIGHTED",
    "rason": "rason:RASON",
    "exact": "exact:EXACT",
}
"""By name, the `module:attribute` of each `Algorithm`. A module is imported only when it is chosen."""


def find_algorithm(name: str) -> Algorithm:
    """The algorithm of this name. An unknown name is an `InputError` that lists the known ones."""
    if name not in ALGORITHMS:
        raise InputError(f"unknown algorithm {name!r}; known are: {', '.join(ALGORITHMS)}")
    module, _, attribute = ALGORITHMS[name].partition(":")
    return getattr(import_module(f"{__name__}.{module}"), attribute)
