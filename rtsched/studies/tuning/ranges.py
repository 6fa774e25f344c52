"""Where to look for each parameter: around its present value, or where a TOML file says."""

import json
import math
from functools import partial
from typing import Any, Self

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from pydantic import Field, model_validator

from rtsched.formats.text import FilePath
from rtsched.formats.toml_file import TomlFile, TomlTable, validated
from rtsched.search.algorithm import Parameters

REACH = 3
"""A number may become this many times smaller or larger."""
INSIDE = 1e-3
"""How far to keep from a bound that is itself not allowed."""

Ranges = dict[str, BaseDistribution]


class Range(TomlTable):
    """One parameter's table in the file of ranges."""

    low: float | None = None
    high: float | None = None
    log: bool = False
    choices: list[Any] = Field(default=[])

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if not self.choices and (self.low is None or self.high is None or self.low > self.high):
            raise ValueError("needs choices, or a low and a high that is no less")
        if self.choices and self.model_fields_set != {"choices"}:
            raise ValueError("choices go without low, high and log")
        if self.log and self.low is not None and self.low <= 0:
            raise ValueError("log needs a low above 0")
        return self


def ranges_around(start: Parameters) -> Ranges:
    """Default ranges for the numbers and the switches. A number that is 0 is tuned only if it has bounds."""
    ranges: Ranges = {}
    schemas = start.model_json_schema().get("properties", {})
    for name, value in start:
        least, most = _bounds(schemas[name])
        if isinstance(value, bool):
            ranges[name] = _choices([False, True])
        elif isinstance(value, int | float) and value > 0:
            ranges[name] = _numbers(schemas[name], max(least, value / REACH), min(most, value * REACH), True)
        elif isinstance(value, int | float) and math.isfinite(most - least):
            ranges[name] = _numbers(schemas[name], least, most, False)
    return ranges


def read_ranges(path: FilePath, start: Parameters) -> Ranges:
    """Read the ranges from a file. Their ends and choices must be values that the algorithm accepts."""
    file = TomlFile(path)
    ranges = Ranges()
    schemas = start.model_json_schema().get("properties", {})
    for name, table in file.values.items():
        given = validated(Range, table, partial(file.place, name))
        for value in given.choices or (given.low, given.high):
            validated(type(start), start.model_dump() | {name: value}, file.place)
        if given.low is None or given.high is None:
            ranges[name] = _choices(given.choices)
        else:
            ranges[name] = _numbers(schemas[name], given.low, given.high, given.log)
    return ranges


def point_of(ranges: Ranges, values: dict[str, Any]) -> dict[str, Any]:
    """Those of the values that lie in their ranges, as Optuna wants them."""
    point = {
        name: json.dumps(values[name]) if isinstance(allowed, CategoricalDistribution) else values[name]
        for name, allowed in ranges.items()
    }
    return {name: value for name, value in point.items() if _holds(ranges[name], value)}


def values_at(ranges: Ranges, point: dict[str, Any]) -> dict[str, Any]:
    """The parameter values for a point that Optuna proposes, rounded to three digits."""
    return {name: _value(ranges[name], value) for name, value in point.items()}


def _value(allowed: BaseDistribution, point: Any) -> Any:
    if isinstance(allowed, CategoricalDistribution):
        return json.loads(point)
    short = float(f"{point:.3g}")  # What is written must be what was tried, and more digits say nothing.
    return short if isinstance(point, float) and _holds(allowed, short) else point


def _bounds(schema: dict[str, Any]) -> tuple[float, float]:
    least = schema.get("minimum", schema.get("exclusiveMinimum", -math.inf) + INSIDE)
    return least, schema.get("maximum", schema.get("exclusiveMaximum", math.inf) - INSIDE)


def _numbers(schema: dict[str, Any], low: float, high: float, log: bool) -> BaseDistribution:
    if schema.get("type") == "integer":
        return IntDistribution(math.ceil(low), math.floor(high), log=log)
    return FloatDistribution(min(low, high), high, log=log)


def _choices(values: list[Any]) -> BaseDistribution:
    """As JSON, since Optuna takes no lists."""
    return CategoricalDistribution([json.dumps(value) for value in values])


def _holds(allowed: Any, point: Any) -> bool:
    if isinstance(allowed, CategoricalDistribution):
        return point in allowed.choices
    return allowed.low <= point <= allowed.high
