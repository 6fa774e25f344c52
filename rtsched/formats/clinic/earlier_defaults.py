"""A clinic as it was read before gaps had a cost, so that stored work keeps the objective that it had."""

from dataclasses import replace

from rtsched.formats.clinic.courses import GAP_COST
from rtsched.formats.clinic.settings import PromiseSettings
from rtsched.problem.instance import Instance
from rtsched.problem.rhythm import bare_rhythm


def with_earlier_defaults(instance: Instance) -> Instance:
    """The instance without what a clinic gets unasked: a `gap_cost`, a `notice`, and its own week."""
    courses = tuple(
        replace(
            course,
            gap_cost=0 if course.gap_cost == GAP_COST else course.gap_cost,
            pattern=bare_rhythm(course.pattern),
        )
        for course in instance.courses
    )
    promises = instance.promises
    if promises.notice == PromiseSettings().notice:
        promises = replace(promises, notice=0)
    return replace(
        instance,
        courses=courses,
        promises=promises,
        calendar=replace(instance.calendar, week_begins=0),
        rules=replace(instance.rules, as_prescribed=False),
    )
