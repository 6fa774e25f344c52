"""A department and the Medplum server, one event at a time and then for weeks."""

import logging
import shutil
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

import rtsched
from rtsched import events
from tests.hospital import weeks
from tests.hospital.medplum import actors, appointment, patient, place, planned, prescription, times, treated
from tests.programs import rtsched as command

NOW = "2026-03-23 07:00"
TUESDAY = "2026-03-24"


def plan(department, *news, now=NOW):
    department.accept(department.propose(news, now, policy="asap"), "desk")


def id_on(department, day, course="K1"):
    rows = department.schedule.to_arrow().to_pylist()
    return next(row["appointment"] for row in rows if (row["course"], str(row["date"])) == (course, day))


def writes(hospital):
    return [own for own in hospital.control() if own["method"] != "GET" and own["url"] != "/token"]


def reasons(report):
    return " ".join(own.why for own in (*report.unsent, *report.sent))


@pytest.fixture
def unsent(hospital, tmp_path):
    """Two courses of three sessions, from Monday to Wednesday, that are accepted."""
    department = hospital.department(tmp_path / "ward")
    hospital.put(patient("P1"), patient("P2"), prescription("K1", "P1", 3), prescription("K2", "P2", 3))
    department.sync(NOW)
    plan(department)
    return department


@pytest.fixture
def ward(hospital, unsent):
    assert len(unsent.sync(NOW, accept=True).sent) == 6
    plan(unsent)
    hospital.control()
    return unsent


def settled(hospital, department, now=NOW):
    """Plan, and sync. Both sides must then agree."""
    plan(department, now=now)
    assert department.sync(now).unsent == ()
    assert hospital.standing() == planned(department)
    return hospital.standing()


def test_nothing_is_sent_until_a_sync_is_accepted_and_its_text_names_nobody(hospital, unsent, caplog):
    caplog.set_level(logging.DEBUG, "httpx")
    ended = command("department", "sync", unsent.__fspath__(), "--now", NOW)
    told = ended.out + ended.err + caplog.text
    assert (ended.status, ended.out.count("book "), writes(hospital)) == (0, 6, [])
    assert not [word for word in ("P1", "K1", "s3cret", "token-") if word in told]
    assert (
        len(
            command("department", "sync", unsent.__fspath__(), "--now", NOW, "--accept", "--json").json()[
                "sent"
            ]
        )
        == 6
    )
    assert hospital.standing() == planned(unsent)
    assert [hospital.faults(own["body"]) for own in writes(hospital)] == [{"medplum": [], "fhir": []}] * 6
    assert not [
        path
        for path in unsent._folder.iterdir()
        if b"s3cret" in path.read_bytes() or b"Secret" in path.read_bytes()
    ]


def test_a_sync_with_no_news_makes_four_requests_and_leaves_a_proposal_fresh(hospital, ward):
    proposal = ward.propose(now=NOW)
    report = ward.sync(NOW)
    assert (report.requests, len(hospital.control()), report.received, report.has_news) == (4, 4, 0, False)
    ward.accept(proposal)


@pytest.mark.parametrize("fault", [{"lost": True}, {"status": 500}, {"status": 504}])
def test_a_write_whose_reply_is_lost_is_not_made_twice(hospital, unsent, fault):
    hospital.control(script=[{"on": "^POST", "writes": True} | fault, {"on": "^PUT", "writes": True} | fault])
    unsent.sync(NOW, accept=True)
    plan(unsent, events.Move(id_on(unsent, TUESDAY), f"{TUESDAY} 09:30"))
    assert len(unsent.sync(NOW).sent) == 1
    assert [place(own) for own in hospital.appointments()] == planned(unsent)


def test_a_change_by_staff_just_before_our_update_stands(hospital, ward):
    theirs = hospital.at("P1", TUESDAY) | times(f"{TUESDAY} 09:00")
    plan(ward, events.Move(id_on(ward, TUESDAY), f"{TUESDAY} 09:30"))
    hospital.control(script=[{"on": "^PUT", "staff": theirs}])
    assert "their change stands" in reasons(ward.sync(NOW))
    assert [own["status"] for own in writes(hospital)] == [412]
    assert place(theirs) in settled(hospital, ward)


def test_a_time_with_seconds_is_the_session_of_that_minute(hospital, ward):
    hospital.put(hospital.at("P1", TUESDAY) | times(f"{TUESDAY} 09:00:30.507"))
    ward.sync(NOW)
    assert len(settled(hospital, ward)) == 6


