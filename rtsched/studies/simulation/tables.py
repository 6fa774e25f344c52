"""The comparison of policies, for people."""

from rtsched.problem.objective import STEADY_MINUTES
from rtsched.report.tables import ReportTable
from rtsched.studies.simulation.figures import PolicyOutcome, Row, use_percent
from rtsched.studies.simulation.seeds import WHAT_SEEDS_VARY, intervals, means

_WHOSE = ("scenario", "policy")
_IN_ALL = ("courses", "left_out", "late", "weighted_wait", "use_percent", "on_time_percent", "mean_wait")
_SERVICE = ("mean_notice", "idle_minutes", "steady_percent")
_FROM_RELEASE = ("category", "courses", "left_out", "mean_wait", "p95_wait", "longest_wait", "late")
_FROM_KNOWN = ("mean_wait_from_known", "longest_wait_from_known")
_NOTICE = ("mean_notice", "least_notice")


def overview(outcomes: list[PolicyOutcome]) -> list[ReportTable]:
    """The tables that the console shows. Each figure is the mean over the seeds."""
    totals = means([outcome.totals for outcome in outcomes])
    service = _SERVICE if outcomes[0].result.instance.is_clinic else _SERVICE[:-1]
    spread = [
        row | {"category": str(row["category"] or "all"), "figure": _heading(row["figure"]).replace("_", " ")}
        for row in intervals(outcomes)
        if _is_known_apart(outcomes) or row["figure"] not in _FROM_KNOWN
    ]
    tables = [
        _table(
            outcomes,
            "In all",
            "Weighted wait is in days, weighted by category. Hindsight is the best plan found with every "
            "arrival known from the start. Use is of regular hours, existing bookings included. "
            "A course that is left out is not on time.",
            totals,
            (*_IN_ALL, *(_FROM_KNOWN[:1] if _is_known_apart(outcomes) else ())),
        ),
        _table(
            outcomes,
            "By category",
            "Waits are in days from release. 95% wait no longer than p95.",
            _by_category(outcomes),
            (*_FROM_RELEASE, "weighted_wait"),
        ),
        _table(
            outcomes,
            "Waits from known",
            "In days from when the centre learnt of a course.",
            _by_category(outcomes) if _is_known_apart(outcomes) else [],
            ("category", *_FROM_KNOWN),
        ),
        _table(
            outcomes,
            "Notice, idle minutes and steadiness",
            "Notice is the days from a booking to its first session. Idle minutes are regular minutes that "
            "stayed empty on a day when a course for that machine was waiting to start. Steady sessions "
            f"begin within {STEADY_MINUTES} minutes of the time on the treatment day before.",
            totals,
            service,
        ),
        _table(outcomes, "Intervals over the seeds", WHAT_SEEDS_VARY, spread),
    ]
    return [table for table in tables if table.rows]


def details(outcomes: list[PolicyOutcome]) -> list[ReportTable]:
    """The tables that only the page has."""
    use = means(list(map(_use, outcomes)))
    notice = "In days from a booking to its first session."
    return [
        _table(outcomes, "Notice by category", notice, _by_category(outcomes), ("category", *_NOTICE)),
        _table(outcomes, "Machine use", "In per cent, over the days on which the courses arrive.", use),
    ]


def _table(
    outcomes: list[PolicyOutcome], title: str, note: str, rows: list[Row], columns: tuple[str, ...] = ()
) -> ReportTable:
    """A table of these columns, or else of all. The scenario is named only if there are several."""
    hidden = {"scenario"} if len({outcome.scenario for outcome in outcomes}) == 1 else set()
    shown = [
        {
            _heading(name): row[name]
            for name in ((*_WHOSE, *columns) if columns else row)
            if name not in hidden
        }
        for row in rows
    ]
    return ReportTable(title, note, shown)


def _heading(name: str) -> str:
    return name.removesuffix("percent") + "%" if name.endswith("_percent") else name


def _is_known_apart(outcomes: list[PolicyOutcome]) -> bool:
    """Whether any course is known on another day than its release, so that the two waits differ."""
    return any(course.arrival != course.release for course in outcomes[0].counted)


def _by_category(outcomes: list[PolicyOutcome]) -> list[Row]:
    scenarios = list(dict.fromkeys(outcome.scenario for outcome in outcomes))
    rows = means([row for outcome in outcomes for row in outcome.waits])
    return sorted(rows, key=lambda row: (scenarios.index(row["scenario"]), row["category"]))


def _use(outcome: PolicyOutcome) -> Row:
    shares = {f"{row['machine']} %": use_percent([row]) for row in outcome.use}
    return {"scenario": outcome.scenario, "policy": outcome.policy, **shares}
