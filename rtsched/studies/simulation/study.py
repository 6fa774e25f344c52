"""What a simulation is asked to do."""

from dataclasses import dataclass, replace

from rtsched.execution.settings import RunSettings
from rtsched.formats.days import Day, day_name, day_number
from rtsched.formats.inputs import Input
from rtsched.planning.arrivals import arrival_days
from rtsched.planning.policies import POLICIES, Policy
from rtsched.problem.course import FAR_DAY
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.limits import require_range
from rtsched.search.algorithms import find_algorithm
from rtsched.studies.simulation.variants import is_random, on_time_target, variant
from rtsched.wording.objectives import objective_in_words
from rtsched.wording.words import counted

AS_IT_IS = "as it is"
MOST_SEEDS = 100


@dataclass(frozen=True)
class Study:
    """The scenarios and the policies to replay in each of them."""

    source: Input
    settings: RunSettings
    scenarios: dict[str, Instance]
    """As they are with the first seed."""
    policies: list[Policy]
    since: int
    """Courses that arrive before this day are booked, but not counted."""
    hindsight_seconds: float
    seeds: range
    on_time_targets: list[float]
    """The shares of starts on time, in per cent, for which to find the added hours."""

    def instance(self, scenario: str, seed: int) -> Instance:
        if is_random(scenario):
            return variant(self.scenarios[AS_IT_IS], scenario, seed)
        return self.scenarios[scenario]

    def seeds_for(self, scenario: str, policy: Policy | None) -> range:
        """All the seeds where they can matter, and otherwise the first. No policy stands for hindsight."""
        algorithms = policy.algorithms if policy else ()
        varies = is_random(scenario) or any(find_algorithm(name).random for name in algorithms)
        return self.seeds if varies else self.seeds[:1]

    def headline(self) -> str:
        instance = self.scenarios[AS_IT_IS]
        arrivals = [course.arrival for course in instance.courses if course.arrival >= self.since]
        first, last = (day_name(instance, day) for day in (min(arrivals), max(arrivals)))
        headline = f"{counted(len(arrivals), 'course')}, arriving from {first} to {last}."
        headline += f" The objective is {objective_in_words(instance.objective)}."
        if len(self.seeds) == 1:
            return headline
        return (
            f"{headline} Tables give means over seeds {self.seeds[0]} to {self.seeds[-1]}; plots and added "
            "hours are of the first. What does not depend on the seed was replayed once."
        )


def plan_study(
    source: Input,
    settings: RunSettings,
    policies: list[str],
    what_ifs: list[str],
    period: tuple[Day | None, Day | None],
    hindsight_seconds: float,
    seed_count: int = 1,
) -> Study:
    """Check the command's choices and make the scenarios. With no policy named, all are compared."""
    if not 0 <= hindsight_seconds < float("inf"):
        raise InputError(f"--hindsight: expected seconds from 0 up, not {hindsight_seconds}")
    require_range("--seeds", seed_count, 1, MOST_SEEDS)
    require_range("the last seed", settings.seed + seed_count - 1, 0, 2**63 - 1)
    instance = settings.applied_to(source.instance)
    since = -FAR_DAY if period[0] is None else day_number(instance, period[0], "--since")
    if period[1] is not None:
        until = day_number(instance, period[1], "--until")
        arrivals = arrival_days(instance)
        instance = replace(
            instance, courses=tuple(course for course in instance.courses if arrivals[course.name] <= until)
        )
    if not any(course.arrival >= since for course in instance.courses):
        raise InputError("no course arrives in the period to simulate")
    targets = {text: target for text in what_ifs if (target := on_time_target(text))}
    variants = {text: variant(instance, text, settings.seed) for text in what_ifs if text not in targets}
    scenarios = {AS_IT_IS: instance} | variants
    seeds = range(settings.seed, settings.seed + seed_count)
    chosen = list(dict.fromkeys(map(Policy.named, policies or POLICIES)))
    return Study(
        source, settings, scenarios, chosen, since, hindsight_seconds, seeds, sorted({*targets.values()})
    )
