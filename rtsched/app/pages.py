"""The templates, and how they write days and times."""

import re
from collections.abc import Iterator
from datetime import date, datetime

from rtsched.app.plain_words import plainly
from rtsched.department.tasks import StaffTask
from rtsched.report.pages import template_environment
from rtsched.wording.causes import with_subject
from rtsched.wording.words import clock, listed

NAVIGATION = {
    "Today": "/",
    "Machines": "/machines",
    "Patients": "/patients",
    "Waiting list": "/waiting",
    "Enter news": "/news",
    "Hospital": "/hospital",
    "Figures": "/figures",
    "History": "/history",
}
_TO_SAY = (
    r"Do not come|Come |Also come|Next visit(?![^.]*as planned)|No visit is left|Course [^.]* moved from"
)
_PRESSING = re.compile(rf"(?:^|(?<=\. ))((?:{_TO_SAY}).*?\.(?= |$))")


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


def paragraphs(task: StaffTask) -> Iterator[tuple[list[str], str]]:
    """For each line of a task: the sentences that a patient must hear, and the rest."""
    for line in plainly(task.text).splitlines():
        is_bare = task.course and line.startswith(f"{task.course} ")
        parts = _PRESSING.split(f"Course {line}" if is_bare else capitalised(line))
        yield parts[1::2], " ".join(filter(None, map(str.strip, parts[::2])))


TEMPLATES = template_environment("rtsched.app")
TEMPLATES.filters.update(
    day=day, full_day=full_day, moment=moment, clock=clock, listed=listed, plainly=plainly
)
TEMPLATES.filters.update(paragraphs=paragraphs, with_subject=with_subject, capitalised=capitalised)
TEMPLATES.globals.update(navigation=NAVIGATION)