def test_a_deleted_appointment_is_taken_for_cancelled_when_its_day_is_written(hospital, ward):
    hospital.http.delete(f"/staff/Appointment/{hospital.at('P1', TUESDAY)['id']}").raise_for_status()
    plan(ward, events.Move(id_on(ward, TUESDAY, "K2"), f"{TUESDAY} 09:30"))
    assert len(ward.sync(NOW).sent) == 1
    days = [when[:10] for name, _, when in settled(hospital, ward) if name == "P1"]
    assert len(days) == 3 and TUESDAY not in days


def test_a_booking_made_after_the_poll_is_not_overlapped(hospital, ward):
    plan(ward, events.Move(id_on(ward, TUESDAY), f"{TUESDAY} 09:30", "B"))
    hospital.control(
        script=[
            {"on": "^GET.*Procedure", "staff": appointment("qa", "", "B", f"{TUESDAY} 09:40", activity="QA")}
        ]
    )
    assert "another appointment then" in reasons(ward.sync(NOW))
    assert writes(hospital) == []


def test_two_patients_can_change_places(hospital, ward):
    first, second = (place(hospital.at(name, TUESDAY)) for name in ("P1", "P2"))
    for course, (_, machine, start) in (("K1", ("", "B", f"{TUESDAY} 09:45")), ("K2", first), ("K1", second)):
        plan(ward, events.Move(id_on(ward, TUESDAY, course), start, machine))
    assert ("P2", *first[1:]) in settled(hospital, ward)


def test_staff_can_move_an_appointment_back_to_where_we_took_it_from(hospital, ward):
    before = hospital.at("P1", TUESDAY)
    plan(ward, events.Move(id_on(ward, TUESDAY), f"{TUESDAY} 09:30"))
    ward.sync(NOW)
    hospital.put(before)
    assert ward.sync(NOW).sent == ()
    assert place(before) in settled(hospital, ward)
    plan(ward, events.Move(id_on(ward, TUESDAY), f"{TUESDAY} 09:45"))
    assert place(before) not in settled(hospital, ward)


def test_an_undo_restores_what_we_cancelled_but_not_what_staff_moved(hospital, ward):
    before = hospital.standing()
    plan(ward, events.Cancellation("K1"))
    assert [own.action for own in ward.sync(NOW).sent] == ["cancel"] * 3
    ward.undo("desk", NOW)
    assert settled(hospital, ward) == before

    hospital.put(moved := hospital.at("P2", TUESDAY) | times(f"{TUESDAY} 09:00"))
    ward.sync(NOW)
    plan(ward)
    ward.sync(NOW)
    ward.undo("desk", NOW)
    assert ward.sync(NOW).sent == ()
    assert place(moved) in settled(hospital, ward)


@pytest.mark.parametrize("loss", ["noshow", "cancelled", "moved and missed"])
def test_a_lost_session_is_made_up_once(hospital, ward, loss):
    elsewhere = times("2026-03-22 08:00") | {"status": "noshow"}
    hospital.put(hospital.at("P1", "2026-03-23") | (elsewhere if " " in loss else {"status": loss}))
    hospital.put(hospital.at("P2", "2026-03-23") | {"status": "fulfilled"})
    assert ward.sync(TUESDAY).has_news
    assert [when[8:10] for name, _, when in settled(hospital, ward, TUESDAY) if name == "P1"] == [
        "24",
        "25",
        "26",
    ]


def test_a_treatment_at_a_time_that_we_had_given_up_counts_and_is_not_overwritten(hospital, ward):
    plan(ward, events.Downtime("A", "2026-03-23"), events.Downtime("B", "2026-03-23"))
    hospital.put(*(hospital.at(name, "2026-03-23") | {"status": "fulfilled"} for name in ("P1", "P2")))
    assert ward.sync(TUESDAY).sent == ()
    assert len(settled(hospital, ward, TUESDAY)) == 6
    assert ward.ledger()["given"].to_pylist() == [1, 1]


def test_appointments_that_staff_had_typed_are_adopted_and_others_stop_the_course(hospital, unsent):
    typed = [own for own in planned(unsent) if own[0] == "P1"]
    hospital.put(*(appointment(f"typed-{number}", *own) for number, own in enumerate(typed)))
    hospital.put(appointment("other", "P2", "B", f"{TUESDAY} 09:30"))
    assert unsent.sync(NOW, accept=True).sent == ()
    assert len(settled(hospital, unsent)) == len(hospital.appointments()) == 6


def test_a_read_only_appointment_is_listed_and_its_course_gets_no_further_one(hospital, ward):
    locked = [{"url": "http://varian.com/fhir/v1/StructureDefinition/readOnly", "valueBoolean": True}]
    hospital.put(hospital.at("P1", TUESDAY) | {"modifierExtension": locked})
    plan(ward, events.Absence("K1", TUESDAY))
    assert "allows no change" in reasons(ward.sync(NOW))
    assert len(hospital.standing()) == 6


