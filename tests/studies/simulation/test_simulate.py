"""`rtsched simulate`, as a user gives it."""

import pyarrow.parquet as pq
import pytest

from rtsched.planning.policies import Policy
from rtsched.studies.simulation.added_hours import HoursSearch
from rtsched.studies.simulation.variants import variant
from tests.builders import course, instance, machine
from tests.clinics import Clinic, table
from tests.programs import rtsched

WHOLE_DAY = {"minutes": 60, "machines": "L1"}
TUESDAY = {"release": "2026-03-03", "due": "2026-03-03"}


@pytest.fixture
def clinic(tmp_path, monkeypatch):
    """A routine course on Monday takes L1 for two days, and an urgent one arrives on Tuesday."""
    monkeypatch.chdir(tmp_path)
    routine = WHOLE_DAY | {"category": 3, "sessions": 2, "due": "2026-03-20"}
    return Clinic(tmp_path).write(table(routine, WHOLE_DAY | TUESDAY))


def simulate(*arguments):
    return rtsched("simulate", "clinic.toml", "--workers", 1, "--out", "out", *arguments)


def waits(rows, scenario="as it is"):
    return {(row["policy"], row["category"]): row["mean_wait"] for row in rows if row["scenario"] == scenario}


def test_policies_are_compared_with_hindsight_and_a_variant(clinic):
    told = simulate("--policy", "asap", "--policy", "jip", "--what-if", "hours=1", "--json").json()
    assert waits(told["waits"]) == {
        ("asap", 1): 1,
        ("asap", 3): 0,
        ("jip", 1): 0,
        ("jip", 3): 17,
        ("hindsight", 1): 0,
        ("hindsight", 3): 2,
    }
    assert waits(told["waits"], "hours=1")["asap", 1] == 0
    urgent = told["waits"][0]
    assert [urgent[name] for name in ("p95_wait", "longest_wait", "late", "weighted_wait")] == [1, 1, 1, 10]
    assert [(row["used_minutes"], row["open_minutes"]) for row in told["use"][:2]] == [(120, 120), (0, 120)]
    assert pq.read_table("out/waits.parquet").to_pylist() == told["waits"]
    assert pq.read_table("out/mornings.parquet").num_rows == 8
    assert pq.read_table("out/schedule.parquet")["day"].to_pylist() == [1, 2, 3]
    for schedule in ("out", "out/schedule.parquet", "out/replays/0-as-it-is/jip"):
        assert rtsched("check", clinic, schedule).status == 0
    assert "hindsight" in (clinic.parent / "out/comparison/report.html").read_text()
    assert "already holds a run" in simulate().refusal()


@pytest.mark.parametrize(
    ("period", "counted"),
    [(["--since", "2026-03-03"], {("asap", 1): 1}), (["--until", "2026-03-02"], {("asap", 3): 0})],
)
def test_a_period_and_no_report_extra(clinic, monkeypatch, period, counted):
    monkeypatch.setattr("rtsched.report.extras.find_spec", lambda module: None)
    ended = simulate("--policy", "asap", "--hindsight", 0, "--json", *period)
    assert waits(ended.json()["waits"]) == counted
    assert "from the report extra" in ended.err


def test_notice_idle_minutes_and_waits_from_known(clinic, blank_plots):
    """Known on Monday and released on Tuesday, a course is booked for Thursday. Another arrives on Friday."""
    early = WHOLE_DAY | {"known": "2026-03-02", "release": "2026-03-03", "due": "2026-03-05", "sessions": 2}
    friday = WHOLE_DAY | dict.fromkeys(("known", "release", "due"), "2026-03-06") | {"machines": "L2"}
    Clinic(clinic.parent).write(table(early, friday | {"category": 2}))
    told = simulate("--policy", "jip", "--hindsight", 0, "--json").json()
    figures = ("mean_wait", "mean_wait_from_known", "mean_notice")
    assert [[row[name] for name in figures] for row in told["waits"]] == [[2, 3, 3], [0, 0, 0]]
    assert [row["idle_minutes"] for row in told["use"]] == [120, 0]
    assert told["totals"][0]["steady_percent"] == 100


def test_only_what_a_seed_can_change_is_replayed_with_each(clinic, blank_plots):
    arguments = ("--policy", "asap", "--policy", "grasp", "--what-if", "patients=50", "--hindsight", 0)
    told = simulate(*arguments, "--seed", 4, "--seeds", 3, "--json").json()
    stored = sorted(path.name for path in (clinic.parent / "out/replays/0-as-it-is").iterdir())
    assert stored == ["asap", "grasp", "grasp-seed-5", "grasp-seed-6"]
    whose = {"scenario": "patients=50", "policy": "asap"}.items()
    values = [row["weighted_wait"] for row in told["totals"] if whose <= row.items()]
    spread = next(row for row in told["intervals"] if whose <= row.items())
    assert min(values) < max(values)
    assert (spread["low"], spread["high"], spread["confidence_percent"]) == (min(values), max(values), 75)
    assert spread["mean"] == pytest.approx(sum(values) / 3)


