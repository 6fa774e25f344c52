"""What has changed on the waiting list since it was last read."""

from collections.abc import Container, Sequence
from dataclasses import fields, replace
from operator import attrgetter

from rtsched.department.appointments import moment
from rtsched.department.briefing import DroppedCourse
from rtsched.department.facts import in_force, with_absences
from rtsched.department.state import DepartmentState
from rtsched.department.tables import Tables, tables_of
from rtsched.formats.names import folded
from rtsched.planning.intake.chart import CourseChart
from rtsched.planning.intake.charts import Charts
from rtsched.problem.calendar import day_in_words
from rtsched.problem.course import Course
from rtsched.problem.errors import InputError
from rtsched.problem.grouping import grouped
from rtsched.problem.instance import Instance
from rtsched.wording import facts as sentences
from rtsched.wording.words import counted

_PUT_OFF_BY_BOOKINGS = ("release", "due", "latest_start", "least_gap", "greatest_gap")
_but_gap_cost = attrgetter(*(own.name for own in fields(Course) if own.compare and own.name != "gap_cost"))


def whole_rows(instance: Instance) -> dict[str, Course]:
    """Each row's course with all its sessions, whether they are among the bookings or not."""
    tables = tables_of(instance)
    return instance.course_named | {
        course.name: course for course in (tables.whole_courses if tables else ())
    }


def with_gap_costs(state: DepartmentState, instance: Instance) -> DepartmentState:
    """A released run has no `gap_cost`. Its courses take today's, since that is no news of any of them."""
    if state.instance.rules.as_prescribed or not instance.rules.as_prescribed:
        return state
    rows = instance.course_named
    courses = tuple(
        row if (row := rows.get(course.name)) and _but_gap_cost(row) == _but_gap_cost(course) else course
        for course in state.instance.courses
    )
    return replace(state, instance=replace(state.instance, courses=courses))


def read_waiting_list(charts: Charts, instance: Instance, finished: Container[str]) -> dict[str, Course]:
    """Bring the charts up to date, and return today's rows. `finished` has the keys of rows to pass over."""
    tables = tables_of(instance)
    rows = whole_rows(instance)
    if finished:
        rows = {name: row for name, row in rows.items() if folded(name) not in finished}
    cancelled: set[str] = set()
    if tables is not None:
        spellings = _earlier_spellings(charts, rows, tables)
        rows = _with_unlisted_leaders(charts, rows, tables)
        if spellings:
            renamed = (_respelt(row, spellings) for row in rows.values())
            rows = {row.name: row for row in renamed}
        cancelled = {spellings.get(name, name) for name in tables.cancelled}
    planned = charts.state.instance.course_named
    for name, row in rows.items():
        if name not in charts:
            charts.open(name, row)
            charts.log.add("listing", name, sentences.new_course(row, "listed"), "table")
        elif name in charts.opened or (row is not planned[name] and row != planned[name]):
            chart = charts.open(name)
            if tables is None and row.is_continued:  # The instance of a morning lacks what came before it.
                early = sum(session.day < 1 for session in chart.standing().values())
                row = replace(row, sessions=row.sessions + early)
            _change_row(charts, chart, row)
    _note_other_patients(charts, rows)
    for name in [name for name in charts if name not in rows]:
        if tables is not None or name in planned:
            _take_off(charts, charts.open(name), name in cancelled, instance)
    absences = grouped(tables.absences_of_cancelled if tables else (), lambda absence: absence[0])
    for written in tables.cancelled if tables else ():
        if (name := spellings.get(written, written)) in charts:  # Only `absent` is read of a cancelled row.
            chart = charts.open(name)
            present = replace(chart.row, absent_days=frozenset(), absent_hours=frozenset())
            chart.row = with_absences(present, (absence[1:] for absence in absences.get(written, ())))
    return rows


def require_release_kept(chart: CourseChart, was: Course) -> None:
    """Raise InputError if a course's release has been put off past a session that it has had."""
    course = chart.prescribed
    first = next(iter(chart.standing().values()), None)
    if first is None or was.is_continued or not chart.is_past(first):
        return
    if course.release > max(was.release, first.day):
        began, released = (day_in_words(chart.calendar, day) for day in (first.day, course.release))
        raise InputError(
            f"course {chart.name} began on {began}, and is now released on {released}. If it is a new "
            "course, give it a name of its own. Otherwise put its release back, and enter the days "
            "without treatment under `absent`"
        )


def require_whole_list(charts: Charts, instance: Instance, dropped: Sequence[DroppedCourse]) -> None:
    """Raise InputError if a department's list seems to have lost its rows. A run's users get a warning.

    `dropped` are the courses under way that end this morning for want of a row.
    """
    tables = tables_of(instance)
    if tables is None or charts.state.archive is None:
        return
    gone = {name for name, history in charts.histories.items() if history.listing == "dropped"}
    ending = [
        name for name, chart in charts.opened.items() if chart.listing == "dropped" and name not in gone
    ]
    if ending and not (whole_rows(instance) or tables.cancelled):
        cause = f"has no rows, which would cancel {counted(len(ending), 'course')}, such as {ending[0]}"
    elif len(dropped) > 1 and len(dropped) > (going_on := _count_under_way(charts)):
        share = f"{len(dropped)} of the {len(dropped) + going_on} courses under way"
        cause = f"lacks {share}, such as {dropped[0].course}, which would cancel them"
    else:
        return
    raise InputError(
        f"{tables.courses_file}: {cause}. Put the rows back, and mark any that is to end as `cancelled`. "
        'If the table lists only new courses, set `missing = "keep"` under [courses]'
    )