def test_a_delivered_count_that_disagrees_is_listed_and_never_settled(hospital, unsent):
    hospital.put(treated("K1", "P1", 2))
    ended = command("department", "sync", unsent.__fspath__(), "--now", NOW, "--accept")
    assert ended.status == 1 and "has 2 delivered in the hospital's system, and 0 given" in ended.out
    assert f"{id_on(unsent, '2026-03-23')}  Its course has 2" in ended.out
    assert {name for name, _, _ in hospital.standing()} == {"P2"}
    assert unsent.ledger()["booked"].to_pylist() == [3, 3]


@pytest.mark.parametrize("status", ["entered-in-error", "draft"])
def test_a_prescription_that_is_taken_back_has_no_sessions_until_it_is_active(hospital, ward, status):
    for stated, sessions in ((status, 0), ("active", 3)):
        hospital.put(prescription("K1", "P1", 3, status=stated), prescription("K3", "P2", 2, status=status))
        ward.sync(NOW)
        assert [name for name, _, _ in settled(hospital, ward)] == ["P1"] * sessions + ["P2"] * 3


def test_a_prescription_that_is_revoked_and_written_anew_is_refused_until_confirmed(hospital, ward):
    hospital.put(prescription("K1", "P1", 3, status="revoked"), prescription("K3", "P1", 3))
    ward.sync(NOW)
    morning = ("department", "morning", ward.__fspath__(), "--now", NOW, "--accept")
    ended = command(*morning)
    assert ended.status == 2 and "does not say that it replaces the patient's revoked K1" in ended.err
    with open(Path(ward, "clinic.toml"), "a") as settings:
        settings.write('\n[fhir.phases]\n"K3" = "own"\n')
    assert command(*morning).status == 0
    assert {row["course"]: row["booked"] for row in ward.ledger().to_pylist()}["K3"] == 3


def test_an_appointment_that_is_laid_over_a_session_is_listed_until_the_session_moves(hospital, ward):
    hospital.put(patient("P9"), appointment("over", "P9", *place(hospital.at("P2", TUESDAY))[1:]))
    hospital.put(appointment("image", *place(hospital.at("P1", TUESDAY)), activity="Imaging"))
    report = ward.sync(NOW)
    assert report.needs_staff and [own.appointment for own in report.unsent] == [id_on(ward, TUESDAY, "K2")]
    hospital.put(appointment("image", "P1", "A", f"{TUESDAY} 09:45", status="cancelled"))
    ward.sync(NOW)
    plan(ward)
    assert ward.sync(NOW).unsent == ()


def test_a_fraction_given_before_the_prescription_changed_patient_is_listed(hospital, ward):
    hospital.put(hospital.at("P1", "2026-03-23") | {"status": "fulfilled"})
    hospital.put(patient("P3"), prescription("K1", "P3", 3))
    ward.sync(TUESDAY)
    plan(ward, now=TUESDAY)
    assert "now has another patient" in reasons(ward.sync(TUESDAY))


def test_a_refused_morning_names_the_hospitals_appointment(hospital, ward):
    hospital.put(appointment("extra", "P1", "B", "2026-03-27 09:00"))
    assert ward.sync(NOW).needs_staff
    with pytest.raises(rtsched.InputError, match="Appointment/extra: course K1 would have more than its 3"):
        plan(ward)


@pytest.mark.parametrize("aria", [True, False])
def test_provisional_times_go_as_pending_or_not_at_all(hospital, tmp_path, aria):
    department = hospital.department(tmp_path, aria, more="[promises]\ntimes_ahead = 1")
    hospital.put(patient("P1"), prescription("K1", "P1", 4))
    department.sync(NOW)
    plan(department)
    assert not department.sync(NOW, accept=True).needs_staff
    assert [own["status"] for own in hospital.appointments()] == ["booked"] * 2 + ["pending"] * (
        0 if aria else 2
    )
    plan(department, now=TUESDAY)
    department.sync(TUESDAY)
    assert [own["status"] for own in hospital.appointments()] == ["booked"] * 3 + ["pending"] * (
        0 if aria else 1
    )


def test_a_change_between_two_pages_hides_no_appointment(hospital, tmp_path):
    department = hospital.department(tmp_path, pageSize=2)
    others = [
        appointment(f"qa-{day}", "", "A", f"2026-03-{day} 09:00", activity="QA") for day in range(23, 28)
    ]
    hospital.put(*others)
    hospital.control(
        script=[{"on": "Appointment.*_offset", "staff": others[0] | {"participant": actors("", "B")}}]
    )
    department.sync(NOW)
    assert [len(machine.blocks) for machine in department.instance.machines] == [4, 1]


