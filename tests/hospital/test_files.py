"""FHIR as files: the exported Bundle, and a Bundle or NDJSON in place of a table."""

import json

import pytest

import rtsched
from rtsched import events
from tests.hospital.medplum import CLINIC, MRN, appointment, device, patient, prescription, treated
from tests.programs import rtsched as command

LIST = "course,patient,release,sessions\nK1,P1,2026-03-26,4\n"
MONDAY = "2026-03-23 07:00"


def clinic(folder, *resources, courses="list.csv", fhir=f'patient_system = "{MRN}"', machines="A"):
    text = CLINIC.format(courses=courses, hours="08:00-10:00", machines="").replace("matched = []", "")
    (folder / "clinic.toml").write_text(f"{text}[machines.{machines}]\n[fhir]\n{fhir}\n")
    (folder / "list.csv").write_text(LIST)
    everything = [patient("P1"), device("A"), *resources]
    (folder / "hospital.ndjson").write_text("".join(f"{json.dumps(own)}\n" for own in everything))
    return rtsched.open_department(folder)


def accepted(department, *news, now=MONDAY):
    department.accept(proposal := department.propose(news, now, policy="asap"), "desk")
    return proposal


def exported(folder):
    assert command("export", folder, "--format", "fhir", "--force").status == 0
    return json.loads((folder / "appointments.fhir.json").read_text())


def counts(department):
    return {line["course"]: tuple(line.values())[2:] for line in department.ledger().to_pylist()}


def test_an_export_has_true_offsets_and_identifiers_that_outlast_a_move(tmp_path):
    accepted(department := clinic(tmp_path))
    before = {
        own["resource"]["identifier"][0]["value"]: own["resource"]["start"]
        for own in exported(tmp_path)["entry"]
    }
    days = ("26T08:00:00+01", "27T08:00:00+01", "30T08:00:00+02", "31T08:00:00+02")
    assert list(before.values()) == [f"2026-03-{day}:00" for day in days]

    second = department.schedule.to_arrow()["appointment"][1].as_py()
    accepted(department, events.Amendment("K1", sessions=3), events.Move(second, "2026-03-27 09:00"))
    after = {own["resource"]["id"]: own["resource"] for own in exported(tmp_path)["entry"]}
    assert [(after[name]["status"], after[name]["start"][8:16]) for name in before] == [
        ("booked", "26T08:00"), ("booked", "27T09:00"), ("booked", "30T08:00"), ("cancelled", "31T08:00"),
    ]  # fmt: skip


def test_our_own_bundle_is_read_back_without_booking_anything_twice(tmp_path):
    accepted(department := clinic(tmp_path))
    bundle = exported(tmp_path)
    bundle["entry"][0]["resource"]["status"] = "fulfilled"
    bundle["entry"][1]["resource"]["status"] = "noshow"
    (tmp_path / "hospital.ndjson").write_text(json.dumps(bundle, indent=1), "utf-16")
    accepted(department, now="2026-03-30 07:00")
    assert counts(department) == {"K1": (4, 1, 0, 1, 3)}
    assert [course.sessions for course in rtsched.read(tmp_path / "clinic.toml").courses] == [1]


def test_a_run_exports_under_its_own_profile_and_needs_a_zone(tmp_path):
    clinic(tmp_path, fhir='profile = "aria"')
    toml = tmp_path / "clinic.toml"
    assert (
        command("solve", toml, "--today", "2026-03-23", "--policy", "asap", "--out", tmp_path / "run").status
        == 0
    )
    assert exported(tmp_path / "run")["entry"][0]["resource"]["identifier"][0]["system"].endswith(
        "identifier/UID"
    )
    toml.write_text(toml.read_text().replace('time_zone = "Europe/Brussels"', ""))
    assert "set time_zone" in command("department", "morning", tmp_path).refusal()
    toml.write_text(toml.read_text().replace('[bookings]\nfile = "hospital.ndjson"', ""))
    accepted(rtsched.open_department(tmp_path))
    assert "set time_zone" in command("export", tmp_path, "--format", "fhir").refusal()


