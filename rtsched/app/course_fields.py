"""A course's fields, in a planner's words, for a referral and for a changed prescription."""

from rtsched.app.entry import Field
from rtsched.app.visit import Visit

PATTERNS = ("daily", "every other day", "3 a week", "Mon, Wed, Fri", "weekly", "twice a day")


def course_fields(visit: Visit, *names: str) -> list[Field]:
    """Those of these names, but for a list from which this clinic has nothing to choose."""
    instance, choices = visit.department.instance, visit.department.choices()
    in_use = {course.protocol for course in instance.courses} - {""}
    categories = {*map(int, choices["category"]), *(course.category for course in instance.courses)}
    fields = (
        Field("patient", "Patient", hint="Name or number, as in your tables", is_needed=True),
        Field("course", "Course number", hint="One that no other course has", is_needed=True),
        Field("protocol", "Protocol", "select", options=choices["protocol"] or sorted(in_use)),
        Field(
            "category", "Category", "select", "1 is the most urgent", [*map(str, sorted(categories or {1}))]
        ),
        Field("sessions", "Fractions in all", "number"),
        Field("minutes", "Minutes a session", "number"),
        Field("first_minutes", "Minutes for the first", "number"),
        Field("release", "Ready from", "date"),
        Field("due", "Start by", "date"),
        Field("pattern", "Rhythm", hint="Such as daily, or 3 a week", options=PATTERNS),
        Field("interruptions", "Interruptions allowed", "number", "Planned days that it may skip"),
        Field("first_week", "First-week rule", "select", "No lets it start late in a week", ("yes", "no")),
        Field("doctor", "Doctor", "select", options=choices["doctor"]),
        Field("available", "Can come only", hint="Such as afternoon, or Mon-Thu"),
        Field("preferred_time", "Would like", hint="Such as morning, or 09:00-11:00"),
        Field("absent", "Away", hint="Such as 2026-03-16..2026-03-20"),
        Field("follows", "Follows course", hint="One that must end first"),
        Field("machines", "Machines that can treat it", "boxes", options=[*instance.machine_named]),
    )
    named = {field.name: field for field in fields if field.options or field.kind != "select"}
    return [named[name] for name in names if name in named]
