"""For each course, the fractions that are prescribed, given, assumed, missed and booked."""

from collections.abc import Iterable, Iterator

from rtsched.department.appointments import Now, moment
from rtsched.department.facts import attendance, prescription
from rtsched.department.history import CourseHistory, CourseState
from rtsched.department.state import DAYS_IN_DOUBT, DepartmentState
from rtsched.problem.checker.ledger import Account, ledger_faults
from rtsched.problem.errors import RunError
from rtsched.problem.schedule import Schedule, Session

__all__ = ["Account", "account", "ledger", "miscounts", "require_balanced", "to_confirm"]


def account(course: CourseState, now: Now) -> Account:
    """One course's line of the ledger at a moment."""
    history = course.history
    if not (history.facts or history.outside_plan):
        booked = sum(session.day >= now[0] and moment(session) >= now for session in course.sessions)
        row = course.row
        return Account(row.name, row.patient, row.sessions, 0, len(course.sessions) - booked, 0, booked)
    prescribed = prescription(course.row, history.facts)
    counted = course.appointments()
    counted |= {serial: session for serial, session, lost in history.outside_plan if not lost}
    given = {serial for serial, fact in attendance(history.facts).items() if fact.status == "given"}
    unconfirmed = [session for serial, session in counted.items() if serial not in given]
    assumed = sum(moment(session) < now for session in unconfirmed)
    return Account(
        course.name,
        prescribed.patient,
        prescribed.sessions,
        given=len(counted) - len(unconfirmed),
        assumed=assumed,
        missed=sum(lost == "missed" for _, _, lost in history.outside_plan),
        booked=len(unconfirmed) - assumed,
    )


def ledger(state: DepartmentState, now: Now) -> list[Account]:
    """The account of each course in the working state."""
    return [account(course, now) for course in state.course_states().values()]


def miscounts(
    state: DepartmentState, delivered: Iterable[tuple[str, int]], now: Now
) -> dict[str, tuple[int, int]]:
    """By course, the fractions that the hospital says were delivered, and ours, where they disagree.

    Today's sessions may or may not be in the hospital's count yet.
    """
    counts = dict(delivered)
    found = {}
    for name, course in state.course_states().items() if counts else ():
        if name in counts:
            least, most = (
                line.given + line.assumed for line in (account(course, (now[0], 0)), account(course, now))
            )
            if not least <= counts[name] <= most:
                found[name] = counts[name], most
    return found


def to_confirm(state: DepartmentState) -> tuple[Session, ...]:
    """The recent sessions that are only assumed, and are in doubt, the oldest first."""
    since = (state.now[0] if state.now else 1) - DAYS_IN_DOUBT
    doubted = []
    for history in state.memory.courses:
        if history.to_confirm:
            own = CourseState(history, sessions=tuple(state.sessions.get(history.name, ()))).appointments()
            own |= {serial: session for serial, session, _ in history.outside_plan}
            doubted += [own[serial] for serial in history.to_confirm & own.keys() if own[serial].day >= since]
    doubted += (session for session in _while_down(state) if session.day >= since and session not in doubted)
    return tuple(sorted(doubted, key=lambda session: (moment(session), session.course)))


def _while_down(state: DepartmentState) -> Iterator[Session]:
    """The assumed sessions that were to begin while their machine was down, as was only told afterwards."""
    histories = {history.name: history for history in state.memory.courses}
    for name in {name for rule, name, _ in state.waivers if rule == "overlap"}:
        history = histories.get(name) or CourseHistory(name)
        told = attendance(history.facts)
        own = CourseState(history, sessions=tuple(state.sessions.get(name, ()))).appointments()
        for serial, session in own.items():
            day, minute = moment(session)
            if serial in told or (day, minute) >= (state.now or (1, 0)):
                continue
            if ("overlap", name, day) in state.waivers and any(
                block.kind == "maintenance" and block.day == day and block.start <= minute < block.end
                for block in state.instance.machine_named[session.machine].blocks
            ):
                yield session


def require_balanced(state: DepartmentState, schedule: Schedule, now: Now) -> None:
    """Raise RunError unless the checker finds that the state's ledger adds up, and is the schedule's."""
    histories = state.memory.courses
    before_first_day = {
        history.name: [moment(session) for _, session, lost in history.outside_plan if not lost]
        for history in histories
    }
    cut_short = {history.name for history in histories if history.is_cut_short}
    for fault in ledger_faults(ledger(state, now), schedule, now, before_first_day, cut_short):
        raise RunError(f"the ledger failed the checker, which is a fault in rtsched: {fault}")
