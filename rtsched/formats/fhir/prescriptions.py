"""Prescriptions and delivered counts, as CodeX Radiation Therapy gives them. Each phase is a course."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from pydantic import Field

from rtsched.formats.fhir.resources import (
    Concept,
    Element,
    Json,
    Resource,
    ResourceReference,
    Resources,
    key_of,
    parsed,
)
from rtsched.formats.fhir.settings import FhirSettings
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.problem.errors import InputError
from rtsched.problem.grouping import grouped

PHASE = "1222565005"
"""SNOMED's code for a treatment phase."""
_NOT_IN_FORCE = ("draft", "entered-in-error", "unknown")
_STOPPED = ("revoked", "completed", "on-hold")


class Coded(Resource):
    code: Concept = Field(default_factory=Concept)
    intent: str = ""
    status: str = ""
    based_on: list[ResourceReference] = []

    @property
    def is_prescription(self) -> bool:
        return self.code.has(PHASE) and self.intent == "original-order"


class Timing(Element):
    code: Concept = Field(default_factory=Concept)
    repeat: Json = {}


class PhasePrescription(Coded):
    subject: ResourceReference
    replaces: list[ResourceReference] = []
    authored_on: str = ""
    priority: str = ""
    do_not_perform: bool = False
    occurrence_timing: Timing = Field(default_factory=Timing)
    body_site: list[Concept] = []

    @property
    def protocol(self) -> str:
        """The name that the doctor gave it, or else its site."""
        names = (identifier.value for identifier in self.identifier if identifier.use == "usual")
        return next(names, "") or next((site.words for site in self.body_site), "")


@dataclass
class PrescribedCourses:
    rows: dict[int, dict[str, str]] = field(default_factory=dict)
    """The cells of each course, by the number of its prescription in the file."""
    course_of: dict[str, str] = field(default_factory=dict)
    """By the id of any of its prescriptions."""
    notes: list[str] = field(default_factory=list)
    passed_over: dict[int, str] = field(default_factory=dict)


def course_names(resources: Resources) -> dict[str, str]:
    """By a prescription's id, that of the first which it revises. So a revision is no new course."""
    replaced = {}
    for _, resource in resources:
        if resource["resourceType"] == "ServiceRequest" and parsed(Coded, resource).is_prescription:
            own = parsed(PhasePrescription, resource)
            earlier = [resources.target(reference)[1] for reference in own.replaces]
            if not own.id or len(earlier) > 1 or "" in earlier:
                raise InputError(
                    f"{key_of(resource)}: needs an id, and may replace one prescription, by its id"
                )
            replaced[own.id] = earlier[0] if earlier else ""
    names: dict[str, str] = {}
    for own_id in replaced:
        line = [own_id]
        while before := replaced.get(line[-1]):
            if before in line:
                raise InputError(
                    f"ServiceRequest/{own_id}: its prescriptions replace one another in a circle"
                )
            line.append(before)
        names |= dict.fromkeys(line, line[-1])
    return names


def delivered_counts(resources: Resources) -> dict[str, int]:
    """By course, the fractions of its treated phases. Those of volumes and whole courses are not used."""
    names, counts = course_names(resources), Counter[str]()
    for _, resource in resources:
        if resource["resourceType"] == "Procedure" and (phase := parsed(Coded, resource)).code.has(PHASE):
            count = phase.extended("/codexrt-radiotherapy-fractions-delivered").count
            courses = {names.get(resources.target(reference)[1], "") for reference in phase.based_on} - {""}
            for course in courses if count is not None and phase.status != "entered-in-error" else ():
                counts[course] += count or 0
    return dict(counts)


def read_prescriptions(resources: Resources, settings: FhirSettings) -> PrescribedCourses:
    found = PrescribedCourses(course_of=course_names(resources))
    stated, not_in_force = {}, {}
    for number, resource in resources:
        if resource["resourceType"] == "ServiceRequest":
            if not parsed(Coded, resource).is_prescription:
                found.passed_over[number] = "not the prescription of a phase"
            elif (own := parsed(PhasePrescription, resource)).status in _NOT_IN_FORCE:
                found.passed_over[number] = "a draft, or entered in error"
                not_in_force[found.course_of[own.id]] = number
            elif own.status not in ("active", *_STOPPED):
                raise InputError(f"{key_of(resource)}: status: is none of FHIR's")
            else:
                own.require_understood(key_of(resource))
                stated[number] = own
    latest = {}
    for name, numbers in grouped(stated, lambda number: found.course_of[stated[number].id]).items():
        number = _latest(numbers, stated, resources)
        own = latest[number] = stated[number]
        found.passed_over |= dict.fromkeys(set(numbers) - {number}, "replaced by another")
        count = own.extended("/codexrt-radiotherapy-fractions-prescribed").count
        is_stopped = own.status in _STOPPED or own.do_not_perform
        timing = own.occurrence_timing
        if not is_stopped and (count is None or (timing.repeat and not timing.code.words)):
            lacking = (
                "its number of fractions"
                if count is None
                else "its rhythm in words, in occurrenceTiming.code"
            )
            raise InputError(f"ServiceRequest/{own.id}: lacks {lacking}")
        found.rows[number] = {
            "course": name,
            "patient": resources.patient(own.subject, settings.patient_identifier),
            "protocol": own.protocol,
            "known": min(filter(None, (stated[other].authored_on for other in numbers)), default=""),
            "sessions": "" if count is None else str(count),
            "pattern": timing.code.words,
            "priority": own.priority,
            "cancelled": "yes" if is_stopped else "",
        }
        if own.status == "on-hold":
            found.notes.append(f"course {name} is on hold, so it has no sessions until it is active again")
        elif own.replaces and not is_stopped:
            found.notes.append(f"course {name} is revised: its {count} fractions include those already given")
    for phases in _phases_by_course(latest, found, resources):
        _order_phases(phases, latest, found, settings)
    _require_no_reissue(latest, found, settings)
    # Such a course may have been booked before, and merely leaving the list cancels nothing.
    for name in not_in_force.keys() - {row["course"] for row in found.rows.values()}:
        found.rows[not_in_force[name]] = {"course": name, "cancelled": "yes"}
    found.rows = dict(sorted(found.rows.items()))
    return found


