"""Writing differences to the server. It checks no overlap, so each day is read again first."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import chain, count, filterfalse
from zoneinfo import ZoneInfo

from rtsched.formats.fhir.appointments import (
    TimeSlot,
    changed_appointment,
    lasting_identifier,
    new_appointment,
)
from rtsched.formats.names import folded
from rtsched.runs.hospital.client import FhirClient, ServerReply
from rtsched.runs.hospital.differences import OLD_ONE_STANDS, STAFF_CHANGED, Difference
from rtsched.runs.hospital.fetching import Fetcher
from rtsched.runs.hospital.linking import LinkedPlan
from rtsched.runs.hospital.mirror import AppointmentLink

FRESH_SECONDS = 5
"""For how long a look at a day, or at the plan, holds."""
_ATTEMPTS = 3
_TAKEN = "The machine or the patient has another appointment then in the hospital's system. Plan the morning."
_NEWER_PLAN = "A newer plan was accepted during the sync. Sync again."


class Sender:
    """Cancellations go first, and new appointments last, so that a course never has too many."""

    def __init__(
        self,
        client: FhirClient,
        fetcher: Fetcher,
        linked: LinkedPlan,
        patients: Mapping[str, str],
        is_current: Callable[[], bool],
    ) -> None:
        self.sent: list[Difference] = []
        self.unsent: list[Difference] = []
        self._client = client
        self._fetcher = fetcher
        self._linked = linked
        self._mirror = linked.mirror
        self._outbox = linked.mirror.record.outbox
        self._patients = patients
        self._is_current = is_current
        self._rooms = {name: {"reference": keys[0]} for name, keys in linked.mirror.devices().items()}
        self._looked: dict[date | None, float] = {}
        self._is_overtaken = False
        self._disturbed: set[str] = set()
        """The patients whose appointments staff have changed during this sync."""
        self._stuck: set[str] = set()
        """The courses of which an appointment could not be moved or cancelled."""
        self._in_doubt = set(self._outbox)

    def send(self, differences: list[Difference]) -> None:
        order = ("cancel", "move", "book")
        waiting = self._put_in_outbox(
            sorted(differences, key=lambda own: (order.index(own.action), own.start))
        )
        for first in list(waiting):
            # What is in the way and is itself to move goes first. In a circle, one must overlap briefly.
            line = {first: waiting.pop(first)} if first in waiting else {}
            while line:
                name, difference = next(reversed(line.items()))
                blockers = [key for key in self._blockers(difference) if key not in line]
                if ahead := next((key for key in blockers if key in waiting), None):
                    line[ahead] = waiting.pop(ahead)
                    continue
                del line[name]
                if (
                    why := self._objection(difference)
                    or (_TAKEN if blockers else "")
                    or self._write(name, difference)
                ):
                    self.unsent.append(replace(difference, why=why))
                    self._stuck.update([difference.course] if difference._key else [])
                else:
                    self.sent.append(replace(difference, why=difference._remark))

    def _put_in_outbox(self, differences: list[Difference]) -> dict[str, Difference]:
        """Nothing is written before the record says that it may have been."""
        taken = {shown.identifier for shown in self._mirror.appointments.values()}
        waiting = {}
        for difference in differences:
            name, session = difference._key, difference._session
            if (
                not name and session
            ):  # A cancelled appointment is never revived, so its successor is numbered.
                stem = lasting_identifier(session.entry, self._linked.calendar)
                name = next(
                    filterfalse(
                        taken.__contains__, chain([stem], (f"{stem}-{number}" for number in count(2)))
                    )
                )
            whose = difference.course, difference.appointment, difference.patient
            planned = session.slot if session else None
            self._outbox[name] = AppointmentLink(self._linked.last_fact, *whose, difference._slot, planned)
            waiting[name] = difference
        self._mirror.record.save()
        return waiting

    def _blockers(self, difference: Difference) -> list[str]:
        slot, was = _slot(difference), self._mirror.appointments.get(difference._key)
        if not slot.stands or (was and was.slot[:3] == slot[:3]) or self._objection(difference):
            return []
        assert difference.start is not None
        day = difference.start.date()
        if self._is_stale(day):
            midnight = datetime.combine(day, datetime.min.time(), ZoneInfo(self._mirror.zone))
            self._note(self._fetcher.look_at(midnight, midnight + timedelta(days=1)))
            self._looked[day] = time.monotonic()
        return self._mirror.in_the_way(slot, difference.patient)

    def _is_stale(self, day: date | None) -> bool:
        return day not in self._looked or time.monotonic() - self._looked[day] > FRESH_SECONDS

    def _note(self, news: list[str]) -> None:
        for key in news:
            shown = self._mirror.appointments.get(key)
            self._disturbed.update(
                map(folded, (self._mirror.link(key).patient, shown.patient if shown else ""))
            )

    def _objection(self, difference: Difference) -> str:
        if self._is_stale(None):
            self._is_overtaken, self._looked[None] = not self._is_current(), time.monotonic()
        if self._is_overtaken:
            return _NEWER_PLAN
        if folded(difference.patient) in self._disturbed:
            return STAFF_CHANGED
        return OLD_ONE_STANDS if difference.action == "book" and difference.course in self._stuck else ""

    def _write(self, name: str, difference: Difference) -> str:
        """Returns why it was not written; empty if it was."""
        if difference._key:
            return self._update(name, _slot(difference))
        mirror, slot = self._mirror, _slot(difference)
        patient = {"reference": self._patients[folded(difference.patient)]}
        resource = new_appointment(
            name, slot, patient, self._rooms[slot.machine], mirror.zone, mirror.clinic.fhir
        )
        reply = self._client.create(resource, name in self._in_doubt)
        if not reply.is_good:
            return _refusal(reply)
        self._note(news := self._fetcher.receive([reply.resource]))
        return STAFF_CHANGED if news else ""

    def _update(self, key: str, slot: TimeSlot) -> str:
        """A newer version is tried only if staff have left its time, machine, patient and status alone."""
        mirror = self._mirror
        was = mirror.appointments[key]
        for _ in range(_ATTEMPTS):
            stored = mirror.record.resources[key]
            if not stored.get("meta", {}).get("versionId"):
                return "It has no version, so it cannot be changed safely. Change it there."
            reply = self._client.update(
                changed_appointment(
                    stored, slot, self._rooms, was.slot.machine, mirror.zone, mirror.clinic.fhir
                )
            )
            if not reply.is_good and reply.status not in (404, 409, 410, 412):
                return _refusal(reply)
            is_whole = reply.is_good and reply.resource.get("resourceType") == "Appointment"
            self._note(self._fetcher.receive([reply.resource]) if is_whole else self._fetcher.read_again(key))
            now = mirror.appointments.get(key)
            if now and now.slot == slot:
                return ""
            if now is None or now[:3] != was[:3]:
                return STAFF_CHANGED
        return _refusal(reply)


def _slot(difference: Difference) -> TimeSlot:
    assert difference._slot is not None
    return difference._slot


def _refusal(reply: ServerReply) -> str:
    return f"The hospital's server did not take it, and answered {reply.in_words}."