def test_retry_after_is_honoured_within_a_sync_and_by_the_next(hospital, ward):
    hospital.control(
        script=[{"on": "^GET", "status": 429, "headers": {"Retry-After": wait}} for wait in ("1", "900")]
    )
    began = time.monotonic()
    for _ in range(2):
        with pytest.raises(rtsched.RunError, match="left alone"):
            ward.sync(NOW)
    assert time.monotonic() - began >= 1
    assert [own["status"] for own in hospital.control()] == [200, 429, 429]
    assert "left alone" in ward.sync_status(NOW).failure


def edit(department, old, new):
    toml = department._folder / "clinic.toml"
    toml.write_text(toml.read_text().replace(old, new))


def test_typos_in_the_link_are_explained_and_lose_nothing(hospital, ward, monkeypatch):
    plan(ward, events.Move(id_on(ward, TUESDAY), f"{TUESDAY} 09:30"))
    for right, typo, remedy in (("/r4", "/r4/metadata", "url is"), ("token_url", "#token", "token_url")):
        edit(ward, right, typo)
        with pytest.raises(rtsched.RunError, match=f"check .*{remedy}"):
            ward.sync(NOW)
        edit(ward, typo, right)
    edit(ward, "[fhir]", typo := '[fhir]\npatient_system = "urn:mrn"')
    with pytest.raises(rtsched.InputError, match="patient_system: no patient"):
        ward.sync(NOW)
    edit(ward, typo, "[fhir]")
    monkeypatch.setenv("RTSCHED_FHIR_CLIENT_SECRET", "\udcff")
    with pytest.raises(rtsched.RunError, match="gives no token"):
        ward.sync(NOW)
    monkeypatch.setenv("RTSCHED_FHIR_CLIENT_SECRET", "s3cret\r\n")
    assert [own.action for own in ward.sync(NOW).sent] == ["move"]


@contextmanager
def second_server(tls=None):
    """It notes each request, and refuses it."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(403)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()


def test_no_other_host_is_contacted(hospital, ward, monkeypatch):
    with second_server() as (url, asked):
        monkeypatch.setenv("HTTP_PROXY", url)
        redirect = {"on": "^GET", "status": 307, "headers": {"Location": f"{url}/Appointment"}}
        for scene in ({"script": [redirect]}, {"pageSize": 1, "nextBase": url}):
            hospital.control(**scene)
            with pytest.raises(rtsched.RunError, match="another host"):
                ward.sync(NOW)
    assert asked == []


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_tls_is_verified(hospital, ward, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "ca.pem"
    making = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*making.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    with second_server(tls) as (url, asked):
        edit(ward, f"{hospital.url}/fhir", f"{url}/fhir")
        with pytest.raises(rtsched.RunError, match="not trusted"):
            ward.sync(NOW)
        assert asked == []
        edit(ward, "[fhir]", f'[fhir]\nca_file = "{certificate}"')
        with pytest.raises(rtsched.RunError, match="403"):
            ward.sync(NOW)
    assert not ward.sync_status(NOW).is_sending


def test_a_server_that_hangs_or_a_wrong_secret_ends_the_sync(hospital, ward, monkeypatch):
    edit(ward, "[fhir]", "[fhir]\ntimeout = 0.1")
    hospital.control(script=[{"on": "^GET", "hangs": True}] * 5)
    with pytest.raises(rtsched.RunError, match="does not answer"):
        ward.sync(NOW)
    edit(ward, "timeout = 0.1", "")
    monkeypatch.setenv("RTSCHED_FHIR_CLIENT_SECRET", "wrong")
    with pytest.raises(rtsched.RunError, match="gives no token"):
        ward.sync(NOW)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\nurl = ", "\n# ", "names no server"),
        ('\nurl = "http://', '\nurl = "ftp://', "begins with https://"),
        ('\nurl = "http://', '\nurl = "http://ward:s3cret@', "secrets come from the environment"),
        ('[bookings]\nfile = "hospital.ndjson"', "", 'set file = "hospital.ndjson"'),
    ],
)
def test_a_link_that_is_not_set_up_contacts_nothing(hospital, tmp_path, old, new, message):
    edit(hospital.department(tmp_path), old, new)
    refusal = command("department", "sync", tmp_path).refusal()
    assert (message in refusal, "s3cret" in refusal, hospital.control()) == (True, False, [])


@pytest.mark.parametrize("seed", [0, 21])
def test_after_weeks_of_changes_and_faults_each_patient_has_had_their_fractions(hospital, tmp_path, seed):
    answers = weeks.play(hospital, tmp_path, seed, kills=seed == 0)
    assert all(answers[kind] for kind in ("lost", 401, 412, 429, 500, "moved by staff")), answers
    assert answers["killed"] == (seed == 0)
