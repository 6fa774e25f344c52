"""What staff can tell a department. Fields and periods are written as in the clinic's file."""

from rtsched.department.events import (
    Absence,
    AgreedStart,
    Amendment,
    Attendance,
    Cancellation,
    Downtime,
    ExtraHours,
    Move,
    Rebooking,
    Referral,
    Retraction,
)

__all__ = [
    "Absence",
    "AgreedStart",
    "Amendment",
    "Attendance",
    "Cancellation",
    "Downtime",
    "ExtraHours",
    "Move",
    "Rebooking",
    "Referral",
    "Retraction",
]