@pytest.mark.parametrize("profile", ["r4", "aria"])
def test_both_validators_pass_an_export_and_fail_a_spoilt_one(tmp_path, hospital, profile):
    accepted(department := clinic(tmp_path, fhir=f'profile = "{profile}"'))
    accepted(department, events.Amendment("K1", sessions=3))
    bundle = exported(tmp_path)
    for resource in (bundle, *(entry["resource"] for entry in bundle["entry"])):
        assert hospital.faults(resource) == {"medplum": [], "fhir": []}
    del bundle["entry"][0]["resource"]["participant"]
    assert all(hospital.faults(bundle).values())


def test_arias_profile_passes_what_we_write_and_fails_what_it_forbids(tmp_path, hospital, shared_data):
    profile = json.loads((shared_data / "fhir/aria/StructureDefinition-Appointment.json").read_text())
    accepted(clinic(tmp_path, fhir='profile = "aria"'))
    resource = exported(tmp_path)["entry"][0]["resource"]
    assert hospital.faults(resource, profile)["medplum"] == []
    assert hospital.faults(resource | {"description": "K1"})["medplum"] == []
    assert hospital.faults(resource | {"description": "K1"}, profile)["medplum"]

    department = hospital.department(tmp_path / "linked", profile=profile)
    hospital.put(patient("P1"), prescription("K1", "P1", 3))
    department.sync(MONDAY)
    accepted(department)
    assert len(department.sync(MONDAY, accept=True).sent) == 3
    hospital.put(*(own | {"description": "As in the guide's example"} for own in hospital.appointments()))
    accepted(department, events.Amendment("K1", sessions=2), events.Downtime("A", "2026-03-23..2026-03-24"))
    report = department.sync(MONDAY)
    assert ({own.action for own in report.sent}, report.unsent) == ({"move", "cancel"}, ())


def test_each_public_example_is_read_or_passed_over_with_a_reason(tmp_path, shared_data):
    examples = [json.loads(path.read_text()) for path in sorted(shared_data.glob("fhir/*/*.json"))]
    clinic(tmp_path, *examples, courses="hospital.ndjson", fhir='profile = "aria"', machines="SupportDevId2")
    toml = tmp_path / "clinic.toml"
    toml.write_text(toml.read_text().replace("2026-03-23", "2023-10-08"))
    proposal = rtsched.open_department(tmp_path).propose(now="2023-10-08", policy="asap")
    (course,) = proposal.instance.courses
    assert (course.patient, course.protocol, course.sessions) == (
        "XRTS04WORKSHOP2022BVA",
        "Left Breast Boost",
        4,
    )
    blocks = proposal.instance.machines[0].blocks
    assert [(block.day, block.start, block.end) for block in blocks] == [(2, 4 * 60 + 56, 5 * 60 + 10)]
    notes = "\n".join(proposal.notes)
    assert "has 3 delivered in the hospital's system, and 0 given" in notes
    assert "Appointment passed over, as on none of the clinic's machines: 3" in notes
    assert "ServiceRequest passed over, as not the prescription of a phase: 2" in notes
    for kind in ("ActivityDefinition", "HealthcareService", "StructureDefinition", "Schedule", "Slot"):
        assert f"{kind} passed over, as neither" in notes


def test_a_patients_appointments_are_their_only_courses_sessions_but_a_scan_is_not(tmp_path):
    scan = appointment("scan", "P1", "A", "2026-03-26 09:00", activity="CT Sim")
    booked = [appointment(f"a{day}", "P1", "A", f"2026-03-{day} 09:30") for day in (26, 27)]
    accepted(department := clinic(tmp_path, scan, *booked))
    assert [session.start for session in department.schedule.sessions][:2] == [570, 570]
    assert counts(department) == {"K1": (4, 0, 0, 0, 4)}


