"""Our copy of the hospital's resources, and which of its appointments is which of ours."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from rtsched.formats.clinic.settings import ClinicSettings
from rtsched.formats.fhir.appointments import (
    ELSEWHERE,
    NEEDS_ZONE,
    HospitalAppointment,
    TimeSlot,
    instant,
    machine_among,
    read_appointment,
)
from rtsched.formats.fhir.resources import Json, ResourceReference, Resources, Room, is_older, key_of, parsed
from rtsched.formats.fhir.tables import APPOINTMENT, COURSE, MOVED_AFTER
from rtsched.formats.names import folded
from rtsched.problem.errors import InputError
from rtsched.problem.grouping import grouped
from rtsched.storage.record.hospital import HospitalRecord

HOSPITAL_FILE = "hospital.ndjson"
"""In the department's folder. A morning reads it as it would any export."""
DAY_SECONDS = 24 * 3600
_LONGEST_DAYS = 366


class AppointmentLink(NamedTuple):
    """What one of the hospital's appointments is to us. In the outbox, what it will be once it is written."""

    after_fact: int = 0
    """The plan has taken in a move by staff only if a later fact says so."""
    course: str = ""
    """Empty until it is known to be a session."""
    appointment: str = ""
    patient: str = ""
    agreed: TimeSlot | None = None
    """As we last wrote it, or last saw that the plan knew of it."""
    planned: TimeSlot | None = None
    """The plan's session at that time, which staff may have given another length or status."""
    is_theirs: bool = False
    """Whether staff put it there."""


def _link(stored: Any) -> AppointmentLink:
    link = AppointmentLink(*stored)
    return link._replace(
        agreed=link.agreed and TimeSlot(*link.agreed), planned=link.planned and TimeSlot(*link.planned)
    )


