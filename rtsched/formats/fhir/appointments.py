"""An Appointment resource, read leniently and written strictly."""

import hashlib
import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime

from rtsched.department.revision import CalendarEntry
from rtsched.department.tables import BookingStatus
from rtsched.formats.fhir.resources import (
    Concept,
    Element,
    Json,
    Resource,
    ResourceReference,
    Resources,
    Room,
    key_of,
    parsed,
)
from rtsched.formats.fhir.settings import VARIAN, FhirSettings
from rtsched.formats.names import folded
from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from rtsched.problem.schedule import appointment_id

NEEDS_ZONE = 'FHIR gives each time with its offset from UTC, so set time_zone, as in "Europe/Brussels"'
ELSEWHERE = "on none of the clinic's machines"
STATUSES: dict[str, BookingStatus] = {
    **dict.fromkeys(("pending", "booked", "arrived", "checked-in"), "booked"),
    **dict.fromkeys(("cancelled", "entered-in-error", "proposed", "waitlist"), "cancelled"),
    "fulfilled": "given",
    "noshow": "missed",
}
_OURS = re.compile(r"rtsched-(a[0-9a-f]{13})-[\w-]+")
_PARTICIPATION = "http://terminology.hl7.org/CodeSystem/v3-ParticipationType"
_ROOMS = ("Device", "Location")
_NOT_IN_ARIA = frozenset(
    {"implicitRules", "language", "text", "description", "slot", "appointmentType", "reasonCode"}
    | {"reasonReference", "cancelationReason", "specialty", "patientInstruction", "requestedPeriod"}
    | {"required", "period"}
)


class Participant(Element):
    actor: ResourceReference | None = None
    status: str = ""


class Participants(Resource):
    """What tells whether an appointment concerns us. The rest of one that does not cannot be bad."""

    participant: list[Participant] = []

    @property
    def own_identifier(self) -> str:
        return next((own.value for own in self.identifier if _OURS.fullmatch(own.value)), "")


class AppointmentResource(Participants):
    status: Literal[
        "proposed", "pending", "booked", "arrived", "fulfilled", "cancelled", "noshow", "entered-in-error",
        "checked-in", "waitlist",
    ]  # fmt: skip
    start: AwareDatetime | None = None
    end: AwareDatetime | None = None
    service_type: list[Concept] = []
    service_category: list[Concept] = []
    based_on: list[ResourceReference] = []


class TimeSlot(NamedTuple):
    """All of an appointment that we ever change. Times are whole minutes, in seconds since 1970."""

    machine: str
    start: int
    end: int
    status: str

    @property
    def stands(self) -> bool:
        return STATUSES[self.status] in ("booked", "given")


class HospitalAppointment(NamedTuple):
    """An appointment as the hospital's system has it."""

    slot: TimeSlot
    patient: str
    activity: str
    identifier: str
    """Ours, if it has one."""
    resource: AppointmentResource

    @property
    def appointment(self) -> str:
        """Its id in the plan from which it was written."""
        return found[1] if (found := _OURS.fullmatch(self.identifier)) else ""


def read_appointment(
    resource: Json, others: Resources, machines: Mapping[str, str], settings: FhirSettings
) -> HospitalAppointment | str:
    """The appointment, or why it is passed over. `machines` are by folded name or alias.

    One of our own is never passed over for its machine: that would hide a session that has moved.
    """
    who = parsed(Participants, resource)
    actors = [(own.actor, *others.target(own.actor)) for own in who.participant if own.actor]
    rooms = [_room_names(actor, others) for actor, kind, _ in actors if kind in _ROOMS]
    found = [machine for names in rooms if (machine := machine_among(names, machines))]
    if not found and not (who.own_identifier or who.extended(":course").value_string):
        return ELSEWHERE
    if len(set(found)) > 1:
        raise InputError(f"{key_of(resource)}: is on two machines, {found[0]} and {found[-1]}")
    stated = parsed(AppointmentResource, resource)
    stated.require_understood(key_of(resource))
    status = stated.status
    aria_status = stated.extended("/appointment-ariaStatus").value_codeable_concept
    if status == "cancelled" and aria_status and "no-show" in aria_status.words.casefold():
        status = "noshow"
    if stated.start is None or stated.end is None:
        if STATUSES[status] != "cancelled":
            raise InputError(f"{key_of(resource)}: is {status}, and lacks its start or its end")
        return "without a time"
    if status in ("proposed", "waitlist") and not who.own_identifier:
        return "only proposed"
    machine = found[0] if found else next((name for names in rooms for name in names if name), "")
    patients = (
        others.patient(actor, settings.patient_identifier) for actor, kind, _ in actors if kind == "Patient"
    )
    activities = stated.service_type or stated.service_category
    is_ours = any(
        concept.has(settings.activity) or concept.words == settings.activity for concept in activities
    )
    start, end = int(stated.start.timestamp()), int(stated.end.timestamp())
    return HospitalAppointment(
        TimeSlot(machine, start - start % 60, end + -end % 60, status),
        next(patients, ""),
        "treatment" if is_ours or not activities else activities[0].words,
        who.own_identifier,
        stated,
    )


