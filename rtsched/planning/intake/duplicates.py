"""Finding one prescription under two names, which would give its patient the fractions of both."""

from rtsched.formats.names import folded, likeness
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.grouping import grouped
from rtsched.wording.words import counted, listed


def check_duplicates(charts: Charts) -> None:
    """Note each course that may be another over again.

    A department raises InputError for a row that seems only to have a new name. A run's users may rely on
    a new name beginning a new course, so they get a note.
    """
    known = charts.state.sessions.keys() | charts.histories.keys() | charts.state.instance.course_named.keys()
    new = [chart.row for name, chart in charts.opened.items() if name not in known]
    for chart in list(charts.opened.values()):
        if chart.listing in ("dropped", "unlisted", "kept") and chart.past_count():
            for row in new:
                if _is_alike(row, chart.row) and _is_as_old(row, chart):
                    _object_to_new_name(charts, chart, row)
        elif chart.listing == "referred" and not chart.is_cut_short:
            _note_double_of_referral(charts, chart)
    if new:
        _note_namesakes(charts, {row.name for row in new})


def _is_alike(course: Course, other: Course) -> bool:
    """Whether they are for one patient, with as many sessions, and neither follows the other."""
    return (
        bool(course.patient)
        and (folded(course.patient), course.sessions) == (folded(other.patient), other.sessions)
        and course.name not in (other.name, other.follows)
        and course.follows != other.name
    )


def _is_as_old(row: Course, chart: CourseChart) -> bool:
    """Whether a row is released by the day on which this course began, as no second course would be."""
    return row.release <= next(iter(chart.standing().values())).day


def _object_to_new_name(charts: Charts, chart: CourseChart, row: Course) -> None:
    had = counted(chart.past_count(), "session")
    text = (
        f"course {chart.name} has had {had} and has left the list, and the new course {row.name} of the same "
        f"patient would get all {row.sessions} again. If it is the same course, put its name back. If it is "
        f"another, give it a later `release`, or list {chart.name} as cancelled"
    )
    if charts.state.archive is not None:
        raise InputError(text)
    charts.notes.append(text)


def _note_namesakes(charts: Charts, new: set[str]) -> None:
    """Two rows of one patient whose names differ only in spelling."""
    for names in grouped(charts, likeness).values():
        if len(names) > 1 and not new.isdisjoint(names):
            own = [chart.prescribed for chart in map(charts.open, names) if not chart.is_cut_short]
            if len({folded(course.patient) for course in own}) < len(own):
                charts.notes.append(
                    f"courses {listed([course.name for course in own])} differ only in spelling, and each "
                    "gets its own fractions. If they are one course, delete the new row"
                )


def _note_double_of_referral(charts: Charts, chart: CourseChart) -> None:
    """The note stands until one of the two has no session to come, or the referral has a row of its own."""
    course = chart.prescribed
    for name in list(charts) if chart.past_count() < course.sessions else ():
        if _is_alike(course, charts.prescribed(name)):
            other = charts.open(name)
            if other.listing == "listed" and not other.is_cut_short and other.past_count() < course.sessions:
                charts.notes.append(
                    f"course {chart.name} was typed in, and the list has course {name} for the same patient, "
                    f"also with {counted(course.sessions, 'session')}. Both are booked. If they are one "
                    f"course, rename that row to {chart.name}"
                )
