"""Radiotherapy scheduling with a parallel GRASP.

The names below are public, and so are `rtsched.events` and `rtsched.plots`. All else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtsched import events as events
    from rtsched import plots as plots
    from rtsched.api import check, generate, open_department, open_run, read, solve, write
    from rtsched.formats.model import Model
    from rtsched.problem.course import Course
    from rtsched.problem.errors import InputError, RunError, StaleProposal
    from rtsched.problem.instance import Instance
    from rtsched.problem.schedule import Schedule
    from rtsched.results.result import Result
    from rtsched.runs.department import Department
    from rtsched.runs.offer import Offer
    from rtsched.runs.proposal import ProposedPlan
    from rtsched.search.algorithms.draft import Draft
    from rtsched.studies.experiment.api import experiment

__version__: str
__all__ = [
    "Course",
    "Department",
    "Draft",
    "InputError",
    "Instance",
    "Model",
    "Offer",
    "ProposedPlan",
    "Result",
    "RunError",
    "Schedule",
    "StaleProposal",
    "check",
    "experiment",
    "generate",
    "open_department",
    "open_run",
    "read",
    "solve",
    "write",
]

# Loaded on first use, so that `--help` and each worker import only what they need.
_HOMES = {
    "Course": "problem.course",
    "Department": "runs.department",
    "Draft": "search.algorithms.draft",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "Model": "formats.model",
    "Offer": "runs.offer",
    "ProposedPlan": "runs.proposal",
    "Result": "results.result",
    "RunError": "problem.errors",
    "Schedule": "problem.schedule",
    "StaleProposal": "problem.errors",
    "experiment": "studies.experiment.api",
    **dict.fromkeys(("check", "generate", "open_department", "open_run", "read", "solve", "write"), "api"),
}

if not TYPE_CHECKING:  # A type checker that saw it would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("rtsched")
        if name in ("events", "plots"):
            return import_module(f"rtsched.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'rtsched' has no attribute {name!r}")
        return getattr(import_module(f"rtsched.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