def _count_under_way(charts: Charts) -> int:
    """Of the courses that came from the list, and go on."""
    begun = (name for name, own in charts.state.sessions.items() if own and moment(own[0]) < charts.now)
    return sum(
        chart.listing != "referred"
        and not chart.is_cut_short
        and chart.past_count() < chart.prescribed.sessions
        for chart in map(charts.open, begun)
    )


def _change_row(charts: Charts, chart: CourseChart, row: Course) -> None:
    """The row's change takes the place of what staff typed for the same field, unless that is `sessions`."""
    was, typed = chart.row, chart.prescribed
    if chart.listing not in ("listed", "referred"):
        charts.log.add("listing", chart.name, sentences.new_course(row, "listed again"), "table")
    elif _but_gap_cost(row) != _but_gap_cost(was):
        charts.log.add("listing", chart.name, sentences.row_changed(was, row), "table")
    changed = sentences.changed_fields(was, row) if row != was else frozenset()
    is_typed = chart.listing == "referred" and not chart.is_cut_short
    is_typed |= any("sessions" in fact.fields for fact in in_force(chart.facts, "amendment"))
    if "sessions" in changed and is_typed and row.sessions != typed.sessions:
        charts.disputes[chart.name, "sessions"] = (
            f"course {chart.name}: the waiting list now says {row.sessions} sessions, and staff have entered "
            f"{typed.sessions}; correct the row, or amend the course again"
        )
        changed -= {"sessions"}
    is_other_patient = row.patient and typed.patient and folded(row.patient) != folded(typed.patient)
    if is_other_patient and chart.listing == "referred" and not chart.is_cut_short:
        charts.disputes[chart.name, "patient"] = (
            f"course {chart.name}: the waiting list has it for patient {row.patient}, and staff have entered "
            f"it for {typed.patient}; give the row another name, or amend the course's patient"
        )
    if changed:
        chart.facts = [replace(fact, fields=fact.fields - changed) for fact in chart.facts]
    if was.patient and folded(was.patient) != folded(row.patient):
        chart.former_patients.add(was.patient)
    chart.row, chart.listing = row, "listed"
    if "release" in changed:
        charts.put_off[chart.name] = was


def _note_other_patients(charts: Charts, rows: dict[str, Course]) -> None:
    """A patient with a new id leaves the old one on no row. Otherwise a column may have slipped."""
    planned = charts.state.instance.course_named
    changed = [
        (chart, planned[name].patient)
        for name, chart in charts.opened.items()
        if name in rows and name in planned and chart.former_patients and chart.past_count()
        if folded(planned[name].patient) != folded(chart.prescribed.patient)
    ]
    listed = {folded(row.patient) for row in rows.values() if row.patient} if changed else ()
    charts.notes += [
        f"course {chart.name} began for patient {was}, who is still on the list, and now belongs to "
        f"{chart.row.patient}, with the fractions that it has had. If that is a slip, correct the row"
        for chart, was in changed
        if folded(was) in listed and chart.row.patient
    ]


def _take_off(charts: Charts, chart: CourseChart, is_cancelled: bool, instance: Instance) -> None:
    """Whether a course goes on without its row is decided once the bookings have been read."""
    listing = "cancelled" if is_cancelled else "unlisted" if chart.listing == "listed" else None
    if listing and listing != chart.listing:
        chart.listing = "cancelled" if is_cancelled else "unlisted"
        what = "cancelled" if is_cancelled else "no longer on the list"
        charts.log.add("listing", chart.name, sentences.course_is(chart.name, what), "table")
    is_there = instance.machine_named.__contains__
    if not all(map(is_there, chart.row.machines)) and chart.past_count() < chart.prescribed.sessions:
        machines = tuple(filter(is_there, chart.row.machines))
        chart.row = replace(chart.row, machines=machines, preferred_machines=())


def _earlier_spellings(charts: Charts, rows: dict[str, Course], tables: Tables) -> dict[str, str]:
    """The earlier name of each course whose name has changed only in case or spacing."""
    written = {*rows, *tables.cancelled}
    without_row = {folded(name): name for name in charts if name not in written}
    new = sorted(name for name in written if name not in charts)
    return {name: was for name in new if (was := without_row.pop(folded(name), None))}


def _respelt(row: Course, spellings: dict[str, str]) -> Course:
    follows = row.follows and spellings.get(row.follows, row.follows)
    return replace(row, name=spellings.get(row.name, row.name), follows=follows)


def _with_unlisted_leaders(charts: Charts, rows: dict[str, Course], tables: Tables) -> dict[str, Course]:
    """A row follows a course that has no row as it would if it had. Raises InputError if none is known."""
    rows = dict(rows)
    for follower, written, fault in tables.loose_followers:
        if follower.name in rows:
            leader = charts.find(written)
            if leader is None and fault:
                raise InputError(fault)
            if leader is not None and leader not in rows and charts.prescribed(leader).machines:
                timing = {key: getattr(follower, key) for key in _PUT_OFF_BY_BOOKINGS}
                rows[follower.name] = replace(rows[follower.name], follows=leader, **timing)
    return rows
