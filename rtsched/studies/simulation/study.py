"""What a simulation is asked to do."""

from dataclasses import dataclass, replace

from rtsched.daily.arrivals import arrival_days
from rtsched.daily.days import Day, day_name, day_number
from rtsched.daily.policies import POLICIES, Policy
from rtsched.formats.inputs import Input
from rtsched.formats.wording import counted
from rtsched.problem.course import FAR_DAY
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.runs.settings import RunSettings
from rtsched.studies.simulation.variants import variant

AS_IT_IS = "as it is"


@dataclass(frozen=True)
class Study:
    """The scenarios and the policies to replay in each of them."""

    source: Input
    settings: RunSettings
    scenarios: dict[str, Instance]
    policies: list[Policy]
    since: int
    """Courses that arrive before this day are booked, but not counted."""
    hindsight_seconds: float

    def headline(self) -> str:
        instance = self.scenarios[AS_IT_IS]
        arrivals = [course.arrival for course in instance.courses if course.arrival >= self.since]
        first, last = (day_name(instance, day) for day in (min(arrivals), max(arrivals)))
        return f"{counted(len(arrivals), 'course')}, arriving from {first} to {last}."


def plan_study(
    source: Input,
    settings: RunSettings,
    policies: list[str],
    what_ifs: list[str],
    period: tuple[Day | None, Day | None],
    hindsight_seconds: float,
) -> Study:
    """Check the command's choices and make the scenarios. With no policy named, all are compared."""
    if not 0 <= hindsight_seconds < float("inf"):
        raise InputError(f"--hindsight: expected seconds from 0 up, not {hindsight_seconds}")
    instance = settings.applied_to(source.instance)
    since = -FAR_DAY if period[0] is None else day_number(instance, period[0], "--since")
    if period[1] is not None:
        until = day_number(instance, period[1], "--until")
        arrivals = arrival_days(instance)
        instance = replace(
            instance, courses=tuple(one for one in instance.courses if arrivals[one.name] <= until)
        )
    if not any(course.arrival >= since for course in instance.courses):
        raise InputError("no course arrives in the period to simulate")
    scenarios = {AS_IT_IS: instance} | {text: variant(instance, text, settings.seed) for text in what_ifs}
    chosen = list(dict.fromkeys(map(Policy.named, policies or POLICIES)))
    return Study(source, settings, scenarios, chosen, since, hindsight_seconds)