class Mirror:
    """Keys are as in `Appointment/7`. The outbox has updates by key, and creates by identifier."""

    def __init__(self, record: HospitalRecord, clinic: ClinicSettings) -> None:
        if clinic.time_zone is None:
            raise InputError(NEEDS_ZONE)
        self.record = record
        self.clinic = clinic
        self.zone = clinic.time_zone.key
        self.machines = clinic.machines_by_spelling()
        self.appointments: dict[str, HospitalAppointment] = {}
        """Those that can be read."""
        self.resources = Resources(())
        self.resources.by_key = record.resources.values_by_name
        self._near: dict[tuple[str, int], set[str]] = defaultdict(set)
        self.read_all()

    def link(self, key: str) -> AppointmentLink:
        return _link(self.record.links.get(key, ()))

    def keys(self, kind: str) -> list[str]:
        return [key for key in self.record.resources if key.startswith(f"{kind}/")]

    def devices(self) -> dict[str, list[str]]:
        """By machine, the keys of the devices that have its name."""
        rooms = {key: parsed(Room, self.record.resources[key]) for key in self.keys("Device")}
        return grouped(rooms, lambda key: machine_among(rooms[key].names(), self.machines))

    def concerns_us(self, resource: Json) -> bool:
        if resource["resourceType"] == "Appointment" and key_of(resource) not in self.record.resources:
            with suppress(InputError):
                return (
                    read_appointment(resource, self.resources, self.machines, self.clinic.fhir) != ELSEWHERE
                )
        return resource["resourceType"] != "Procedure"

    def read_all(self) -> None:
        for key in self.keys("Appointment"):
            self._read(key)

    def receive(self, resource: Json, last_fact: int | None = None) -> bool:
        """Keep a resource if it concerns us, and say whether it is news that is not of our own making.

        An appointment that is new to us counts as made after `last_fact`.
        """
        key, record = key_of(resource), self.record
        earlier, was = record.resources.get(key), self.appointments.get(key)
        if earlier is not None and (resource == earlier or is_older(resource, earlier)):
            return False
        if resource["resourceType"] != "Appointment":
            record.resources[key] = resource
            return True
        if earlier and resource.get("status") in (
            "cancelled",
            "entered-in-error",
        ):  # It may have lost its times.
            resource = {name: earlier[name] for name in ("start", "end") if name in earlier} | resource
        record.resources[key] = resource
        if self._read(key) == ELSEWHERE and not self.link(key).course:
            self.forget(key)
            return was is not None
        if last_fact is not None and key not in record.links:
            record.links[key] = AppointmentLink(last_fact)
        now = self.appointments.get(key)
        return now is None or (now.slot != self.link(key).agreed and (was is None or was[:3] != now[:3]))

    def receive_deletion(self, key: str) -> None:
        self.receive(self.record.resources[key] | {"status": "entered-in-error"})

    def forget(self, key: str) -> None:
        for values in (self.record.resources, self.record.links, self.appointments):
            values.pop(key, None)

    def forget_before(self, seconds: int) -> None:
        for key in [key for key, shown in self.appointments.items() if shown.slot.end < seconds]:
            self.forget(key)
        for name, stored in list(self.record.outbox.items()):
            if (slot := _link(stored).agreed) and slot.end < seconds:
                del self.record.outbox[name]

    def in_the_way(self, slot: TimeSlot, patient: str) -> list[str]:
        """The appointments that take this machine, or this patient, at that time."""
        near = {key for place in _places(slot, patient) for key in self._near.get(place, ())}
        return sorted(
            key
            for key in near
            if (other := self.appointments.get(key)) and other.slot.stands
            if other.slot.start < slot.end and slot.start < other.slot.end
            if other.slot.machine == slot.machine or folded(other.patient) == folded(patient)
        )

    def beginning_within(self, start: int, end: int) -> set[str]:
        """The standing appointments that begin from one time up to another."""
        days = range(start // DAY_SECONDS, end // DAY_SECONDS + 1)
        near = (
            key
            for machine in self.clinic.machines
            for day in days
            for key in self._near.get((machine, day), ())
        )
        return {
            key
            for key in near
            if (shown := self.appointments.get(key)) and shown.slot.stands and start <= shown.slot.start < end
        }

    def patient_name(self, key: str) -> str:
        return self.resources.patient(ResourceReference(reference=key), self.clinic.fhir.patient_identifier)

    def as_file(self, hidden: set[str]) -> bytes:
        """All but the `hidden` appointments, with their links. Only what a morning reads can change it."""
        lines = list(self._lines(hidden)) or [{"resourceType": "Bundle", "type": "collection"}]
        return "".join(f"{json.dumps(line)}\n" for line in lines).encode()

    def _lines(self, hidden: set[str]) -> Iterator[Json]:
        for key in sorted(set(self.keys("Appointment")) - hidden):
            link, resource = self.link(key), self.record.resources[key]
            named = {COURSE: link.course, APPOINTMENT: link.appointment} if link.course else {}
            extensions: list[Json] = [{"url": url, "valueString": name} for url, name in named.items()]
            if (shown := self.appointments.get(key)) is None:  # The morning says what is wrong with it.
                yield resource | ({"extension": extensions} if extensions else {})
                continue
            slot = shown.slot
            if key in self.record.links and (link.is_theirs or slot != link.agreed):
                extensions.append({"url": MOVED_AFTER, "valueUnsignedInt": link.after_fact})
            actors = {"Patient": shown.patient, "Device": slot.machine}
            yield {
                "resourceType": "Appointment",
                "id": resource["id"],
                **({"extension": extensions} if extensions else {}),
                **({"identifier": [{"value": shown.identifier}]} if shown.identifier else {}),
                **({"basedOn": resource["basedOn"]} if "basedOn" in resource else {}),
                "status": slot.status,
                "serviceType": [{"text": shown.activity}],
                "start": instant(slot.start, self.zone),
                "end": instant(slot.end, self.zone),
                "participant": [
                    {"actor": {"type": kind, "identifier": {"value": name}}, "status": "accepted"}
                    for kind, name in actors.items()
                    if name
                ],
            }
        for kind in (
            "ServiceRequest",
            "Procedure",
            "Device",
            *("Patient",) * bool(self.keys("ServiceRequest")),
        ):
            yield from (self.record.resources[key] for key in sorted(self.keys(kind)))

    def _read(self, key: str) -> str:
        """Returns why it is passed over, if it is."""
        self.appointments.pop(key, None)
        with suppress(InputError):  # It goes into the file as it is, and stops the morning.
            shown = read_appointment(
                self.record.resources[key], self.resources, self.machines, self.clinic.fhir
            )
            if isinstance(shown, str):
                return shown
            link = self._settled(key, shown)
            if (
                link.agreed and not shown.slot.stands
            ):  # Wherever it went first, it is that session which is lost.
                shown = shown._replace(
                    slot=link.agreed._replace(status=shown.slot.status), patient=link.patient
                )
            self.appointments[key] = shown
            for place in _places(shown.slot, shown.patient):
                self._near[place].add(key)
        return ""

    def _settled(self, key: str, shown: HospitalAppointment) -> AppointmentLink:
        """Its link, once any write of ours that it shows has left the outbox."""
        record = self.record
        if key in record.outbox and _link(record.outbox[key]).agreed == shown.slot:
            record.links[key] = record.outbox.pop(key)
        elif shown.identifier in record.outbox and not self.link(key).course:
            record.links[key] = record.outbox[
                shown.identifier
            ]  # It stays, since a second copy may yet arrive.
        return self.link(key)


def _places(slot: TimeSlot, patient: str) -> Iterator[tuple[str, int]]:
    for day in range(slot.start // DAY_SECONDS, slot.end // DAY_SECONDS + 1)[:_LONGEST_DAYS]:
        yield from ((name, day) for name in (slot.machine, folded(patient)) if name)
