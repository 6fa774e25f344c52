"""Instances as JSON, and as integer programs that HiGHS reads afresh."""

import gzip
import json
import re
import time
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import highspy
import pytest

import rtsched
from rtsched.problem.calendar import Calendar
from rtsched.problem.course import Pattern
from rtsched.problem.figures import score
from rtsched.problem.machine import Block
from rtsched.problem.objective import Objective, SumWeights
from tests import programs
from tests.builders import A_MONDAY, course, instance, machine
from tests.random_instances import random_clinic, random_instance, tiny_clinic


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved(problem, path, held=()):
    """The optimum of the file, and its columns that are not 0."""
    rtsched.write(problem, path, force=True, held=held)
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    assert highs.readModel(path) != highspy.HighsStatus.kError
    highs.run()
    assert highs.modelStatusToString(highs.getModelStatus()) in ("Optimal", "Empty")
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    return highs.getObjectiveValue(), {name: round(value) for name, value in values if round(value)}


def clinic(*courses, **fields):
    return instance(*courses, calendar=Calendar(first_date=A_MONDAY), **fields)


def test_json_loses_nothing():
    programs.rtsched("init", "ward")
    for problem in (
        *map(random_instance, range(8)),
        *map(random_clinic, range(32)),
        rtsched.read("ward/clinic.toml"),
    ):
        rtsched.write(problem, "any.JSON", force=True)
        assert rtsched.read("any.JSON") == problem
    resaved = json.dumps(json.loads(Path("any.JSON").read_text(), parse_int=float), indent=2)
    Path("packed.json.gz").write_bytes(gzip.compress(resaved.encode("utf-16")))
    assert rtsched.read("packed.json.gz") == problem


def test_commands_write_and_take_json():
    programs.rtsched("generate", "--days", 5, "--out", "small.json")
    programs.rtsched("solve", "small.json", "--algorithm", "asap", "--workers", 1, "--out", "run")
    assert rtsched.open_run("run").instance == rtsched.generate(days=5) == rtsched.read("run/instance.json")
    assert programs.rtsched("check", "small.json", "run").status == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"sessions":1', '"sessions":"1"', "courses: '1': sessions: should be a whole number"),
        ('"sessions":1', '"sessions":0', "courses: '1': sessions must be at least 1"),
        ('"sessions":1', '"sessions":1,"sessions":2', "the key 'sessions' comes twice"),
        ('"sessions":1', '"session":1', "courses: '1': the key 'session' is unknown"),
        (',"sessions":1', "", "courses: '1': the key 'sessions' is missing"),
        ('"sessions":1', '"sessions":1,"known":99999999999', "known: should be a whole number of a few"),
        ('"days":14', '\n"days":14,', "2:11: is not JSON"),
        ('"days":14', '"days":' + "[" * 100_000, "nested too deeply"),
        ('"name":"1"', '"name":"\\ud800"', "half of a character"),
        ('"sessions":1', '"sessions":2,"pattern":{"per_day":2}', "two sessions a day need"),
        ('version":1', 'version":2', "needs a newer rtsched"),
        ('"format_version"', '"version"', "is neither"),
    ],
    ids=range(12),
)
def test_a_fault_in_json_is_named_with_its_place(old, new, message):
    rtsched.write(instance(course()), "bad.json")
    Path("bad.json").write_text(Path("bad.json").read_text().replace(old, new))
    with pytest.raises(rtsched.InputError, match=f"^bad.json.*{message}"):
        rtsched.read("bad.json")


def test_a_gzip_bomb_or_a_damaged_archive_is_refused_quickly():
    Path("bomb.json.gz").write_bytes(gzip.compress(b" " * 2**20) * 20_000)
    began = time.process_time()
    assert "more than the limit of 32 MiB" in programs.rtsched("solve", "bomb.json.gz").refusal()
    assert time.process_time() - began < 2
    Path("cut.json.gz").write_bytes(gzip.compress(json.dumps({"instance": {}}).encode())[:-6])
    assert "cannot be unpacked" in programs.rtsched("solve", "cut.json.gz").refusal()


def test_generas_text_goes_under_any_ending_but_that_of_another_format():
    problem = instance(course(), name="old")
    for name in ("old.txt", "old.genera", "old"):
        rtsched.write(problem, name)
        assert rtsched.read(name) == problem
    assert rtsched.read(Path("old").rename("old.json")) == problem
    for name in ("new.csv", "new.mps.gz", "new.nl", "new.toml"):
        with pytest.raises(rtsched.InputError, match=r"written as \.rad, \.json, \.mps or \.lp"):
            rtsched.write(problem, name)
    assert not list(Path().glob("new*"))


