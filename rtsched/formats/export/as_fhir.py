"""A FHIR Bundle with an Appointment for each session, and a cancelled one for each that is withdrawn."""

import json
import uuid

from rtsched.department.revision import calendar_entry
from rtsched.formats.export.selection import Selection
from rtsched.formats.fhir.appointments import NEEDS_ZONE, lasting_identifier, new_appointment, slot_of
from rtsched.formats.fhir.resources import Json
from rtsched.formats.fhir.settings import VARIAN, FhirSettings
from rtsched.problem.errors import InputError


def as_fhir(selection: Selection, settings: FhirSettings) -> bytes:
    """Raises InputError if the run has no time zone."""
    instance, schedule = selection.instance, selection.schedule
    calendar = instance.calendar
    if not calendar.time_zone:
        raise InputError(f"{NEEDS_ZONE}, in the clinic's file, and plan again")
    entries = [(entry, "cancelled") for entry in selection.withdrawn()]
    for session in selection.sessions:
        is_provisional = schedule.is_provisional(session)
        if not (is_provisional and settings.is_aria):
            status = "pending" if is_provisional else "booked"
            entries.append((calendar_entry(instance, schedule, session), status))
    devices = f"{VARIAN}identifier/Device/Id" if settings.is_aria else ""
    resources = {}
    for entry, status in entries:  # A session takes the place of any cancellation of the same.
        identifier = lasting_identifier(entry, calendar)
        patient = _reference("Patient", settings.patient_identifier, entry.patient) if entry.patient else None
        machine = _reference("Device", devices, entry.machine)
        slot = slot_of(entry, calendar, status)
        resource = new_appointment(identifier, slot, patient, machine, calendar.time_zone, settings)
        resources[identifier] = resource | {"id": identifier}
    bundle: Json = {"resourceType": "Bundle", "type": "collection"}
    if resources:
        bundle["entry"] = [
            {"fullUrl": uuid.uuid5(uuid.NAMESPACE_URL, identifier).urn, "resource": resource}
            for identifier, resource in resources.items()
        ]
    return f"{json.dumps(bundle, ensure_ascii=False)}\n".encode()


def _reference(kind: str, system: str, name: str) -> Json:
    """By identifier, since a file cannot know the server's ids."""
    return {"type": kind, "identifier": ({"system": system} if system else {}) | {"value": name}}