def _require_no_reissue(
    latest: dict[int, PhasePrescription], found: PrescribedCourses, settings: FhirSettings
) -> None:
    """A prescription that is revoked and written anew may be meant to include what was given."""
    rows = found.rows
    alike = grouped(rows, lambda number: (rows[number]["patient"], folded(rows[number]["protocol"])))
    for numbers in alike.values():
        revoked = [rows[number]["course"] for number in numbers if latest[number].status == "revoked"]
        for number in numbers if revoked else ():
            own, row = latest[number], rows[number]
            if not row["cancelled"] and not _stated_way(own, row["course"], settings):
                raise InputError(
                    f"ServiceRequest/{own.id}: does not say that it replaces the patient's revoked "
                    f"{revoked[-1]}, so its {row['sessions']} fractions would add to any given there. "
                    f'Ask the doctor. If that is meant, put "{row["course"]}" = "own" under [fhir.phases]; '
                    "if not, the prescription must name the old one in `replaces`"
                )


def _stated_way(own: PhasePrescription, course: str, settings: FhirSettings) -> str:
    """What `[fhir.phases]` says of a prescription, under any of its names; empty if nothing."""
    ways = {folded(name): way for name, way in settings.phases.items()}
    labels = (own.id, course, *(label.value for label in own.identifier), own.protocol)
    return next((ways[folded(label)] for label in labels if folded(label) in ways), "")


def _latest(numbers: list[int], stated: dict[int, PhasePrescription], resources: Resources) -> int:
    """Of a course's prescriptions, the one in force."""
    replaced = {resources.target(old)[1] for number in numbers for old in stated[number].replaces}
    last = [number for number in numbers if stated[number].id not in replaced]
    active = [number for number in last if stated[number].status == "active"]
    if len(active) > 1:
        both = " and ".join(stated[number].id for number in active)
        raise InputError(f"the prescriptions {both} are both active, and revise the same one")
    return (active or last)[-1]


def _phases_by_course(
    latest: dict[int, PhasePrescription], found: PrescribedCourses, resources: Resources
) -> Iterator[list[int]]:
    """A patient's phases that are based on one prescription of a whole course, the oldest first."""

    def whole(number: int) -> tuple[str, ...]:
        bases = sorted(resources.target(reference)[1] for reference in latest[number].based_on)
        return found.rows[number]["patient"], *bases

    in_order = sorted(
        found.rows, key=lambda number: (found.rows[number]["known"], found.rows[number]["course"])
    )
    yield from grouped(in_order, whole).values()


def _order_phases(
    phases: list[int], latest: dict[int, PhasePrescription], found: PrescribedCourses, settings: FhirSettings
) -> None:
    """FHIR does not say whether phases follow one another or share their visits, so the clinic must."""

    def way_of(number: int) -> str:
        return _stated_way(latest[number], found.rows[number]["course"], settings)

    by_way = grouped((number for number in phases if not found.rows[number]["cancelled"]), way_of)
    if len(unsaid := by_way.get("", [])) > 1:
        names = " and ".join(f"{latest[number].id} ({quoted(latest[number].protocol)})" for number in unsaid)
        remedy = 'under [fhir.phases], say for all but one whether it is "after", "within" or "own"'
        raise InputError(f"the phases {names} are one patient's, and may share their visits; {remedy}")

    def sessions(number: int) -> int:
        return int(found.rows[number]["sessions"] or 0)

    leader = max((*unsaid, *by_way.get("own", ())), key=sessions, default=None)
    for number in by_way.get("after", ()):
        found.rows[number]["follows"] = "" if leader is None else found.rows[leader]["course"]
        leader = number
    within = by_way.get("within", [])
    hosts = (number for number in phases if latest[number].status != "revoked" and way_of(number) != "within")
    visits = max(map(sessions, hosts), default=0)
    for number in within:
        if sessions(number) > visits:
            cause = f"has {sessions(number)} fractions, and the phase whose visits it shares has {visits}"
            raise InputError(f"ServiceRequest/{latest[number].id}: {cause}")
        found.rows[number]["cancelled"] = "yes"
        found.notes.append(
            f"phase {latest[number].id} is given within another's visits, and has none of its own"
        )
