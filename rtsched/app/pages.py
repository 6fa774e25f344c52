"""The templates, and how they write days and times."""

import re
from datetime import date, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined

from rtsched.wording.words import clock, counted, listed

NAVIGATION = {
    "Today": "/",
    "Machines": "/machines",
    "Patients": "/patients",
    "Waiting list": "/waiting",
    "Enter news": "/news",
    "Figures": "/figures",
    "History": "/history",
}
_PRESSING = re.compile(
    r"((?:Do not come|Come |Also come|Next visit(?![^.]*as planned)|No visit is left)[^.]*)"
)


def day(value: date | str) -> str:
    """A date, or its ISO text, as "Wed 4 Mar"."""
    when = date.fromisoformat(value) if isinstance(value, str) else value
    return f"{when:%a} {when.day} {when:%b}"


def full_day(value: date | str) -> str:
    """The same with its year."""
    return f"{day(value)} {str(value)[:4]}"


def moment(value: datetime) -> str:
    """As "Wed 4 Mar 07:30"."""
    return f"{day(value)} {value:%H:%M}"


def emphasised(text: str) -> list[tuple[str, bool]]:
    """A task's text in parts, each with whether it is what a patient must hear first."""
    return [(part, bool(number % 2)) for number, part in enumerate(_PRESSING.split(text))]


TEMPLATES = Environment(
    loader=PackageLoader("rtsched.app"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.filters.update(
    day=day, full_day=full_day, moment=moment, clock=clock, counted=counted, listed=listed
)
TEMPLATES.filters.update(emphasised=emphasised)
TEMPLATES.globals.update(navigation=NAVIGATION)
