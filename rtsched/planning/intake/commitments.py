"""What the charts commit the planner to, and what its changes are counted from."""

from dataclasses import replace

from rtsched.department.appointments import moment
from rtsched.department.commitments import Commitments
from rtsched.department.state import DepartmentState
from rtsched.department.tables import Booking
from rtsched.formats.names import folded
from rtsched.formats.schedule_file import in_order
from rtsched.planning.changes import Baseline
from rtsched.planning.intake.bookings import without_rows
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.problem.checker import Violation, check
from rtsched.problem.checker.course_days import only_resumes
from rtsched.problem.errors import InputError
from rtsched.problem.instance import Instance
from rtsched.problem.schedule import Schedule, Session, numbered
from rtsched.wording import causes
from rtsched.wording.extra_hours import ways_round


def commitments_of(
    charts: Charts,
    earlier: DepartmentState,
    instance: Instance,
    sessions: dict[str, list[Session]],
    adopted: list[Booking],
) -> Commitments:
    """`earlier` made the promises: it is the last state, or the one that an undo restores."""
    state = charts.state
    is_undo = earlier is not state
    return replace(
        state.commitments(*charts.now),
        earlier=_earlier(earlier.instance, instance, charts, adopted),
        sessions=sessions,
        causes=_causes(charts),
        curtailed=_curtailed(charts),
        pinned=_pinned(charts),
        promises=state.promises | earlier.promises if is_undo else state.promises,
        waivers=state.waivers | earlier.waivers,
    )


def committed_sessions(charts: Charts, instance: Instance) -> dict[str, list[Session]]:
    """By course, the sessions that were given and those that are promised. No list is empty."""
    sessions = dict(charts.state.sessions)
    for name, chart in charts.opened.items():
        own = chart.in_plan()
        if chart.placed or chart.restored():
            course = instance.course_named.get(name) or chart.prescribed
            placed = [own[serial] for serial in chart.placed & own.keys()]
            own = dict(zip(own, in_order(instance, course, own.values(), placed), strict=True))
            chart.appointments |= own
        sessions[name] = list(own.values())
    return {name: own for name, own in sessions.items() if own}


def _earlier(earlier: Instance, instance: Instance, charts: Charts, adopted: list[Booking]) -> Instance:
    """The input on which the promises were made, with each course and machine that has sessions now."""
    whole = {folded(row.block.label) for row in adopted}
    machines = (
        *without_rows(earlier.machines, adopted),
        *(machine for machine in instance.machines if machine.name not in earlier.machine_named),
    )
    courses = {}
    for name, chart in charts.opened.items():
        if (chart.announced or chart.placed) and (name not in earlier.course_named or folded(name) in whole):
            was = earlier.course_named.get(name)
            course = instance.course_named.get(name) or chart.prescribed
            courses[name] = replace(course, follows=was.follows if was else None)
    if not courses and machines == earlier.machines:
        return earlier
    return replace(earlier, courses=tuple((earlier.course_named | courses).values()), machines=machines)


def _causes(charts: Charts) -> dict[str, str]:
    found = {name: why for name, chart in charts.opened.items() if (why := chart.why_changed())}
    cut_short = {name for name, chart in charts.opened.items() if chart.is_cut_short}
    for name in charts if cut_short else ():
        if name not in cut_short and (leader := charts.prescribed(name).follows) in cut_short:
            found[leader] = causes.follower_stays(found[leader], name)
    return found


def _curtailed(charts: Charts) -> frozenset[tuple[str, int]]:
    with_losses = [name for name, history in charts.histories.items() if history.outside_plan]
    own = {name: charts.open(name) for name in with_losses} | charts.opened
    return frozenset(
        (name, day) for name, chart in own.items() if chart.facts for day in chart.curtailed_days()
    )


def _pinned(charts: Charts) -> frozenset[tuple[str, int]]:
    return frozenset((name, day) for name, own in charts.with_history().items() for day in own.pinned)


def baseline_of(charts: Charts, sessions: dict[str, list[Session]]) -> Baseline:
    """What patients had been told, and what staff have made of that."""
    announced, arranged = dict(charts.state.sessions), dict(sessions)
    cancelled, restored = set(), set()
    for name, chart in charts.opened.items():
        if chart.announced:
            announced[name] = sorted(chart.announced.values(), key=moment)
        arranged[name] = (
            announced.get(name, []) if chart.is_restored else chart.as_staff_left_it(sessions.get(name, []))
        )
        restored |= {chart.appointments[serial] for serial in chart.restored()}
        cancelled |= {
            chart.announced.get(serial) for serial, fate in chart.newly_lost().items() if fate == "cancelled"
        }
    return Baseline(announced, arranged, frozenset(filter(None, cancelled)), frozenset(restored))


def require_valid_moves(
    instance: Instance, commitments: Commitments, moved: list[tuple[CourseChart, int]]
) -> None:
    """Raise InputError if these typed moves break a rule that the plan did not break without them."""

    def violations(sessions: dict[str, list[Session]]) -> dict[tuple[str, str, int, str], Violation]:
        own = (numbered(sessions.get(course.name, ())) for course in instance.courses)
        found = check(instance, Schedule(tuple(session for course in own for session in course)))
        return {(*violation.waiver, violation.machine): violation for violation in found}

    unmoved = dict(commitments.sessions)
    for chart, _ in moved:
        back = {
            serial: chart.announced[serial]
            for own, serial in moved
            if own is chart and serial in chart.announced
        }
        unmoved[chart.name] = list((chart.in_plan() | back).values())
    before = violations(unmoved)
    after = dict(commitments.sessions)
    for violation in filter(only_resumes, violations(after).values()):
        name, day = violation.course, violation.day
        if (name, day) in commitments.pinned:  # The later sessions will take their rhythm from it.
            after[name] = [
                own for own in after[name] if own.day < day or (name, own.day) in commitments.pinned
            ]
    if faults := [
        violation
        for key, violation in violations(after).items()
        if key not in before and key[0] != "sessions" and not only_resumes(violation)
    ]:
        described = (violation.described(instance.calendar) for violation in faults)
        raise InputError("\n".join(["Move: the plan would break a rule:", *described, *ways_round(faults)]))
