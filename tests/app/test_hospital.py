"""The screen of the link with the hospital's system."""

import pytest

from rtsched import events
from tests.hospital import medplum
from tests.hospital.medplum import patient, prescription, times, treated

NOW = "2026-03-23 07:00"


@pytest.fixture
def app(serve, tmp_path):
    """Staff have moved one of P1's sessions, P2's count is in dispute, and a move of P3's was refused."""
    if why := medplum.why_unavailable():
        pytest.skip(why)
    with medplum.running() as hospital:
        department = hospital.department(tmp_path / "ward")
        for number in (1, 2, 3):
            hospital.put(patient(f"P{number}"), prescription(f"K{number}", f"P{number}", 3))
        department.sync(NOW)
        department.accept(department.propose(now=NOW, policy="asap"))
        department.sync(NOW, accept=True)
        department.accept(department.propose([events.Absence("K3", "2026-03-24")], NOW))
        department.sync(NOW)
        hospital.put(hospital.at("P1", "2026-03-24") | times("2026-03-24 09:30"), treated("K2", "P2", 1))
        department.accept(department.propose([events.Absence("K3", "2026-03-25")], NOW))
        hospital.control(script=[{"on": "^PUT", "status": 403}])
        department.sync(NOW)
    return serve(tmp_path / "ward", NOW)


def test_staff_see_what_the_hospitals_system_lacks_and_why(app, page):
    page.open("/")
    page.press('nav a[href="/hospital"]')
    page.wait_for("#hospital")
    sections = " | ".join(page.texts("#hospital section"))
    assert "their change stands" in sections and "Tue 24 Mar 09:30" in sections
    assert "has 1 delivered" in sections and "answered 403" in sections
    assert page.violations() == []
