"""What an experiment's file may say. docs/reference/experiment-file.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from rtsched.formats.toml_file import TomlTable
from rtsched.problem.objective import ObjectiveName
from rtsched.problem.rules import FirstWeek, Horizon
from rtsched.search.algorithms.plugins import Plugin
from rtsched.studies.generator import Recipe

Seeds = Annotated[int, Field(ge=1, le=2_000)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Function = Annotated[
    str, WrapValidator(lambda name, check: name if isinstance(name, Plugin) else check(name))
]
"""The name of an algorithm or a policy. One that came from Python keeps its code."""
Gap = Literal["gap", "second_gap", "third_gap", "fourth_gap", "fifth_gap", "sixth_gap"]
"""To the best known, in each of an objective's goals."""
Measure = Literal[
    Gap,
    "assigned",
    "unassigned",
    "mean_wait",
    "total_wait",
    "weight",
    "weighted_late",
    "weighted_wait",
    "cost",
]
TableKind = Literal["overview", "instances", "gaps", "summary", "waits", "categories", "tests", "times"]
FigureKind = Literal["boxes", "convergence", "time-to-target", "iterations", "grid"]


class InstanceSpec(TomlTable):
    """One entry of `instances`. With both a file and a recipe, the file is used if --instances is given."""

    file: str | None = Field(None, min_length=1)
    generate: Recipe | None = None
    name: Name | None = None
    seeds: Seeds | None = None

    @model_validator(mode="after")
    def _leads_somewhere(self) -> Self:
        if self.file is None and self.generate is None:
            raise ValueError("needs a file, or a recipe under generate")
        return self


class SearchBudget(TomlTable):
    """How long and how each search runs, set for the whole experiment or for one method."""

    iterations: int | None = None
    time_limit: float | None = None
    polish: bool = True
    bounds: bool = False
    seed: int = Field(default=1, ge=0, le=2**62)


class ProblemSettings(TomlTable):
    """The rules and the objective. All methods share them, or their results could not be compared."""

    rules: FirstWeek | None = None
    horizon: Horizon | None = None
    objective: ObjectiveName | None = None
    min_assigned: int | None = None
    weights: list[int] | None = None
    fair: bool | None = None
    sum_weights: dict[str, int] | None = None


class MethodSpec(SearchBudget):
    """One [[methods]] table."""

    algorithm: Function
    name: Name | None = None
    seeds: Seeds | None = None
    config: str | None = None
    parameters: dict[str, Any] = Field(default={})
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default={})


class SectionSpec(TomlTable):
    """A table or a figure of the report. An empty list means all, or for measures the usual ones."""

    kind: Literal[TableKind, FigureKind]
    title: Name
    note: str = ""
    instances: list[str] = Field(default=[])
    methods: list[str] = Field(default=[])
    measures: list[Measure] = Field(default=[])
    seeds: Seeds | None = None
    published: list[dict[str, Any]] = Field(default=[])


def _file_if_text(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


class ExperimentSpec(SearchBudget, ProblemSettings):
    """The whole file."""

    title: Name | None = None
    instances: list[Annotated[InstanceSpec, BeforeValidator(_file_if_text)]] = Field(
        [InstanceSpec(file="*.rad")], min_length=1
    )
    best_known: str | None = None
    seeds: Seeds = 1
    schedules: bool = False
    algorithms: list[Function] = Field(default=[])
    policies: list[Function] = Field(default=[])
    methods: list[MethodSpec] = Field(default=[])
    exhibits: list[SectionSpec] = Field(default=[])
    """The tables and figures of the report, under their released key."""
