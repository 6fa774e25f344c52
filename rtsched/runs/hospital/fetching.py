"""Bringing the mirror up to date with the server."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from rtsched.formats.fhir.appointments import Participants, instant, machine_among
from rtsched.formats.fhir.prescriptions import PHASE, PhasePrescription
from rtsched.formats.fhir.resources import Json, Resource, Room, key_of, parsed
from rtsched.formats.names import folded
from rtsched.problem.errors import InputError, RunError
from rtsched.problem.grouping import grouped
from rtsched.runs.hospital.client import FhirClient
from rtsched.runs.hospital.mirror import Mirror

OVERLAP = timedelta(minutes=2)
"""A poll goes back this far before the last, since a server may stamp a change before it shows it."""
_ID = re.compile(r"[A-Za-z0-9.-]{1,64}")


class Fetcher:
    def __init__(self, client: FhirClient, mirror: Mirror, last_fact: int) -> None:
        self._client = client
        self._mirror = mirror
        self._record = mirror.record
        self._settings = mirror.clinic.fhir
        self._last_fact = last_fact

    def poll(self, since: int, with_prescriptions: bool) -> int:
        """Take in what has changed, and count the news. No appointment is wanted from before `since`."""
        self._find_machines()
        news = 0
        for kind in ("Appointment", *(("ServiceRequest", "Procedure") if with_prescriptions else ())):
            criteria = [] if kind == "Appointment" else [("code", f"http://snomed.info/sct|{PHASE}")]
            if last := self._record.marks.get(f"polled {kind}"):
                criteria.append(("_lastUpdated", f"ge{last}"))
            elif kind == "Appointment":
                criteria.append(("date", f"ge{instant(since, 'UTC')}"))
            found = self._client.search(kind, *criteria)
            if found.began is None:
                raise RunError("the hospital's server sends no Date header, so changes could be missed")
            news += len(self.receive(found.resources, is_first=not last))
            if kind == "Appointment" and not last:  # Those that we had may now have their patients' ids.
                self._mirror.read_all()
            self._record.marks[f"polled {kind}"] = (
                f"{(found.began - OVERLAP).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
            )
        self._mirror.forget_before(since)
        self._require_patient_ids()
        return news

    def _require_patient_ids(self) -> None:
        """With a wrong system, a morning would take everyone for another patient."""
        system, keys = self._settings.patient_identifier, self._mirror.keys("Patient")
        if system and keys and not any("identifier" in self._record.resources[key] for key in keys):
            for key in keys:  # They are read again, with all that names them.
                self._mirror.forget(key)
            for name in [name for name in self._record.marks if name.startswith("polled ")]:
                del self._record.marks[name]
            raise InputError(f"[fhir] patient_system: no patient that was read has an identifier of {system}")

    def look_at(self, start: datetime, end: datetime) -> list[str]:
        """Read the appointments that begin in a period again. Returns the keys of those that are news."""
        period = (
            ("date", f"{prefix}{moment.isoformat()}") for prefix, moment in (("ge", start), ("lt", end))
        )
        found = self._client.search("Appointment", *period).resources
        news = self.receive(found)
        for key in self._mirror.beginning_within(int(start.timestamp()), int(end.timestamp())) - set(
            map(key_of, found)
        ):
            news += self.read_again(key)
        return news

    def read_again(self, key: str) -> list[str]:
        if (resource := self._client.read(key)) is None:
            self._mirror.receive_deletion(key)
            return [key]
        return self.receive([resource])

    def receive(self, resources: list[Json], is_first: bool = False) -> list[str]:
        """The keys of those that are news. At first, nothing tells whether one is older than the plan."""
        news = []
        for resource in resources:
            if self._settings.patient_identifier and self._mirror.concerns_us(resource):
                self._fetch_patient_of(resource)
            if self._mirror.receive(resource, None if is_first else self._last_fact):
                news.append(key_of(resource))
        return news

    def find_patients(self, names: set[str]) -> dict[str, str]:
        """By folded name, the key of each of these patients whom the server has exactly once."""

        def known() -> dict[str, list[str]]:
            return grouped(self._mirror.keys("Patient"), lambda key: folded(self._mirror.patient_name(key)))

        system, before = self._settings.patient_identifier, known()
        is_renamed = False
        for name in sorted(name for name in names if name and folded(name) not in before):
            if system or _ID.fullmatch(name):
                criterion = ("identifier", f"{system}|{_escaped(name)}") if system else ("_id", name)
                for patient in self._client.search("Patient", criterion).resources:
                    is_renamed |= key_of(patient) in self._record.resources
                    self._keep_patient(patient)
        if is_renamed:
            self._mirror.read_all()
        return {name: keys[0] for name, keys in known().items() if len(keys) == 1}

    def _fetch_patient_of(self, resource: Json) -> None:
        with suppress(InputError):  # The morning says what is wrong with it.
            if resource["resourceType"] == "Appointment":
                references = [own.actor for own in parsed(Participants, resource).participant if own.actor]
            else:
                references = [parsed(PhasePrescription, resource).subject]
            for kind, own_id in map(self._mirror.resources.target, references):
                if kind == "Patient" and own_id and f"Patient/{own_id}" not in self._record.resources:
                    self._keep_patient(self._client.read(f"Patient/{own_id}") or {"id": own_id})

    def _keep_patient(self, patient: Json) -> None:
        """Nothing is kept of a patient but the two ids."""
        system = self._settings.patient_identifier
        own = [
            {"system": system, "value": own.value}
            for own in parsed(Resource, patient).identifier
            if system and own.system == system
        ]
        self._mirror.receive(
            {"resourceType": "Patient", "id": patient["id"]} | ({"identifier": own} if own else {})
        )

    def _find_machines(self) -> None:
        """Every machine needs its Device, or the appointments on it would go unseen."""
        mirror = self._mirror
        for name, machine in mirror.clinic.machines.items():
            if name in mirror.devices():
                continue
            spellings = (name, *machine.aliases)
            searches = [("identifier", _escaped(own)) for own in spellings]
            searches += [("_id", own) for own in spellings if _ID.fullmatch(own)]
            for criterion in [("schedulable", "true")] if self._settings.is_aria else searches:
                for device in self._client.search("Device", criterion).resources:
                    if machine_among(parsed(Room, device).names(), mirror.machines):
                        mirror.receive(device)
            if len(found := mirror.devices().get(name, ())) != 1:
                for key in found:
                    mirror.forget(key)
                remedy = "put the identifier of its Device among its aliases"
                raise InputError(
                    f"machine {name}: the hospital's server has {len(found)} devices of that name; {remedy}"
                )


def _escaped(text: str) -> str:
    """As the value of a search."""
    return re.sub(r"([\\,|$])", r"\\\1", text)
