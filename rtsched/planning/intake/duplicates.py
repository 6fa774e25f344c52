"""Finding one prescription under two names, which would give its patient the fractions of both."""

from collections.abc import Container, Iterator
from dataclasses import replace

from rtsched.department.state import DAYS_IN_DOUBT
from rtsched.formats.names import folded, likeness
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.problem.calendar import day_in_words
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.grouping import grouped
from rtsched.wording.words import counted, listed


def check_duplicates(charts: Charts, finished: Container[str]) -> None:
    """Note each course that may be another over again. `finished` has the archive's keys that are listed.

    A department raises InputError for a row that seems only to have a new name. A run's users may rely on
    a new name beginning a new course, so they get a note. So does a list that has both rows.
    """
    known = charts.state.sessions.keys() | charts.histories.keys() | charts.state.instance.course_named.keys()
    new = {name: chart for name, chart in charts.opened.items() if name not in known}
    for chart in list(charts.opened.values()):
        if chart.listing == "referred" and not chart.is_cut_short:
            _note_double_of_referral(charts, chart)
    if not new:
        return
    backdated = [chart.row for chart in new.values() if chart.row.release <= charts.now[0]]
    of_patient = grouped(backdated, lambda row: folded(row.patient))
    for chart, has_left in _earlier_courses(charts, of_patient, new, finished) if backdated else ():
        for row in of_patient[folded(chart.prescribed.patient)]:
            if _repeats(row, chart, has_left):
                _object_to_new_name(charts, chart, row, has_left)
    _note_namesakes(charts, set(new))
    for chart in new.values() if charts.state.now else ():
        _note_old_release(charts, chart)


def _earlier_courses(
    charts: Charts, of_patient: dict[str, list[Course]], new: Container[str], finished: Container[str]
) -> Iterator[tuple[CourseChart, bool]]:
    """These patients' courses that may have begun, archived or not, each with whether its row has gone."""
    since = min(row.release for rows in of_patient.values() for row in rows)
    for name in list(charts):
        sessions = charts.state.sessions.get(name)
        is_theirs = name not in new and folded(charts.prescribed(name).patient) in of_patient
        if is_theirs and (not sessions or since < 1 or since <= sessions[0].day <= charts.now[0]):
            chart = charts.open(name)
            yield chart, chart.listing in ("dropped", "unlisted", "kept")
    for course in charts.state.archive.of_patients(of_patient, since) if charts.state.archive else ():
        if course.name not in charts:
            chart = CourseChart(course, charts.calendar, charts.now, charts.log)
            yield chart, chart.listing != "referred" and folded(course.name) not in finished


def _repeats(row: Course, chart: CourseChart, has_left: bool) -> bool:
    """Whether a new row of its patient seems to be this course. No second one is released before it began."""
    course, had = chart.prescribed, chart.past_count()
    if not had or chart.listing == "cancelled" or row.release > next(iter(chart.standing().values())).day:
        return False
    if not row.patient:
        return has_left and replace(row, name=chart.name, follows=chart.row.follows) == chart.row
    is_same = row.sessions in (course.sessions, chart.row.sessions) or row.release == course.release
    is_linked = row.follows == course.name or course.follows == row.name
    return is_same and not is_linked and (has_left or had >= course.sessions or chart.is_cut_short)


def _is_alike(course: Course, other: Course) -> bool:
    """Whether they are for one patient, with as many sessions, and neither follows the other."""
    return (
        bool(course.patient)
        and (folded(course.patient), course.sessions) == (folded(other.patient), other.sessions)
        and course.name not in (other.name, other.follows)
        and course.follows != other.name
    )


def _object_to_new_name(charts: Charts, chart: CourseChart, row: Course, has_left: bool) -> None:
    had = counted(chart.past_count(), "session") + (" and has left the list" if has_left else "")
    whose = "of the same patient" if row.patient else "with the same details"
    remedy = "put its name back" if has_left else f"list it only as {chart.name}"
    text = (
        f"course {chart.name} has had {had}, and the new course {row.name} {whose} would get all "
        f"{row.sessions} again. If it is the same course, {remedy}. If it is another, give it a later "
        f"`release`, or list {chart.name} as cancelled"
    )
    if charts.state.archive is not None and (has_left or chart.listing == "referred"):
        raise InputError(text)
    charts.notes.append(text)


def _note_old_release(charts: Charts, chart: CourseChart) -> None:
    """Visits from so long ago are not remembered for a course that was not listed."""
    lacking = chart.row.sessions - chart.past_count()
    if lacking > 0 and chart.row.release < charts.now[0] - DAYS_IN_DOUBT:
        released = day_in_words(charts.calendar, chart.row.release)
        charts.notes.append(
            f"course {chart.name} is new, but was released on {released}, and gets "
            f"{counted(lacking, 'session')}. If it has had any of those, put their rows in the bookings"
        )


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
