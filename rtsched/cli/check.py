"""`rtsched check`."""

from typing import Annotated

import typer
from typer import Argument

from rtsched.cli.options import DataOption, HorizonOption, JsonOption, RulesOption
from rtsched.cli.terminal import FAILED, note, say, say_json


def check(
    input_path: Annotated[str, Argument(metavar="INPUT", help="An instance, a run or a department.")],
    schedule_path: Annotated[
        str | None,
        Argument(metavar="[SCHEDULE]", help="A run's folder, or a CSV or Parquet file from any tool."),
    ] = None,
    data: DataOption = None,
    rules: RulesOption = None,
    horizon: HorizonOption = None,
    as_json: JsonOption = False,
) -> None:
    """Name every rule that a schedule breaks.

    A run's folder is checked under the rules that it was solved with, unless others are given.
    """
    from rtsched.problem import checker, figures
    from rtsched.problem.calendar import day_in_words
    from rtsched.problem.statistics import prolongations
    from rtsched.results.gains import all_figures
    from rtsched.runs.checking import load_for_check
    from rtsched.wording import summary
    from rtsched.wording.words import counted

    instance, schedule = load_for_check(input_path, schedule_path, data, rules, horizon, note)
    violations = checker.check(instance, schedule)
    score = None if violations else figures.score(instance, schedule)
    calendar = instance.calendar
    under = (
        ""
        if instance.is_clinic
        else f" (rules {instance.rules.first_week}, horizon {instance.rules.horizon})"
    )
    for rule, course, day in sorted(schedule.waivers):
        note(f"Waived in this continued run: {rule}: course {course}, {day_in_words(calendar, day)}")
    if as_json:
        totals = (
            {} if score is None else {**all_figures(instance.objective, score), "mean_wait": score.mean_wait}
        )
        say_json(
            {
                "valid": not violations,
                "violations": [violation._asdict() for violation in violations],
                **totals,
            }
        )
    elif score is None:
        say(*(violation.described(calendar) for violation in violations))
        say(f"Invalid{under}: {counted(len(violations), 'violation')}.")
    else:
        say(f"Valid{under}.", summary.headline(instance, score), *summary.measures_taken(score))
        if instance.is_clinic and (days := prolongations(instance, schedule)):
            say(*summary.prolonged(days))
    if violations:
        raise typer.Exit(FAILED)
