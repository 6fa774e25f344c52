"""Where the hospital's system differs from the accepted plan, and which of that a sync may put right."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from functools import cache
from typing import Any, Literal
from zoneinfo import ZoneInfo

from rtsched.formats.clinic.activities import activity_of
from rtsched.formats.evidence import BEAM_MINUTES
from rtsched.formats.fhir.appointments import TimeSlot
from rtsched.formats.names import NameIndex, folded
from rtsched.runs.hospital.linking import LinkedPlan, PlanSession
from rtsched.runs.hospital.mirror import DAY_SECONDS

DifferenceKind = Literal["cancel", "move", "book", "check"]

PROVISIONAL = "Its time is provisional, and is sent once it is confirmed."
STAFF_CHANGED = (
    "Staff have changed this course in the hospital's system, and their change stands. Plan the morning."
)
OLD_ONE_STANDS = "Another appointment of this course must be moved or cancelled first."
_STAFF_CANCELLED = (
    "Staff have cancelled it in the hospital's system. Plan the morning; if it stays, mark it as cancelled."
)
_OVERLAPPED = (
    "The hospital's system has another appointment on its machine at that time. Plan the morning; "
    "if it stays, move one there."
)
_CANCELLED_BEFORE = (
    "It was sent, though staff had cancelled its earlier time. Check that the patient is to come."
)
_NOT_IN_PLAN = (
    "Staff have booked this treatment, and the plan lacks it. Plan the morning; if it stays, cancel it there."
)
_BOOKED_ALREADY = "The patient has treatments in the hospital's system that the plan lacks."
_DOUBLED = "The hospital's system has this session twice. Cancel one there."
_LOCKED = "The plan has changed it, but the hospital's system allows no change. Change it there."
_PAST_THERE = (
    "The plan does not count this past appointment. Mark it there as completed, no-show or cancelled."
)
_OTHER_PATIENT = "Its course now has another patient, and may count it as their fraction. Ask the doctor."
_PAST_HERE = (
    "This past session counts as a fraction, but the hospital's system lacks it. Mark it as given or missed."
)
_RECENT = 14 * DAY_SECONDS


@dataclass(frozen=True)
class Difference:
    """Something that the hospital's system lacks, or that staff must look at.

    Attributes:
        action: `book`, `move` or `cancel`, which a sync sends; or `check`, which only staff can settle.
        start: On the clinic's clock. None for what concerns a whole course.
        why: Why it is not sent, or what to know of it. It names no patient.
    """

    action: DifferenceKind
    course: str
    patient: str
    appointment: str = ""
    machine: str = ""
    start: datetime | None = None
    why: str = ""
    _slot: TimeSlot | None = field(default=None, repr=False)
    _key: str = field(default="", repr=False)
    _session: PlanSession | None = field(default=None, repr=False)
    _remark: str = field(default="", repr=False)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        row = {own.name: getattr(self, own.name) for own in fields(self) if own.repr}
        return row | {"start": self.start and f"{self.start:%Y-%m-%d %H:%M}"}


class DifferenceFinder:
    """`now` and `since`, when sending began, are in seconds. `held` says why a course must wait, by name."""

    def __init__(self, linked: LinkedPlan, now: int, since: int, held: Mapping[str, str]) -> None:
        self.differences: list[Difference] = []
        self._linked = linked
        self._mirror = mirror = linked.mirror
        self._now = now
        self._since = since
        words = NameIndex(mirror.clinic.bookings.values.get("activity", {}) if mirror.clinic.bookings else {})
        is_treatment = cache(lambda activity: activity_of(words.get(activity) or activity) != "other")
        by_course = defaultdict(list)
        for key, shown in sorted(mirror.appointments.items()):
            if is_treatment(shown.activity):
                by_course[mirror.link(key).course].append(key)
        unlinked = by_course.pop("", [])
        booked_already = self._list_strays(unlinked)
        for name in {**linked.sessions, **by_course}:
            found = self._of_course(name, by_course.get(name, []))
            whys = {difference.why for difference in found}
            why = STAFF_CHANGED if STAFF_CHANGED in whys else held.get(name, "")
            no_more = _BOOKED_ALREADY if name in booked_already else OLD_ONE_STANDS if _LOCKED in whys else ""
            self.differences += [
                replace(own, why=own.why or why or (no_more if own.action == "book" else "")) for own in found
            ]

    def _of_course(self, name: str, keys: list[str]) -> list[Difference]:
        linked, mirror = self._linked, self._mirror
        found, shown_at, movable, lost_at, lost_ids = [], {}, defaultdict(list), set(), set()
        # Of two copies, the one that staff have worked with stays.
        for key in sorted(
            keys, key=lambda key: mirror.appointments[key].slot.status in ("booked", "pending")
        ):
            shown, link = mirror.appointments[key], mirror.link(key)
            session, is_past = linked.session_at(shown), shown.slot.start < self._now
            if not shown.slot.stands:
                if link.agreed and link.agreed.stands:
                    lost_at.add(shown.slot[:2])
                    lost_ids.add(link.appointment)
            elif session and session.appointment not in shown_at:
                shown_at[session.appointment] = key
            elif session:
                first = mirror.appointments[shown_at[session.appointment]]
                is_our_copy = (
                    shown.identifier and shown.identifier == first.identifier and self._may_change(key)
                )
                found.append(
                    self._about("cancel", key) if is_our_copy else self._about("check", key, _DOUBLED)
                )
            elif is_past and name not in linked.courses:
                continue
            elif linked.is_news(key):
                found.append(self._about("check", key, STAFF_CHANGED))
            elif self._may_change(key):
                movable[link.appointment].append(key)
            elif is_past and folded(shown.patient) != folded(linked.patients[name]):
                found.append(self._about("check", key, _OTHER_PATIENT))
            else:
                found.append(self._about("check", key, _PAST_THERE if is_past else _LOCKED))
        for session in linked.sessions.get(name, ()):
            is_sent_later = session.slot.status == "pending" and mirror.clinic.fhir.is_aria
            if key := shown_at.get(session.appointment, ""):
                slot, planned = mirror.appointments[key].slot, mirror.link(key).planned
                if planned and planned != session.slot and self._may_change(key) and not is_sent_later:
                    end = slot.end if planned.end == session.slot.end else session.slot.end
                    if (wanted := session.slot._replace(end=end)) != slot:
                        found.append(self._for("move", session, key=key, slot=wanted))
                elif self._is_overlapped(key):
                    found.append(self._for("check", session, _OVERLAPPED))
            elif session.slot.start < self._now:
                if session.slot.start >= self._since and not session.is_confirmed:
                    why = STAFF_CHANGED if session.slot[:2] in lost_at else _PAST_HERE
                    found.append(self._for("check", session, why))
            elif session.slot[:2] in lost_at:
                found.append(self._for("book", session, _STAFF_CANCELLED))
            elif is_sent_later:
                found.append(self._for("book", session, PROVISIONAL))
            elif (own := movable[session.appointment]) and folded(mirror.link(own[0]).patient) == folded(
                session.entry.patient
            ):
                found.append(self._for("move", session, key=own.pop(0)))
            else:
                remark = _CANCELLED_BEFORE if session.appointment in lost_ids else ""
                found.append(replace(self._for("book", session), _remark=remark))
        return found + [self._about("cancel", key) for own in movable.values() for key in own]

    def _list_strays(self, keys: list[str]) -> set[str]:
        """List our patients' treatments that are no sessions. Returns the courses that they may double."""
        linked, doubled = self._linked, set()
        for key in keys:
            shown = self._mirror.appointments[key]
            courses = linked.courses_of.get(folded(shown.patient), [])
            starts = [session.slot.start for name in courses for session in linked.sessions[name]]
            if (
                shown.slot.stands
                and starts
                and max(starts) >= self._now
                and shown.slot.start > self._now - _RECENT
            ):
                is_beside = any(abs(start - shown.slot.start) <= 60 * BEAM_MINUTES for start in starts)
                if shown.slot.start >= self._now or not is_beside:
                    found = self._about("check", key, _DOUBLED if is_beside else _NOT_IN_PLAN)
                    self.differences.append(replace(found, course=courses[-1]))
                if shown.slot.start >= self._now and not is_beside:
                    doubled.update(courses)
        return doubled

    def _is_overlapped(self, key: str) -> bool:
        """Whether what is none of our sessions, nor the same patient's imaging, takes its machine."""
        mirror = self._mirror
        shown = mirror.appointments[key]
        return self._may_change(key) and any(
            folded(mirror.appointments[other].patient) != folded(shown.patient)
            and not mirror.link(other).course
            for other in mirror.in_the_way(shown.slot, shown.patient)
        )

    def _may_change(self, key: str) -> bool:
        """What has begun is never touched: the patient may have been treated without our knowing."""
        shown = self._mirror.appointments[key]
        is_open = shown.slot.status in ("booked", "pending") and shown.slot.start >= self._now
        return is_open and not shown.resource.extended("/readOnly").value_boolean

    def _about(self, action: DifferenceKind, key: str, why: str = "") -> Difference:
        shown, link = self._mirror.appointments[key], self._mirror.link(key)
        slot = shown.slot._replace(status="cancelled")
        return Difference(
            action, link.course, shown.patient, link.appointment, *self._place(slot), why, slot, key
        )

    def _for(
        self,
        action: DifferenceKind,
        session: PlanSession,
        why: str = "",
        key: str = "",
        slot: TimeSlot | None = None,
    ) -> Difference:
        who = session.entry.course, session.entry.patient, session.appointment
        return Difference(action, *who, *self._place(session.slot), why, slot or session.slot, key, session)

    def _place(self, slot: TimeSlot) -> tuple[str, datetime]:
        return slot.machine, datetime.fromtimestamp(slot.start, ZoneInfo(self._mirror.zone)).replace(
            tzinfo=None
        )
