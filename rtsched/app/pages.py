"""The templates, and how they write days and times."""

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
TEMPLATES.globals.update(navigation=NAVIGATION)
