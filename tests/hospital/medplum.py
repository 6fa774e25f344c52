"""The independent FHIR server, what staff do in it, and a department that is linked to it."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from unittest import mock
from zoneinfo import ZoneInfo

import httpx

import rtsched

NODE_MODULES = Path(sys.prefix, "node_modules")
ZONE = ZoneInfo("Europe/Brussels")
MRN = "http://varian.com/fhir/identifier/Patient/ARIAID1"
CODEX = "http://hl7.org/fhir/us/codex-radiation-therapy/StructureDefinition/codexrt-radiotherapy-fractions-"
PHASE = {"coding": [{"system": "http://snomed.info/sct", "code": "1222565005"}]}
SECRETS = {"RTSCHED_FHIR_CLIENT_ID": "ward", "RTSCHED_FHIR_CLIENT_SECRET": "s3cret"}
CLINIC = """
first_day = 2026-03-23
time_zone = "Europe/Brussels"
hours = "{hours}"
matched = [{machines}]
[courses]
file = "{courses}"
defaults = {{ category = 2, due_days = 10, minutes = 15 }}
[bookings]
file = "hospital.ndjson"
"""


def why_unavailable():
    if not shutil.which("node"):
        return "Node is not installed"
    if not (NODE_MODULES / "@medplum" / "fhir-router").is_dir():
        return f"Medplum is not in {NODE_MODULES}; .ci/run installs it"
    return None


@contextmanager
def running():
    command = ["node", Path(__file__).with_name("server.mjs"), NODE_MODULES]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            url = f"http://127.0.0.1:{int(process.stdout.readline())}"
            with (
                httpx.Client(base_url=url, trust_env=False, timeout=120) as http,
                mock.patch.dict(os.environ, SECRETS),
            ):
                yield Hospital(http, url, process.pid)
        finally:
            process.kill()


def times(start, minutes=15):
    start = (datetime.fromisoformat(start) if isinstance(start, str) else start).replace(tzinfo=ZONE)
    return {"start": start.isoformat(), "end": (start + timedelta(minutes=minutes)).isoformat()}


def actors(patient, machine):
    references = [f"Patient/id-{patient}"] * bool(patient) + [f"Device/id-{machine}"]
    return [{"actor": {"reference": reference}, "status": "accepted"} for reference in references]


def appointment(name, patient, machine, start, minutes=15, activity="Daily Tx", **more):
    stated = {
        "status": "booked",
        "serviceType": [{"text": activity}],
        "participant": actors(patient, machine),
    }
    return {"resourceType": "Appointment", "id": name} | stated | times(start, minutes) | more


def patient(name):
    identifier = [{"system": MRN, "value": name}]
    return {
        "resourceType": "Patient",
        "id": f"id-{name}",
        "identifier": identifier,
        "name": [{"family": "Secret"}],
    }


def device(name):
    return {"resourceType": "Device", "id": f"id-{name}", "identifier": [{"value": name}]}


def prescription(name, patient, fractions, label="Breast", on="2026-03-23", **more):
    return {
        "resourceType": "ServiceRequest",
        "id": name,
        "identifier": [{"use": "usual", "value": label}],
        "extension": [{"url": f"{CODEX}prescribed", "valuePositiveInt": fractions}],
        "status": "active",
        "intent": "original-order",
        "code": PHASE,
        "subject": {"reference": f"Patient/id-{patient}"},
        "authoredOn": on,
    } | more


def treated(name, patient, fractions):
    return {
        "resourceType": "Procedure",
        "id": f"treated-{name}",
        "extension": [{"url": f"{CODEX}delivered", "valueUnsignedInt": fractions}],
        "status": "in-progress",
        "code": PHASE,
        "subject": {"reference": f"Patient/id-{patient}"},
        "basedOn": [{"reference": f"ServiceRequest/{name}"}],
    }


def place(resource):
    """Patient, machine and local start."""
    names = dict(own["actor"]["reference"].split("/") for own in resource["participant"])
    start = datetime.fromisoformat(resource["start"]).astimezone(ZONE)
    return names.get("Patient", "")[3:], names["Device"][3:], f"{start:%Y-%m-%d %H:%M}"


def planned(department):
    """The place of each session in the plan."""
    rows = department.schedule.to_arrow().to_pylist()
    patients = {course.name: course.patient for course in department.instance.courses}
    return sorted(
        (patients[row["course"]], row["machine"], f"{row['date']} {row['start']:%H:%M}") for row in rows
    )


class Hospital:
    def __init__(self, http, url, pid):
        self.http, self.url, self.pid = http, url, pid

    def control(self, **scene):
        """Set the scene, and return rtsched's requests since the last call."""
        return self.http.post("/control", json=scene).json()

    def put(self, *resources):
        for resource in resources:
            self.http.put(
                f"/staff/{resource['resourceType']}/{resource['id']}", json=resource
            ).raise_for_status()

    def appointments(self):
        bundle = self.http.get("/staff/Appointment").json()
        return sorted((entry["resource"] for entry in bundle["entry"]), key=place)

    def standing(self):
        return [place(own) for own in self.appointments() if own["status"] not in ("cancelled", "noshow")]

    def at(self, patient, day):
        (found,) = (
            own for own in self.appointments() if own["status"] != "cancelled"
            if place(own)[0] == patient and place(own)[2].startswith(day)
        )  # fmt: skip
        return found

    def faults(self, resource, profile=None):
        """What each of the two validators finds."""
        return self.http.post("/validate", json={"resource": resource, "profile": profile}).json()

    def department(
        self,
        folder,
        aria=True,
        machines="AB",
        courses="hospital.ndjson",
        hours="08:00-10:00",
        more="",
        **scene,
    ):
        """An empty hospital with these machines, and a department that names it."""
        self.control(reset=True, aria=aria, **scene)
        self.put(*map(device, machines))
        link = 'profile = "aria"\nservice = "HealthcareService-1"' if aria else f'patient_system = "{MRN}"'
        folder.mkdir(exist_ok=True)
        (folder / "clinic.toml").write_text(
            CLINIC.format(courses=courses, hours=hours, machines=list(machines))
            + "".join(f"[machines.{name}]\n" for name in machines)
            + f'[fhir]\nurl = "{self.url}/fhir/r4"\ntoken_url = "{self.url}/token"\n{link}\n{more}'
        )
        return rtsched.open_department(folder)
