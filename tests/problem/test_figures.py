from rtsched.problem.figures import score
from rtsched.problem.machine import Machine, Shift
from rtsched.problem.objective import Score
from rtsched.problem.statistics import CategoryFigures, CategoryWaits, by_category, waits_by_category
from tests.builders import course, instance, schedule, sessions

URGENT = course("urgent", due=2)
EARLY, LATER = course("early", category=2), course("later", category=2, release=3)
LEFT_OUT = course("left out", category=4)
PROBLEM = instance(LEFT_OUT, URGENT, EARLY, LATER)
BOOKED = schedule(
    sessions(URGENT, 4), sessions(EARLY, 1), sessions(LATER, 8), unassigned={"left out": "capacity"}
)


def test_score_counts_wait_in_calendar_days_and_weighs_it_by_category():
    assert score(PROBLEM, BOOKED) == Score(3, total_wait=8, weight=16, weighted_late=20, weighted_wait=45)


def test_an_empty_schedule_has_no_mean_wait():
    assert score(PROBLEM, schedule()) == Score()
    assert Score().mean_wait is None


def test_figures_by_category():
    assert by_category(PROBLEM, BOOKED) == [
        CategoryFigures(1, 1, 0, 3, 3.0, 3, 1, {}, 3.0, 3),
        CategoryFigures(2, 2, 0, 5, 2.5, 5, 0, {}, 2.5, 5),
        CategoryFigures(4, 0, 1, 0, None, None, 0, {"capacity": 1}, None, None),
    ]


def test_waits_are_of_the_given_courses_only():
    assert waits_by_category([LEFT_OUT, LATER, EARLY], BOOKED) == {
        2: CategoryWaits([0, 5], late=0, left_out=[], days_from_known=[0, 5]),
        4: CategoryWaits([], late=0, left_out=["left out"], days_from_known=[]),
    }


def test_a_percentile_is_the_least_wait_that_so_many_do_not_exceed():
    waits = CategoryWaits(list(range(1, 21)), late=0, left_out=["left out"], days_from_known=[])
    assert [waits.percentile(percent) for percent in (1, 90, 95, 96, 100)] == [1, 18, 19, 20, 20]
    assert CategoryWaits([], late=0, left_out=[], days_from_known=[]).percentile(95) is None


def test_overtime_counts_by_session_and_a_preferred_machine_by_course():
    patient = course(sessions=2, preferred_machines=("2.1",), preferred_time=(0, 12))
    week = ((Shift(1, 0, 60, overtime=True),),) * 7
    problem = instance(patient, machines=[Machine("1.1", week), Machine("2.1", week)])
    total = score(problem, schedule(sessions(patient, 1, 2, start=0)))
    assert (total.overtime_sessions, total.broken_preferences) == (2, 2)
