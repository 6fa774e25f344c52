import pytest

from rtsched.runs.hospital import client
from tests.hospital import medplum


@pytest.fixture(scope="session")
def server():
    if why := medplum.why_unavailable():
        pytest.skip(why)
    with medplum.running() as hospital:
        yield hospital


@pytest.fixture
def hospital(server, monkeypatch):
    monkeypatch.setattr(client, "PAUSES", (0.0,) * len(client.PAUSES))
    return server
