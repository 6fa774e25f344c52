"""The templates, and how they write days and times."""

import re
from datetime import date, datetime

from rtsched.report.pages import template_environment
from rtsched.wording.causes import with_subject
from rtsched.wording.words import clock, listed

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


def capitalised(text: str) -> str:
    """Unlike Jinja's `capitalize`, it leaves the names in a sentence as they are."""
    return text[:1].upper() + text[1:]


def emphasised(text: str) -> list[tuple[str, bool]]:
    """A task's text in parts, each with whether it is what a patient must hear first."""
    return [(part, bool(number % 2)) for number, part in enumerate(_PRESSING.split(text))]


TEMPLATES = template_environment("rtsched.app")
TEMPLATES.filters.update(day=day, full_day=full_day, moment=moment, clock=clock, listed=listed)
TEMPLATES.filters.update(emphasised=emphasised, with_subject=with_subject, capitalised=capitalised)
TEMPLATES.globals.update(navigation=NAVIGATION)
