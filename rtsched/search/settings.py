"""What to solve for, with which algorithm, and for how long."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import MAX_COURSES, MAX_WEIGHT
from rtsched.problem.objective import ObjectiveName, SumWeights
from rtsched.problem.rules import FirstWeek, Horizon
from rtsched.search.algorithms import ALGORITHMS, find_algorithm
from rtsched.search.algorithms.plugins import Plugin, find_plugin


class SearchSettings(BaseModel):
    """All that decides a result. Where a rule or an objective is None, the instance's own holds."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    algorithm: str = "grasp"
    rules: FirstWeek | None = None
    horizon: Horizon | None = None
    objective: ObjectiveName | None = None
    min_assigned: int | None = Field(default=None, ge=0, le=MAX_COURSES)
    weights: tuple[Annotated[int, Field(ge=1, le=MAX_WEIGHT)], ...] | None = None
    fair: bool | None = None
    sum_weights: dict[str, Annotated[int, Field(ge=0, le=MAX_WEIGHT)]] | None = None
    """Fields of `SumWeights`. Those that are not named stay as the instance has them."""
    iterations: int | None = Field(default=None, ge=1, le=10**12)
    time_limit: float | None = Field(default=None, gt=0)
    polish: bool = True
    bounds: bool = True
    """Whether to spend time on bounds for an algorithm that has no use for prices."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    parameters: dict[str, Any] = {}
    """Of the chosen algorithm."""

    @field_validator("algorithm", mode="wrap")
    @classmethod
    def _known_algorithm(cls, given: Any, as_text: Callable[[Any], str]) -> str:
        """An outside algorithm becomes a `Plugin`, which is its name and takes its code to the workers."""
        if callable(given):
            given = Plugin.of(given)
        name = given if isinstance(given, Plugin) else as_text(given)
        if name not in ALGORITHMS:
            name = find_plugin(name, "rtsched.algorithms") or name
        find_algorithm(name)
        return name

    @field_validator("sum_weights")
    @classmethod
    def _known_costs(cls, weights: dict[str, int] | None) -> dict[str, int] | None:
        known = [field.name for field in fields(SumWeights)]
        if unknown := sorted(set(weights or ()) - set(known)):
            raise ValueError(f"there is no cost named {unknown[0]}; choose from {', '.join(known)}")
        return weights

    @model_validator(mode="after")
    def _known_parameters(self) -> Self:
        find_algorithm(self.algorithm).parameters(**self.parameters)
        return self

    def applied_to(self, instance: Instance) -> Instance:
        """The instance under these rules and this objective."""
        rules = _given(first_week=self.rules, horizon=self.horizon)
        name = self.objective or (None if self.min_assigned is None else "count")
        objective = _given(name=name, min_assigned=self.min_assigned, weights=self.weights, fair=self.fair)
        in_effect = name or instance.objective.name
        for setting, needed in (("fair", "weighted"), ("sum_weights", "sum")):
            if getattr(self, setting) and in_effect != needed:
                raise InputError(f"{setting} goes with the {needed} objective, not with {in_effect}")
        if self.sum_weights:
            objective["sum_weights"] = replace(instance.objective.sum_weights, **self.sum_weights)
        if not rules and not objective:
            return instance
        return replace(
            instance,
            rules=replace(instance.rules, **rules),
            objective=replace(instance.objective, **objective),
        )


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
