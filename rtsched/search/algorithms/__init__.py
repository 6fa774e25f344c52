"""The choices of `--algorithm`. Each is a module here, and one line below."""

from importlib import import_module

from rtsched.problem.errors import InputError
from rtsched.search.algorithm import Algorithm
from rtsched.search.algorithms.plugins import find_plugin, installed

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
    """Our algorithm of this name, else an outside one. An unknown name is an `InputError` that lists them."""
    if name in ALGORITHMS:
        module, _, attribute = ALGORITHMS[name].partition(":")
        return getattr(import_module(f"{__name__}.{module}"), attribute)
    if (plugin := find_plugin(name, "rtsched.algorithms")) is None:
        known = ", ".join(ALGORITHMS | installed("rtsched.algorithms"))
        raise InputError(f"unknown algorithm {name!r}; known are: {known}, or module:name for your own")
    return plugin.algorithm
