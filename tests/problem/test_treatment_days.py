"""A morning's days for a course are those that the checker allows, and those that the search tabulates."""

from dataclasses import replace

import pytest

from rtsched.department.commitments import Commitments
from rtsched.planning.booking import place
from rtsched.planning.request import Request
from rtsched.planning.working_plan import WorkingPlan
from rtsched.problem.checker import check_course
from rtsched.search.model.arrays import NONE
from rtsched.search.model.encode import encode
from rtsched.search.model.placement import starts_alone
from tests.random_instances import random_clinic


@pytest.mark.parametrize("seed", range(25))
def test_the_placer_and_the_search_agree_on_each_start_of_a_course_alone(seed):
    clinic = random_clinic(seed)
    clinic = replace(clinic, courses=tuple(replace(course, follows=None) for course in clinic.courses))
    for day in range(1, min(10, clinic.days)):
        only_then = tuple(replace(course, release=day, due=day, hard_due=True) for course in clinic.courses)
        narrowed = replace(clinic, courses=only_then)
        plan = WorkingPlan(narrowed, Commitments(narrowed, {}, 1))
        for course, row in zip(only_then, starts_alone(encode(narrowed)), strict=True):
            placement = place(plan, Request(course))
            assert (placement is None) == (row == NONE), (course, day)
            assert placement is None or not any(check_course(narrowed, course, placement.sessions))
