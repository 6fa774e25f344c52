from dataclasses import replace
from datetime import date

import pytest
from matplotlib.dates import num2date
from matplotlib.figure import Figure

import rtsched
from rtsched import plots
from rtsched.problem.calendar import Calendar
from tests.builders import A_MONDAY, course, instance

PROBLEM = instance(
    course("$a^$", release=4, due=4, sessions=3, minutes=30, first_minutes=60),
    course("b", category=2, release=4, first_minutes=15),
    course("too long", category=2, first_minutes=61),
)


def solved(problem):
    return rtsched.solve(problem, algorithm="asap", workers=1)


def drawn(plot, result, **options):
    ax = Figure().subplots()
    assert plot(result, ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


def test_each_plot_shows_the_results_own_numbers():
    result = solved(PROBLEM)
    bars = drawn(plots.schedule, result).collections[0].get_paths()
    assert [tuple(bar.get_extents().intervalx) for bar in bars] == [(3.5, 5.5), (7.5, 8.5)]
    shares = drawn(plots.load, result).collections[0].get_array()
    assert shares.tolist() == [[0, 0, 0, 100, 75, None, None, 50]]
    second_category = drawn(plots.waits, result).lines[1]
    assert second_category.get_xydata().tolist() == [[0, 0], [1, 50], [2, 50]]
    best, bound = drawn(plots.convergence, result).lines
    assert best.get_ydata()[-1] == bound.get_ydata()[0] == 2
    with pytest.raises(rtsched.InputError, match="figure: should be one of assigned"):
        plots.convergence(result, figure="cost")


def test_a_clinics_sessions_are_drawn_at_their_dates():
    result = solved(replace(PROBLEM, calendar=Calendar(first_date=A_MONDAY)))
    last_bar = drawn(plots.schedule, result).collections[0].get_paths()[-1]
    assert num2date(last_bar.get_extents().intervalx.mean()).date() == date(2026, 3, 9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", plots.__all__)
def test_an_empty_result_gives_labelled_axes(name):
    assert drawn(getattr(plots, name), solved(instance(calendar=Calendar(first_date=A_MONDAY)))).get_ylabel()


@pytest.mark.parametrize("name", plots.__all__)
def test_what_is_no_result_is_named(name):
    with pytest.raises(rtsched.InputError, match="result: expected one from solve or open_run"):
        getattr(plots, name)("run")