def test_the_hours_that_bring_starts_in_on_time(clinic, blank_plots):
    """The urgent course needs another hour on L1, and both machines get it on five days."""
    ended = simulate(
        "--policy", "asap", "--hindsight", 0, "--what-if", "on-time=95", "--what-if", "on-time=50"
    )
    assert "10 more hours a week bring 95% of starts in on time: 60 minutes more" in ended.out
    assert "no more hours are needed to bring 50%" in ended.out


def test_no_hours_help_a_course_that_is_known_too_late(clinic, blank_plots):
    Clinic(clinic.parent).write(table(WHOLE_DAY | TUESDAY | {"known": "2026-03-04"}))
    told = simulate("--policy", "asap", "--hindsight", 0, "--what-if", "on-time=95", "--json").json()
    (answer,) = told["added_hours"]
    assert (answer["hours_a_week"], len(answer["tried"])) == (None, 2)
    assert "longer days do not bring 95%" in (clinic.parent / "out/comparison/report.html").read_text()


def test_the_added_hours_do_not_depend_on_the_workers_even_if_more_can_be_worse():
    answers = []
    for workers in (1, 2, 7):
        search = HoursSearch(instance(course("A")), Policy("asap"), 95, {0: 0})
        while amounts := search.wanted(workers):
            search.shares |= {one: 100 if one >= 405 or one == 180 else 90 for one in amounts}
        answers.append(search.to_dict())
    assert answers[0] == answers[1] == answers[2]
    assert (answers[0]["hours_a_day"], len(answers[0]["tried"])) == (6.75, 8)


def test_ray_gives_the_same_figures_for_a_rad_file(tmp_path, blank_plots):
    (path := tmp_path / "small.rad").write_text(
        "10 20 1 1\n2\n3 2 9 3 0 1 10\n1 2 4 2 0 1 10\n1\n1 3 5 1 0 1 10\n" + "0\n" * 8
    )
    arguments = (
        "simulate",
        path,
        "--policy",
        "reserve",
        "--policy",
        "asap",
        "--hindsight",
        0,
        "--what-if",
        "on-time=100",
        "--json",
        "--out",
    )
    alone = rtsched(*arguments, tmp_path / "alone", "--workers", 1).json()
    on_ray = rtsched(*arguments, tmp_path / "ray", "--workers", 2).json()
    assert on_ray | {"run_dir": ""} == alone | {"run_dir": ""}
    assert rtsched("check", path, tmp_path / "ray/schedule.parquet", "--json").json()["assigned"] == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--policy", "best"], "unknown policy"),
        (["--what-if", "luck=1"], "expected machine=NAME, hours=H or patients=PERCENT"),
        (["--what-if", "machine=L9"], "one of: L1, L2"),
        (["--what-if", "hours=nan"], "a number above 0 and up to 12"),
        (["--since", "2026-04-01"], "no course arrives"),
        (["--until", "3"], "--until: expected a date"),
        (["--hindsight", "-1"], "expected seconds"),
        (["--seeds", "0"], "--seeds"),
        (["--what-if", "on-time=101"], "a number above 0 and up to 100"),
    ],
)
def test_refusals(clinic, arguments, cause):
    assert cause in simulate(*arguments).refusal()
    assert not (clinic.parent / "out").exists()


def test_variants():
    chains = [(course(f"A{k}"), course(f"B{k}", follows=f"A{k}", machines=("2.1",))) for k in range(10)]
    problem = instance(*sum(chains, ()), machines=[machine(shifts=2), machine("2.1")])
    twinned = variant(problem, "machine=1.1", 1)
    assert [one.machines for one in twinned.courses[:2]] == [("1.1", "1.1+"), ("2.1",)]
    longer = variant(problem, "hours=0.5", 1).machines[0].week
    assert ([(shift.start, shift.end) for shift in longer[0]], longer[6]) == ([(0, 60), (60, 150)], ())
    leader, follower = variant(problem, "patients=10", 1).courses[20:]
    assert follower.follows == leader.name


def test_a_twin_has_the_lengths_and_matches_of_its_original(tmp_path):
    courses = table({"minutes_by_machine": "L1=10"})
    clinic = Clinic(tmp_path).read(courses, 'matched = [["L1", "L2"]]', history=courses).instance
    twinned = variant(clinic, "machine=L1", 1)
    assert [one.minutes_on("L1+", is_first=True) for one in (*twinned.courses, *twinned.history)] == [10, 10]
    assert twinned.matched == {("L1", "L2"), ("L1", "L1+"), ("L1+", "L2")}


def test_added_hours_are_open_to_all_and_fall_on_working_days(tmp_path):
    settings = 'reserved = [{ categories = [1], hours = "08:45-09:00" }]\ncatch_up_hours.Sat = "08:00-09:00"'
    clinic = Clinic(tmp_path).read(table({}), settings).instance
    week = variant(clinic, "hours=1", 1).machines[0].week
    assert [(one.start, one.end, one.categories) for one in week[0]] == [(480, 585, None), (585, 600, {1})]
    assert week[5] == clinic.machines[0].week[5]
