"""What `rtsched department sync` prints. Its text may end up in a log, so only its JSON names patients."""

from typing import Any

from rtsched.runs.hospital.differences import Difference
from rtsched.runs.hospital.sync import SyncReport
from rtsched.wording.text_table import Column, text_table

_MOST_ROWS = 40
_SHOWN = ("action", "start", "machine", "appointment", "why")


def as_data(report: SyncReport) -> dict[str, Any]:
    counts = {name: getattr(report, name) for name in ("is_sending", "has_news", "received", "requests")}
    return counts | {
        "sent": list(map(Difference.to_dict, report.sent)),
        "unsent": list(map(Difference.to_dict, report.unsent)),
    }


def in_words(report: SyncReport) -> list[str]:
    lines = [
        f"Taken in: {report.received:,}. Sent: {len(report.sent):,}. "
        f"Not sent, or to check: {len(report.unsent):,}."
    ]
    listed = sorted((*(own for own in report.sent if own.why), *report.unsent), key=lambda own: not own.why)
    if listed:
        rows = [{name: row[name] for name in _SHOWN} for row in map(Difference.to_dict, listed[:_MOST_ROWS])]
        lines += ["", *text_table(rows, (Column(name, left=True) for name in _SHOWN)), ""]
        more = f"And {len(listed) - _MOST_ROWS:,} more. " if len(listed) > _MOST_ROWS else ""
        lines.append(f"{more}The app and --json list them all, with their patients.")
    if report.has_news:
        lines.append("There is news to plan for: see rtsched department morning.")
    if not report.is_sending:
        lines.append(
            "Nothing was sent. Once a plan is accepted, add --accept to begin sending to this server."
        )
    return lines