def test_a_no_show_beside_its_cancelled_copy_is_read_once(tmp_path):
    accepted(clinic(tmp_path))
    lost = (appointment(own, "P1", "A", "2026-03-26 08:00", status=own) for own in ("cancelled", "noshow"))
    department = clinic(tmp_path, *lost)
    for _ in range(3):
        accepted(department, now="2026-03-27 07:00")
        assert counts(department) == {"K1": (4, 0, 0, 1, 4)}


def test_a_finished_phases_appointments_do_not_count_for_the_next(tmp_path):
    given = appointment("a", "P1", "A", "2026-03-23 08:00", status="fulfilled")
    phases = prescription("main", "P1", 1, status="completed"), prescription("boost", "P1", 3)
    proposal = accepted(
        department := clinic(tmp_path, given, *phases, courses="hospital.ndjson"), now="2026-03-24"
    )
    assert counts(department) == {"boost": (3, 0, 0, 0, 3)}
    assert any("could be of another of their courses" in note for note in proposal.notes)


def test_a_revised_prescription_is_the_same_course_and_a_draft_changes_nothing(tmp_path):
    def revising(name, old, fractions, **more):
        return prescription(name, "P1", fractions, replaces=[{"reference": f"ServiceRequest/{old}"}], **more)

    line = revising("second", "first", 6, status="revoked"), revising("third", "second", 7)
    department = clinic(
        tmp_path,
        *line,
        revising("fourth", "third", 9, status="draft"),
        treated("first", "P1", 0),
        courses="hospital.ndjson",
    )
    assert not any("delivered" in note for note in accepted(department).notes)
    assert counts(department) == {"first": (7, 0, 0, 0, 7)}


@pytest.mark.parametrize(("way", "visits", "last_day"), [("after", 8, 10), ("within", 5, 5), ("own", 8, 5)])
def test_phases_are_booked_as_the_clinic_says_and_never_guessed(tmp_path, way, visits, last_day):
    phases = prescription("main", "P1", 5), prescription("boost", "P1", 3, "Boost")
    with pytest.raises(rtsched.InputError, match="may share their visits"):
        accepted(clinic(tmp_path, *phases, courses="hospital.ndjson"))
    accepted(
        department := clinic(tmp_path, *phases, courses="hospital.ndjson", fhir=f'phases.boost = "{way}"')
    )
    sessions = department.schedule.sessions
    assert (len(sessions), max(session.day for session in sessions)) == (visits, last_day)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": "2026-03-26T08:00:00"}, "Appointment/x: start: Input should have timezone"),
        ({"end": "2026-03-26T07:00:00+01:00"}, "Appointment/x, end: is before the start"),
        ({"end": None}, "lacks its start or its end"),
        ({"status": "done"}, "Appointment/x: status"),
        ({"participant": "P1"}, "Appointment/x: participant"),
        ({"modifierExtension": [{"url": "urn:never"}]}, "modifier extension"),
        ({"serviceType": [{"text": "Qin"}]}, "may or may not be a treatment"),
        ({"resourceType": "APPOINTMENT"}, "is no resourceType"),
        ({"resourceType": 7}, "not FHIR"),
        ({"resourceType": "Bundle", "link": [{"relation": "next", "url": "more"}]}, "one page of a longer"),
    ],
)
def test_a_bad_resource_is_refused_with_its_place(tmp_path, change, message):
    clinic(tmp_path, appointment("x", "P1", "A", "2026-03-26 08:00") | change)
    assert message in command("department", "morning", tmp_path, "--now", MONDAY).refusal()


def test_a_file_that_is_cut_off_is_refused(tmp_path):
    clinic(tmp_path, appointment("x", "P1", "A", "2026-03-26 08:00"))
    (tmp_path / "hospital.ndjson").write_bytes((tmp_path / "hospital.ndjson").read_bytes()[:-9])
    assert "hospital.ndjson:3: is not JSON" in command("department", "morning", tmp_path).refusal()
