import math
import re
import shlex
from collections import Counter
from pathlib import Path

import pytest

from rtsched.examples import EXAMPLE
from rtsched.formats.rad import read_rad
from rtsched.studies.generator import Recipe, generate
from rtsched.studies.profile import PROFILES, read_profile
from tests.programs import rtsched

NAMES = sorted(path.stem for path in PROFILES.glob("*.toml"))


def assert_shares(values, stated, errors=4):
    """Each observed share is within so many standard errors of the stated one."""
    counts = Counter(values)
    assert set(counts) <= {value for value, share in stated.items() if share}
    for value, share in stated.items():
        spread = math.sqrt(share * (1 - share) / counts.total())
        assert counts[value] / counts.total() == pytest.approx(share, abs=errors * spread + 1e-12)


def assert_follows(courses, profile):
    assert_shares((c.category for c in courses), dict(enumerate((c.share for c in profile.categories), 1)))
    for number, category in enumerate(profile.categories, 1):
        own = [course for course in courses if course.category == number]
        assert {course.due - course.release for course in own} == {category.days_to_due}
        assert_shares((course.sessions for course in own), category.sessions)
        assert_shares((int(c.machines[0][0]) for c in own), dict(enumerate(category.machine_types, 1)))
    minutes = {(course.minutes, course.first_minutes - course.minutes) for course in courses}
    assert minutes == {(profile.minutes, profile.first_extra)}


@pytest.mark.parametrize("name", NAMES)
def test_generated_shares_are_the_stated_ones(name):
    profile, courses = read_profile(name), generate(Recipe(profile=name, days=3000, arrivals=8)).courses
    assert_follows(courses, profile)
    a_day = Counter(course.release - 1 for course in courses)
    assert_shares((a_day[day] for day in range(1, 3001)), dict.fromkeys(range(8), 1 / 8))
    for number, category in enumerate(profile.categories, 1):
        for sessions in category.sessions:
            choices = max(1, math.ceil(category.interruption_share * sessions))
            allowed = (c.interruptions for c in courses if (c.category, c.sessions) == (number, sessions))
            assert_shares(allowed, dict.fromkeys(range(choices), 1 / choices))
    for slot, probability in {(2, 1): 0.5 if profile.shifts > 1 else 1, (2, profile.shifts): 1}.items():
        can_come = (course.available is None or slot in course.available for course in courses)
        assert_shares(can_come, {True: probability, False: 1 - probability})


@pytest.mark.parametrize("country", ["CL", "UK", "IT", "FR"])
def test_the_public_files_follow_the_profiles(shared_data, country):
    public = [read_rad(path) for path in sorted((shared_data / "genera").glob(f"{country}_60_30_*.rad"))]
    ours = generate(Recipe(profile=country))
    assert (ours.machines, ours.calendar) == (public[0].machines, public[0].calendar)
    assert_follows([course for instance in public for course in instance.courses], read_profile(country))


def test_the_example_comes_from_its_documented_command(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/guides/generator.md").read_text()
    monkeypatch.chdir(tmp_path)
    assert rtsched(*shlex.split(re.search(r"rtsched (generate .* example\.rad)", manual)[1])).status == 0
    assert (tmp_path / "example.rad").read_bytes() == EXAMPLE.read_bytes()


@pytest.mark.parametrize(("machines", "by_type"), [("5", [3, 2]), ("1,4", [1, 4])])
def test_a_course_can_use_every_machine_of_its_type(tmp_path, machines, by_type):
    rtsched("generate", "--machines", machines, "--out", tmp_path / "new" / "a.rad")
    groups = sorted({course.machines for course in read_rad(tmp_path / "new" / "a.rad").courses})
    assert [len(group) for group in groups] == by_type


def test_a_copied_profile_gives_the_same_file_and_no_other_is_overwritten(tmp_path):
    (copy := tmp_path / "ours.toml").write_text(rtsched("generate", "--profile", "fr", "--show-profile").out)
    out = ("--days", 9, "--out", tmp_path / "a.rad")
    assert rtsched("generate", "--profile", "fr", *out).status == 0
    first = (tmp_path / "a.rad").read_bytes()
    assert rtsched("generate", "--profile", copy, *out).status == 0
    assert "--force" in rtsched("generate", "--profile", "fr", "--seed", 2, *out).refusal()
    assert (tmp_path / "a.rad").read_bytes() == first
    assert rtsched("generate", "--profile", "fr", "--seed", 2, "--force", *out).status == 0
    assert (tmp_path / "a.rad").read_bytes() != first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--profile", "es"), "unknown profile 'es'"),
        (("--days", 0), "--days: should be greater"),
        (("--machines", "two"), "--machines: should be a number"),
        (("--machines", "1,1,1"), "has 2 machine types, not 3"),
        (("--days", 10_000, "--arrivals", 500_000), "courses must be at most 500,000"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    assert message in rtsched("generate", "--out", tmp_path / "a.rad", *options).refusal()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "days_to_due = 14",
            "day_to_due = 14",
            ":16: categories[2].day_to_due: unknown setting; did you mean",
        ),
        ("10 = 0.2", "10 = 0.5", ":14: categories[2]: the shares should add up to 1, not 1.3"),
        ("10 = 0.2", "ten = 0.2", ":17: categories[2].sessions.ten: should be a valid integer"),
        ("shifts = 1", "shifts = true", ":3: shifts: should be a valid integer"),
        ("shifts = 1", "", ":1: shifts: is missing"),
        ("shifts = 1", "shifts = ", ":3: not valid TOML"),
    ],
)
def test_a_bad_profile_is_refused_at_its_line(tmp_path, old, new, message):
    (path := tmp_path / "p.toml").write_text((PROFILES / "cl.toml").read_text().replace(old, new))
    assert f"{path}{message}" in rtsched("generate", "--profile", path, "--out", tmp_path / "a").refusal()
