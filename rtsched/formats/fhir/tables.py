"""A file of FHIR resources as a table of bookings or of courses. A row has its resource's number."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from rtsched.formats.fhir.appointments import STATUSES, instant, read_appointment
from rtsched.formats.fhir.prescriptions import course_names, delivered_counts, read_prescriptions
from rtsched.formats.fhir.resources import Resources, key_of, read_resources
from rtsched.formats.fhir.settings import FhirSettings
from rtsched.formats.table import Table
from rtsched.problem.errors import InputError

COURSE = "urn:rtsched:course"
APPOINTMENT = "urn:rtsched:appointment"
MOVED_AFTER = "urn:rtsched:moved-after"
"""The extensions with which a sync's file keeps the links that the hospital's appointments lack."""

_BOOKINGS = ["machine", "start", "end", "course", "patient", "status", "activity", "appointment"]
_COURSES = [
    "course",
    "patient",
    "protocol",
    "known",
    "sessions",
    "pattern",
    "follows",
    "cancelled",
    "priority",
]
_REFERRED_TO = ("Patient", "Device", "Location")
_OF_THE_OTHER_TABLE = ("Appointment", "ServiceRequest", "Procedure")


@dataclass
class FhirTable(Table):
    keys: dict[int, str] = field(default_factory=dict)
    """By row, as in `Appointment/7`."""
    moved_after: dict[int, int] = field(default_factory=dict)
    """By row, what `Booking.moved_after` holds."""
    delivered: dict[str, int] = field(default_factory=dict)
    """By course."""


def read_fhir_table(
    data: bytes, path: str, is_bookings: bool, machines: Mapping[str, str], zone: str, settings: FhirSettings
) -> FhirTable:
    """`machines` are by folded name or alias. Notes say what is passed over, and why."""
    resources = read_resources(data, path)
    table = FhirTable(_BOOKINGS if is_bookings else _COURSES, {})
    table.keys = {number: key_of(resource) for number, resource in resources}
    try:
        if is_bookings:
            rows, passed_over = _bookings(resources, table, machines, zone, settings)
        else:
            courses = read_prescriptions(resources, settings)
            rows, passed_over, table.notes = courses.rows, courses.passed_over, courses.notes
        table.delivered = delivered_counts(resources)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    table.rows = {
        number: [row.get(name, "").strip() for name in table.header] for number, row in rows.items()
    }
    for number, resource in resources:
        if resource["resourceType"] not in (*_REFERRED_TO, *_OF_THE_OTHER_TABLE):
            passed_over[number] = "neither an appointment nor a prescription"
    reasons = Counter((table.keys[number].partition("/")[0], why) for number, why in passed_over.items())
    table.notes += [f"{kind} passed over, as {why}: {count:,}" for (kind, why), count in reasons.items()]
    kind = "Appointment" if is_bookings else "ServiceRequest"
    if not any(key.startswith(f"{kind}/") for key in table.keys.values()):
        table.notes.append(f"holds no {kind}")
    table.notes = [f"{path}: {note}" for note in table.notes]
    return table


def _bookings(
    resources: Resources, table: FhirTable, machines: Mapping[str, str], zone: str, settings: FhirSettings
) -> tuple[dict[int, dict[str, str]], dict[int, str]]:
    rows, passed_over = {}, {}
    names = course_names(resources)
    for number, resource in resources:
        if resource["resourceType"] != "Appointment":
            continue
        found = read_appointment(resource, resources, machines, settings)
        if isinstance(found, str):
            passed_over[number] = found
            continue
        stated = found.resource
        prescribed = (names.get(resources.target(reference)[1]) for reference in stated.based_on)
        rows[number] = {
            "machine": found.slot.machine,
            "start": instant(found.slot.start, zone),
            "end": instant(found.slot.end, zone),
            "course": stated.extended(COURSE).value_string or next(filter(None, prescribed), ""),
            "patient": found.patient,
            "status": STATUSES[found.slot.status],
            "activity": found.activity,
            "appointment": stated.extended(APPOINTMENT).value_string or found.appointment,
        }
        if (fact := stated.extended(MOVED_AFTER).count) is not None:
            table.moved_after[number] = fact
    return rows, passed_over
