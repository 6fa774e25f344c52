"""The methods that an experiment compares: an algorithm each, with its settings."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from rtsched.execution.settings import gather_settings
from rtsched.formats.toml_file import Key, Place, TomlFile, validated
from rtsched.planning.policies import Policy
from rtsched.planning.policies.effort import grasp_for_a_morning
from rtsched.problem.errors import InputError
from rtsched.search.algorithms import ALGORITHMS, find_algorithm
from rtsched.search.algorithms.plugins import Plugin, find_plugin
from rtsched.search.settings import SearchSettings
from rtsched.studies.experiment.code_hash import code_hash
from rtsched.studies.experiment.spec import ExperimentSpec, MethodSpec, ProblemSettings, SearchBudget

MAX_GRID_POINTS = 10_000


class Method(NamedTuple):
    """An algorithm with its settings. A grid of parameters gives one method for each of its points."""

    family: str
    """The name that all points of a grid share."""
    point: dict[str, Any]
    settings: SearchSettings
    seeds: int | None
    policy: Policy | None = None
    """If it replays the arrivals day by day, in place of one search."""
    is_bounded: bool = False
    """Whether its trials must have bounds, even if it finds none itself."""
    code_hash: str | None = None
    """If the code is the user's own."""

    @property
    def name(self) -> str:
        return " ".join([self.family, *(f"{name}={value}" for name, value in self.point.items())])

    @property
    def is_random(self) -> bool:
        return find_algorithm(self.settings.algorithm).random


def list_methods(spec: ExperimentSpec, file: TomlFile) -> Iterator[Method]:
    """The methods that the file names, with grids expanded. If it names none, every algorithm."""
    common = spec.model_dump(include={*SearchBudget.model_fields, *ProblemSettings.model_fields})
    validated(SearchSettings, common, file.place)
    names_any = spec.algorithms or spec.methods or spec.policies
    for number, algorithm in enumerate(spec.algorithms if names_any else ALGORITHMS):
        yield from _points(MethodSpec(algorithm=algorithm), common, file, ("algorithms", number))
    for number, method in enumerate(spec.methods):
        yield from _points(method, common, file, ("methods", number))
    for number, policy in enumerate(spec.policies):
        try:
            yield _daily(Policy.named(policy), common)
        except InputError as error:
            raise InputError(f"{file.place('policies', number)}: {error}") from None


def _daily(policy: Policy, common: dict[str, Any]) -> Method:
    """A policy keeps the experiment's problem and seed, but takes the time that it needs."""
    own = {name: common[name] for name in ("seed", *ProblemSettings.model_fields)}
    settings = SearchSettings(**policy.settings, **own)
    grasp_for_a_morning(settings)  # It refuses what no morning can keep to.
    is_random = any(find_algorithm(name).random for name in policy.algorithms)
    code = code_hash(policy.name) if isinstance(policy.name, Plugin) else None
    return Method(f"daily {policy}", {}, settings, None if is_random else 1, policy, common["bounds"], code)


def _points(
    spec: MethodSpec, common: dict[str, Any], file: TomlFile, at: tuple[Key, ...]
) -> Iterator[Method]:
    own = spec.model_dump(include=set(SearchBudget.model_fields), exclude_unset=True)
    own["algorithm"] = spec.algorithm
    is_table = at[0] == "methods"
    settings = validated(
        SearchSettings, common | own, lambda *keys: file.place(*at, *(keys if is_table else ()))
    )
    algorithm = find_algorithm(spec.algorithm)
    plugin = find_plugin(spec.algorithm, "rtsched.algorithms") if algorithm.is_outside else None
    code = code_hash(plugin) if plugin else None
    fixed = _configured(spec, file) | spec.parameters
    if math.prod(map(len, spec.grid.values())) > MAX_GRID_POINTS:
        raise InputError(f"{file.place(*at, 'grid')}: has more than {MAX_GRID_POINTS:,} points")
    for values in product(*spec.grid.values()):
        point = dict(zip(spec.grid, values, strict=True))
        parameters = validated(algorithm.parameters, fixed | point, _parameter_place(spec, file, at))
        at_point = settings.model_copy(update={"parameters": parameters.model_dump()})
        seeds = spec.seeds if algorithm.random else 1
        yield Method(spec.name or spec.algorithm, point, at_point, seeds, None, settings.bounds, code)


def _configured(spec: MethodSpec, file: TomlFile) -> dict[str, Any]:
    if spec.config is None:
        return {}
    return gather_settings({"algorithm": spec.algorithm}, Path(file.path).parent / spec.config).parameters


def _parameter_place(spec: MethodSpec, file: TomlFile, at: tuple[Key, ...]) -> Place:
    return lambda *keys: file.place(*at, "grid" if keys and keys[0] in spec.grid else "parameters", *keys)
