"""What a clinic's TOML file may say."""

from collections import Counter
from collections.abc import Callable
from dataclasses import fields
from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    ValidationInfo,
    field_validator,
)

from rtsched.formats.clinic import phrases
from rtsched.formats.clinic.periods import Period, periods
from rtsched.formats.clinic.phrases import Stretch
from rtsched.formats.dates import DAY_MINUTES, DateOrder, Dates
from rtsched.formats.fhir.settings import FhirSettings
from rtsched.formats.names import folded
from rtsched.formats.text import quoted
from rtsched.formats.toml_file import unknown_setting
from rtsched.problem.limits import MAX_CATEGORY, MAX_DAYS, MAX_MACHINES, MAX_WEIGHT, require_range
from rtsched.problem.objective import Objective, ObjectiveName, SumWeights
from rtsched.problem.promises import MAX_NOTICE
from rtsched.problem.rules import FirstWeek, Rules

ANNOUNCED_FIELDS = (
    *("hours_apart", "most_prolongation", "catch_up", "least_gap", "greatest_gap"),
    *("start_weekdays", "hard_due", "substitute_minutes", "gap_cost", "borrow", "first_week"),
)
"""A table that was set up before these fields existed may have a column of that name with another meaning."""
BY_MACHINE_FIELDS = ("minutes_by_machine", "first_minutes_by_machine")
COURSE_FIELDS = (
    *("course", "patient", "protocol", "category", "cancelled", "follows"),
    *("known", "release", "preparation_days", "preparation_working_days"),
    *("due", "due_days", "due_working_days"),
    *("sessions", "minutes", "first_minutes", "pattern", "interruptions"),
    *("machines", "excluded_machines", "preferred_machines"),
    *("available", "absent", "preferred_time", "doctor"),
    *BY_MACHINE_FIELDS,
    *ANNOUNCED_FIELDS,
)
PROTOCOL_FIELDS = tuple(name for name in COURSE_FIELDS if name not in ("course", "patient", "follows"))
TABLES = ("courses", "protocols", "bookings", "history")
"""The sections that each name a table's file."""
BOOKING_FIELDS = (
    *("machine", "date", "start", "end", "minutes", "centiseconds"),
    *("course", "patient", "status", "activity", "appointment"),
)
_YEARS = range(1900, 3000)
"""From a first day in these, each day that a course can reach has a date."""
_USUAL_CATEGORIES = {"urgent": 1, "palliative": 2, "radical": 3}


def category_number(text: str) -> int:
    """Reads a number from 1, or `urgent`, `palliative` or `radical`."""
    return _USUAL_CATEGORIES.get(folded(text)) or phrases.count(1, MAX_CATEGORY)(text)


def _categories(text: str) -> frozenset[int]:
    return frozenset(map(category_number, phrases.items(text)))


def _text(value: Any) -> str:
    """A setting as a cell would hold it, so that both are read in one way."""
    if isinstance(value, dict):
        raise ValueError("should be a value or a list, not a table")
    return "|".join(map(_text, value)) if isinstance(value, list) else str(value).strip()


def _phrase(read: Callable[[str], Any]) -> BeforeValidator:
    return BeforeValidator(lambda value: read(_text(value)))


def _hours_by_weekday(value: Any) -> dict[int | None, tuple[Stretch, ...]]:
    if not isinstance(value, dict):
        return {None: phrases.stretches(_text(value))}
    return {day: phrases.stretches(_text(value[days])) for days in value for day in phrases.weekdays(days)}


def _whole_days(text: str) -> list[date]:
    found = periods(text, Dates())
    if any(period.hours != phrases.WHOLE_DAY for period in found):
        raise ValueError("takes whole days, without hours")
    return [day for period in found for day in period.days]


def _first_day(day: date) -> date:
    if day.year not in _YEARS:
        raise ValueError(f"must lie in the years {_YEARS[0]} to {_YEARS[-1]}, not in {day.year}")
    return day


def _few_machines(machines: Any) -> Any:
    if isinstance(machines, dict):
        require_range("the number of machines", len(machines), 0, MAX_MACHINES)
    return machines


def _one_of(names: tuple[str, ...]) -> AfterValidator:
    def known(name: str) -> str:
        if name not in names:
            raise ValueError(unknown_setting(name, names))
        return name

    return AfterValidator(known)


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {quoted(name)}; examples are cp1251 and gbk") from None
    return name