def test_highs_finds_the_optimum_that_we_report_in_each_criterion():
    problems = [random_instance(seed, courses=7, days=10, sessions=4) for seed in range(10)]
    problems += [
        replace(problem, objective=Objective("sum", sum_weights=SumWeights(window_change=0)))
        for problem in problems
        if not any(course.preferred_time for course in problem.courses)
    ]
    problems += [*map(tiny_clinic, range(32)), instance(), instance(course(machines=()))]
    written = []
    for problem in problems:
        try:
            rtsched.write(problem, "first.mps", force=True)
        except rtsched.InputError as error:
            assert "cannot express" in str(error)
            continue
        result = rtsched.solve(problem, algorithm="exact", bounds=False, workers=1)
        reported = [
            criterion.value(score(problem, result.schedule)) for criterion in problem.objective.criteria
        ]
        for place, value in enumerate(reported[:3]):
            for path in ("program.mps", "program.lp"):
                assert solved(problem, path, reported[:place])[0] == pytest.approx(value), problem.name
        written.append(problem)
    assert len(written) > 12 and {problem.objective.name for problem in written} == {
        "count",
        "weighted",
        "sum",
    }


@pytest.mark.parametrize("path", ["named.mps", "named.lp"])
def test_a_solution_can_be_read_by_its_names(path):
    room = "Linac 1: <east>"
    lengths = {"sessions": 2, "minutes": 60, "first_minutes": 60, "machines": (room,)}
    courses = course("P-17,\n(a)", due=1, **lengths), course("Zoë+~%41", interruptions=1, **lengths)
    wait, columns = solved(instance(*courses, machines=[machine(room)]), path, held=[1.9999999])
    starts = [re.fullmatch(r"start\((.*)\)", name) for name in columns]
    found = {tuple(map(unquote, start[1].split(","))) for start in starts if start}
    assert (wait, found) == (2, {(courses[0].name, room, "1"), (courses[1].name, room, "3")})
    assert sum(count for name, count in columns.items() if name.startswith("sessions(")) == 4


@pytest.mark.parametrize(
    ("problem", "held", "message"),
    [
        (clinic(course(sessions=2, pattern=Pattern(per_day=2))), (), "two sessions a day"),
        (clinic(course(windows=frozenset({(0, 0, 30)}))), (), "a patient's hours"),
        (clinic(course("a", patient="P"), course("b", patient="P")), (), "appointments apart"),
        (clinic(course(patient="P"), machines=[machine(blocks=[Block(2, 0, 9, patient="P")])]), (), "apart"),
        (clinic(course(preferred_time=(0, 20)), objective=Objective("sum")), [10], "preferred time"),
        (clinic(course(), objective=Objective("weighted")), [10, 0, 0, 0, 0], "changes of clock time"),
        (instance(course(), objective=Objective(min_assigned=1)), (), "min_assigned"),
        (instance(course()), [1, 0, 0, 0], "has 3 criteria"),
        (instance(course()), [0.5], "whole numbers"),
        (instance(course()), 1, "whole numbers"),
        (instance(), [1], "no schedule has 1"),
        (instance(course("x" * 300)), (), "255 characters"),
    ],
)
def test_what_a_program_cannot_express_is_refused_by_name(problem, held, message):
    with pytest.raises(rtsched.InputError, match=message):
        rtsched.write(problem, "refused.mps", held=held)
    assert not Path("refused.mps").exists()


@pytest.mark.parametrize("path", ["unread.mps", "unread.lp"])
def test_a_program_is_not_read_back_but_generas_text_under_its_name_is(path):
    rtsched.write(instance(course()), path)
    with pytest.raises(rtsched.InputError, match="an integer program cannot be read back"):
        rtsched.read(path)
    rtsched.write(instance(course()), "text.rad")
    assert len(rtsched.read(Path("text.rad").replace(path)).courses) == 1


def test_a_file_is_replaced_only_by_the_same_or_by_force():
    problem = instance(course())
    for path in ("kept.mps", "kept.json"):
        rtsched.write(problem, path)
        rtsched.write(problem, path)
        with pytest.raises(rtsched.InputError, match="already holds something else"):
            rtsched.write(replace(problem, days=3), path)


def test_the_manuals_examples_run():
    page = (Path(__file__).parents[2] / "docs/reference/instance-files.md").read_text()
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    result = rtsched.solve(names["instance"], workers=1)
    assert result.optimal and result.total_wait > 0
    assert (names["assigned"], names["total_wait"]) == pytest.approx((result.assigned, result.total_wait))
