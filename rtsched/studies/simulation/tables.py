"""The comparison of policies, for people."""

from rtsched.report.tables import ReportTable
from rtsched.studies.simulation.figures import PolicyOutcome, Row


def comparison(outcomes: list[PolicyOutcome]) -> list[ReportTable]:
    """Three tables: the totals, the waits by category, and the use of each machine."""
    waits = [row for outcome in outcomes for row in outcome.waits()]
    scenarios = list(dict.fromkeys(outcome.scenario for outcome in outcomes))
    waits.sort(key=lambda row: (scenarios.index(row["scenario"]), row["category"]))
    tables = {
        "In all": (
            "Weighted wait is in days, weighted by category. Hindsight is the best plan found with every "
            "arrival known from the start. Use is of regular hours, existing bookings included.",
            list(map(_totals, outcomes)),
        ),
        "By category": ("Waits are in days from release. 95% wait no longer than p95.", waits),
        "Machine use": ("In per cent, over the days on which the courses arrive.", list(map(_use, outcomes))),
    }
    hidden = {"scenario"} if len(scenarios) == 1 else set()
    return [
        ReportTable(title, note, [{name: row[name] for name in row if name not in hidden} for row in rows])
        for title, (note, rows) in tables.items()
    ]


def _totals(outcome: PolicyOutcome) -> Row:
    waits = list(outcome.waits())
    return {
        "scenario": outcome.scenario,
        "policy": outcome.policy,
        **{
            name: sum(row[name] for row in waits) for name in ("courses", "left_out", "late", "weighted_wait")
        },
        "use_%": _share(list(outcome.use())),
    }


def _use(outcome: PolicyOutcome) -> Row:
    shares = {f"{row['machine']} %": _share([row]) for row in outcome.use()}
    return {"scenario": outcome.scenario, "policy": outcome.policy, **shares}


def _share(machines: list[Row]) -> float | None:
    open_minutes = sum(row["open_minutes"] for row in machines)
    return 100 * sum(row["used_minutes"] for row in machines) / open_minutes if open_minutes else None