def machine_among(names: list[str], machines: Mapping[str, str]) -> str:
    """The machine that the first of these names stands for; empty if none does."""
    return next((machines[folded(name)] for name in names if folded(name) in machines), "")


def _room_names(actor: ResourceReference, others: Resources) -> list[str]:
    kind, own_id = others.target(actor)
    room = others.by_key.get(f"{kind}/{own_id}")
    return parsed(Room, room).names() if room else [actor.identifier.value, actor.display, own_id]


def slot_of(entry: CalendarEntry, calendar: Calendar, status: str) -> TimeSlot:
    """A session lasts its minutes, even if the clocks change during it."""
    midnight = datetime.combine(calendar.date_of(entry.day), time(), ZoneInfo(calendar.time_zone))
    start = int((midnight + timedelta(minutes=entry.start)).timestamp())
    return TimeSlot(entry.machine, start, start + 60 * entry.minutes, status)


def lasting_identifier(entry: CalendarEntry, calendar: Calendar) -> str:
    """It stays when the appointment moves. Hospitals' systems hold these, so the form must never change."""
    whose = hashlib.sha256(repr((entry.patient, str(calendar.first_date))).encode()).hexdigest()[:12]
    return f"rtsched-{appointment_id(entry.course, entry.serial)}-{whose}"


def instant(seconds: int, zone: str) -> str:
    return datetime.fromtimestamp(seconds, ZoneInfo(zone)).isoformat()


def new_appointment(
    identifier: str, slot: TimeSlot, patient: Json | None, machine: Json, zone: str, settings: FhirSettings
) -> Json:
    """`patient` and `machine` are references."""
    service = {"reference": f"HealthcareService/{settings.service}"} if settings.service else None
    system = f"{VARIAN}identifier/UID" if settings.is_aria else "urn:rtsched:appointment"
    activity: Json = {"serviceType": [{"text": settings.activity}]}
    if settings.is_aria:
        activity = {
            "serviceCategory": [_varian_code("activityDefinition-category", settings.activity_category)],
            "serviceType": [_varian_code("activity-service-type", settings.activity)],
        }
    return {
        "resourceType": "Appointment",
        "identifier": [{"system": system, "value": identifier}],
        **activity,
        **_times(slot, zone),
        "participant": [_participant(actor) for actor in (service, patient, machine) if actor],
    }


def changed_appointment(
    resource: Json, slot: TimeSlot, rooms: Mapping[str, Json], was: str, zone: str, settings: FhirSettings
) -> Json:
    """The server's resource in another slot, with all else that staff have written in it.

    `rooms` are the references to the machines, of which it `was` on one.
    """
    changed = resource | _times(slot, zone)
    participants = resource["participant"]
    if slot.machine != was:
        old = rooms[was]["reference"]
        others = [own for own in participants if not _refers_to(own, old)]
        participants = [*others, _participant(rooms[slot.machine])]
    if settings.is_aria:
        changed = {name: value for name, value in changed.items() if name not in _NOT_IN_ARIA}
        participants = [
            {name: own[name] for name in own.keys() - _NOT_IN_ARIA - {"id"}} for own in participants
        ]
        if slot.status != resource["status"]:  # ARIA's own word for the status would contradict the new one.
            kept = [own for own in changed.pop("extension", ()) if "ariaStatus" not in own.get("url", "")]
            changed |= {"extension": kept} if kept else {}
    return changed | {"participant": participants}


def _refers_to(participant: Json, key: str) -> bool:
    return "/".join(Resources(()).target(parsed(ResourceReference, participant.get("actor") or {}))) == key


def _times(slot: TimeSlot, zone: str) -> Json:
    times = {"start": instant(slot.start, zone), "end": instant(slot.end, zone)}
    return {"status": slot.status, **times, "minutesDuration": max(1, (slot.end - slot.start) // 60)}


def _participant(actor: Json) -> Json:
    return {
        "type": [{"coding": [{"system": _PARTICIPATION, "code": "PART"}]}],
        "actor": actor,
        "status": "accepted",
    }


def _varian_code(system: str, code: str) -> Json:
    return {"coding": [{"system": f"{VARIAN}CodeSystem/{system}", "code": code, "display": code}]}
