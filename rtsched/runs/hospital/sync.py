"""One sync: write the server's changes where a morning reads them, and send the accepted plan."""

import time
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from filelock import FileLock, Timeout

from rtsched.department.events import Reading
from rtsched.department.ledger import miscounts
from rtsched.department.tables import Tables, tables_of
from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.settings import TableSettings
from rtsched.formats.days import Day, datetime_of
from rtsched.formats.names import folded
from rtsched.planning.intake.news import take_in
from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError, RunError
from rtsched.problem.instance import Instance
from rtsched.runs.department_clock import planning_moment
from rtsched.runs.department_tables import CLINIC_FILE, DepartmentTables
from rtsched.runs.hospital.differences import PROVISIONAL, Difference, DifferenceFinder
from rtsched.runs.hospital.linking import LinkedPlan
from rtsched.runs.hospital.mirror import DAY_SECONDS, HOSPITAL_FILE, Mirror
from rtsched.storage.disk import write_private
from rtsched.storage.record.hospital import HospitalRecord
from rtsched.storage.record.revisions import DepartmentRecord
from rtsched.wording.facts import miscounted

if TYPE_CHECKING:
    from rtsched.runs.hospital.client import FhirClient

DAYS_KEPT = 90
"""For how long a past appointment stays in the mirror."""
_NEWS = "There is news of this course that the plan has not taken in. Plan the morning."
_REFUSED = "The morning is refused, so nothing is sent. Plan it, to see why."
_NO_PATIENT = "The hospital's system has no patient with this course's id, or has several."
_MORE_DELIVERED = "The hospital's system counts more delivered fractions than the ledger. Settle that first."


@dataclass(frozen=True)
class SyncReport:
    """Where the department and the hospital's system stand.

    Attributes:
        is_sending: False until a sync with this server has been accepted.
        synced: When the server was last read, on the clinic's clock; None if it never was.
        has_news: Whether the tables hold news for a morning, other than of sessions that were given.
        unsent: What is not yet in the hospital's system. One without a `why` only waits for a sync.
        sent: What this sync wrote; without a sync, what was sent with a warning and is still to come.
        received: How many changes by others it took in.
        failure: Why the last sync stopped, if it did.
    """

    is_sending: bool
    synced: datetime | None
    has_news: bool = False
    unsent: tuple[Difference, ...] = ()
    sent: tuple[Difference, ...] = ()
    received: int = 0
    requests: int = 0
    failure: str = ""

    @property
    def needs_staff(self) -> bool:
        return any(own.why not in ("", PROVISIONAL) for own in (*self.unsent, *self.sent))