Order = Annotated[DateOrder, _phrase(str.lower)]
Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Day = Annotated[date, _phrase(Dates().day)]
Days = Annotated[list[date], _phrase(_whole_days)]
Periods = Annotated[list[Period], _phrase(lambda text: periods(text, Dates()))]
Weekdays = Annotated[frozenset[int], _phrase(phrases.weekdays), Field(min_length=1)]
Hours = Annotated[dict[int | None, tuple[Stretch, ...]], BeforeValidator(_hours_by_weekday)]
"""By weekday; under None, for every working day."""
CourseField = Annotated[str, _one_of(COURSE_FIELDS)]
BookingField = Annotated[str, _one_of(BOOKING_FIELDS)]
SumTerm = Annotated[str, _one_of(tuple(term.name for term in fields(SumWeights)))]
Cost = Annotated[StrictInt, Field(ge=0, le=MAX_WEIGHT)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class MachineColumns(_Section):
    """What the cells mean, in a table that has a column for each machine."""

    preferred: Texts = []
    allowed: Texts = []
    excluded: Texts = []


class MinutesColumns(_Section):
    """Where the session lengths are, in a table that has a column for each machine."""

    file: Text | None = None
    sheet: Text | None = None
    key: Text | None = None
    """The column that names the course or the protocol, in another file or sheet."""
    headings: dict[str, Text] = {}
    """By machine. Without any, the columns that are named after machines."""


def _minutes_columns(value: Any) -> Any:
    """In the file, `true` takes every default, and the machines stand beside the other keys."""
    if isinstance(value, bool):
        return {} if value else None
    if not isinstance(value, dict):
        raise ValueError('should be true, or a table such as { sheet = "Lengths" } or { A = "Minutes on A" }')
    own = {key: value[key] for key in ("file", "sheet", "key") if key in value}
    return own | {"headings": {machine: value[machine] for machine in value if machine not in own}}


class TableSettings(_Section):
    file: str = Field(min_length=1)
    sheet: Text | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    date_order: Order | None = None
    escaped: bool = False
    columns: dict[str, Text] = {}
    values: dict[str, dict[str, Text]] = {}
    only: dict[str, Texts] = {}
    skip: dict[str, Texts] = {}


class BookingSettings(TableSettings):
    columns: dict[BookingField, Text] = {}
    values: dict[BookingField, dict[str, Text]] = {}


class ProtocolSettings(TableSettings):
    columns: dict[CourseField, Text] = {}
    values: dict[CourseField, dict[str, Text]] = {}
    machine_columns: MachineColumns | None = None
    minutes_columns: Annotated[MinutesColumns | None, BeforeValidator(_minutes_columns)] = None


class CourseSettings(ProtocolSettings):
    defaults: dict[CourseField, Text] = {}
    since: Day = date.min
    until: Day = date.max
    due_from_known: bool = False
    ignore_unknown_follows: bool = False
    missing: Literal["cancel", "keep"] = "cancel"


class HistorySettings(ProtocolSettings):
    """What is not set here is as in `[courses]`, but for the sheet and the dates that select rows."""

    defaults: dict[CourseField, Text] = {}
    since: Day = date.min
    until: Day = date.max


class PromiseSettings(_Section):
    times_ahead: Annotated[StrictInt, Field(ge=0, le=MAX_DAYS)] | None = None
    tolerance: Annotated[StrictInt, Field(ge=0, le=DAY_MINUTES)] = 0
    notice: Annotated[StrictInt, Field(ge=0, le=MAX_NOTICE)] = 60


class ReservedHours(_Section):
    """Hours that only some categories may use."""

    categories: Annotated[frozenset[int], _phrase(_categories), Field(min_length=1)]
    hours: Hours


Reservations = Annotated[
    list[ReservedHours], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class MachineSettings(_Section):
    hours: Hours | None = None
    overtime: Hours | None = None
    catch_up_hours: Hours | None = None
    reserved: Reservations | None = None
    aliases: Texts = []
    maintenance: Periods = []
    extra_hours: Periods = []


class DoctorSettings(_Section):
    weekdays: Weekdays | None = None
    absent: Days = []


class ClinicSettings(_Section):
    first_day: Annotated[Day, AfterValidator(_first_day)]
    last_start: Day | None = None
    folder: str = ""
    weekdays: Weekdays = frozenset(range(5))
    holidays: Days = []
    hours: Hours | None = None
    overtime: Hours = {}
    catch_up_hours: Hours = {}
    reserved: Reservations = []
    matched: list[Texts] = []
    partly_matched: list[Texts] = []
    transfer_minutes: StrictInt = Field(Rules.transfer_minutes, ge=0, le=DAY_MINUTES)
    objective: ObjectiveName = "weighted"
    overtime_cost: Cost = Objective.overtime_cost
    substitute_cost: Cost = Objective.substitute_cost
    machine_change_cost: Cost = Objective.machine_change_cost
    partial_change_cost: Cost = Objective.partial_change_cost
    fair: StrictBool = False
    sum_weights: dict[SumTerm, Cost] = {}
    weights: tuple[Annotated[StrictInt, Field(ge=1, le=MAX_WEIGHT)], ...] = (10, 3, 1)
    rules: FirstWeek = "standard"
    date_order: Order | None = None
    time_zone: ZoneInfo | None = None
    courses: CourseSettings
    protocols: ProtocolSettings | None = None
    bookings: BookingSettings | None = None
    history: HistorySettings | None = None
    promises: PromiseSettings = PromiseSettings()
    fhir: FhirSettings = FhirSettings()
    categories: dict[Annotated[int, Field(ge=1, le=MAX_CATEGORY)], dict[CourseField, Text]] = {}
    machines: Annotated[dict[str, MachineSettings], BeforeValidator(_few_machines)] = Field(min_length=1)
    doctors: dict[str, DoctorSettings] = {}

    def machines_by_spelling(self) -> dict[str, str]:
        """Each folded name or alias that stands for just one machine, with that machine."""
        machines = self.machines.items()
        pairs = {(folded(spelling), name) for name, own in machines for spelling in (name, *own.aliases)}
        counts = Counter(spelling for spelling, _ in pairs)
        return {spelling: name for spelling, name in pairs if counts[spelling] == 1}

    @field_validator("history")
    @classmethod
    def _like_courses(cls, history: HistorySettings | None, info: ValidationInfo) -> HistorySettings | None:
        if history is None or "courses" not in info.data:
            return history
        shared = HistorySettings.model_fields.keys() - history.model_fields_set - {"sheet", "since", "until"}
        return history.model_copy(update={name: getattr(info.data["courses"], name) for name in shared})