class HospitalLink:
    """A department's link, for one sync or one look. Raises InputError unless the clinic has one."""

    def __init__(
        self, folder: Path, record: DepartmentRecord, tables: DepartmentTables, now: Day | None
    ) -> None:
        self._folder = folder
        self._plans = record
        self._tables = tables
        self._given_now = now
        self._files = ClinicFiles(folder / CLINIC_FILE)
        self._clinic = self._files.settings
        if not self._clinic.fhir.url:
            raise InputError(f"{self._files.place('fhir')}: names no server; set url under [fhir]")
        if not self._reads_our_file("bookings", self._clinic.bookings):
            remedy = f'set file = "{HOSPITAL_FILE}" under [bookings], beside {CLINIC_FILE}'
            raise InputError(
                f"{self._files.place('bookings')}: a morning must read what a sync takes in; {remedy}"
            )

    def status(self) -> SyncReport:
        """As far as the last sync knew. Nothing is contacted or written."""
        self._open()
        report = self._compare({})
        earlier = {} if self._marks.get("revision") != self._revision else dict(self._marks.get("unsent", ()))
        unsent = [
            replace(own, why=own.why or earlier.get(f"{own.action} {own.appointment}", ""))
            for own in report.unsent
        ]
        warned = (
            Difference(**own | {"start": datetime.fromisoformat(own["start"])})
            for own in self._marks.get("warned", ())
        )
        return replace(report, unsent=tuple(unsent), sent=tuple(warned))

    def sync(self, accept: bool) -> SyncReport:
        from rtsched.runs.hospital.client import ServerBusy, connect

        try:
            with FileLock(self._folder / ".sync.lock", timeout=0, mode=0o600):
                self._open()
                if (pause := self._marks.get("not before", 0) - time.time()) > 0:
                    raise ServerBusy(pause)
                try:
                    with connect(self._clinic.fhir, self._folder) as client:
                        return self._exchange(client, accept)
                except (InputError, RunError) as error:
                    self._marks["failure"] = str(error)
                    self._marks["not before"] = error.until if isinstance(error, ServerBusy) else 0
                    raise
                finally:
                    # A mistyped address must not cost us what we know of the right server.
                    if "synced" in self._marks or not self._knew_another_server:
                        self._mirror.record.save()
        except Timeout:
            raise RunError(f"{self._folder}: another sync is running") from None
        except OSError as error:
            raise RunError(f"{error.filename or self._folder}: cannot be written: {error.strerror}") from None

    def _exchange(self, client: "FhirClient", accept: bool) -> SyncReport:
        from rtsched.runs.hospital.fetching import Fetcher
        from rtsched.runs.hospital.sending import Sender

        linked, record = self._linked, self._mirror.record
        fetcher = Fetcher(client, self._mirror, linked.last_fact if linked else 0)
        received = fetcher.poll(self._seconds - DAYS_KEPT * DAY_SECONDS, self._has_prescriptions)
        for key in [key for key in record.outbox if key in record.resources]:  # These updates never arrived.
            del record.outbox[key]
        self._marks.update(synced=self._now.isoformat(), failure="")
        patients, held = {}, {}
        if linked:
            to_come = [
                name
                for name, own in linked.sessions.items()
                if any(session.slot.start >= self._seconds for session in own)
            ]
            patients = fetcher.find_patients({linked.patients[name] for name in to_come})
            held = {name: _NO_PATIENT for name in to_come if folded(linked.patients[name]) not in patients}
            if accept:
                self._marks.setdefault("sending since", self._seconds)
        self._write_file()
        report = self._compare(held)
        if linked and report.is_sending and (ready := [own for own in report.unsent if not own.why]):
            sender = Sender(client, fetcher, linked, patients, lambda: self._plans.head() is linked.plan)
            sender.send(ready)
            self._write_file()
            unsent = (*(own for own in report.unsent if own.why), *sender.unsent)
            report = replace(report, sent=tuple(sender.sent), unsent=_in_order(unsent))
        warned = [*self._marks.get("warned", ()), *(own.to_dict() for own in report.sent if own.why)]
        self._marks["warned"] = [own for own in warned if datetime.fromisoformat(own["start"]) >= self._now]
        self._marks["revision"] = self._revision
        self._marks["unsent"] = [
            [f"{own.action} {own.appointment}", own.why] for own in report.unsent if own.why
        ]
        return replace(report, received=received, requests=client.requests)

    def _open(self) -> None:
        """Another server starts afresh, and all is read again if other things are wanted of it."""
        record, fhir = HospitalRecord(self._plans.database), self._clinic.fhir
        self._has_prescriptions = self._reads_our_file("courses", self._clinic.courses)
        is_other = record.marks.get("server") != (server := [fhir.url, fhir.profile])
        self._knew_another_server = is_other and "synced" in record.marks
        if is_other:
            record.clear()
        wanted = [dict(self._clinic.machines_by_spelling()), fhir.patient_identifier, self._has_prescriptions]
        if (before := record.marks.get("wanted")) != wanted:
            stale = (
                "ServiceRequest/",
                "Procedure/",
                *(("Patient/",) if before and before[1] != wanted[1] else ()),
            )
            for values, beginnings in ((record.marks, ("polled ",)), (record.resources, stale)):
                for name in [name for name in values if name.startswith(beginnings)]:
                    del values[name]
        record.marks.update(server=server, wanted=wanted)
        self._marks, self._mirror = record.marks, Mirror(record, self._clinic)
        head = self._plans.head()
        self._revision = head.number if head else 0
        self._linked = LinkedPlan(head, self._mirror) if head else None
        zone = ZoneInfo(self._mirror.zone)
        instance = head.state.instance if head else _bare_instance(self._clinic.first_day, zone)
        self._moment = planning_moment(instance, self._given_now, head)
        self._moment = max(self._moment, head.briefing.now) if head else self._moment
        self._now = datetime_of(instance.calendar, *self._moment)
        self._seconds = int(self._now.replace(tzinfo=zone).timestamp())
        if self._linked:
            self._linked.agree()

    def _write_file(self) -> None:
        if self._linked:
            self._linked.agree()
        self._mirror.record.save()
        content = self._mirror.as_file(self._linked.own_outdated_writes() if self._linked else set())
        if self._tables.first_changed({HOSPITAL_FILE: content}):
            write_private(self._folder / HOSPITAL_FILE, content)

    def _compare(self, held: dict[str, str]) -> SyncReport:
        """A course waits while a morning would learn something of it: the plan may then be wrong."""
        synced, linked = self._marks.get("synced"), self._linked
        since = self._marks.get("sending since")
        report = SyncReport(
            since is not None,
            synced and datetime.fromisoformat(synced),
            failure=self._marks.get("failure", ""),
        )
        if linked is None or not synced:
            return replace(report, has_news=bool(synced))
        checks = []
        try:
            source = self._tables.read()
            facts = take_in(
                linked.plan.working, [Reading(source.instance, source.fields)], self._moment
            ).charts.log.new
        except InputError:
            news = {
                "",
                *linked.courses,
                *(self._mirror.link(key).course for key in self._mirror.appointments),
            }
            held = dict.fromkeys(news, _REFUSED)
            checks.append(Difference("check", "", "", why=_REFUSED))
        else:
            news = {fact.course for fact in facts if (fact.kind, fact.status) != ("attendance", "given")}
            held = dict.fromkeys(news, _NEWS) | held
            delivered = (tables_of(source.instance) or Tables()).delivered
            for name, counts in miscounts(linked.plan.state, delivered, self._moment).items():
                appointment = next((session.appointment for session in linked.sessions[name]), "")
                why = miscounted("Its course" if appointment else "A course", *counts)
                checks.append(Difference("check", name, linked.patients[name], appointment, why=why))
                if counts[0] > counts[1]:
                    held.setdefault(name, _MORE_DELIVERED)
        found = DifferenceFinder(
            linked, self._seconds, self._seconds if since is None else since, held
        ).differences
        return replace(report, has_news=bool(news), unsent=_in_order((*checks, *found)))

    def _reads_our_file(self, section: str, table: TableSettings | None) -> bool:
        return table is not None and self._files.locate(section, table.file)[1] == HOSPITAL_FILE


def _bare_instance(first_day: date, zone: ZoneInfo) -> Instance:
    """Enough to tell the time, before any table can be read."""
    return Instance(1, (), (), Calendar(frozenset(range(7)), first_date=first_day, time_zone=zone.key))


def _in_order(differences: tuple[Difference, ...]) -> tuple[Difference, ...]:
    return tuple(sorted(differences, key=lambda own: (own.start or datetime.min, own.machine, own.course)))
