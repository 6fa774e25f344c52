from dataclasses import replace

import pytest

import rtsched
from rtsched.formats.inputs import read_input
from rtsched.formats.rad import parse_rad, read_rad
from rtsched.problem.calendar import Calendar
from rtsched.problem.errors import InputError
from tests.builders import course, instance, machine

FULL = """3 2 2 30 3 2 0 1

2
2 2 9 4 1 1 7 12 0 1 1 1
1 2 3 1 0 2 5 10 1 1 1 1
0
1
3 4 40 2 0 3 0 20 0 1 1 1
"""


def parse(text):
    return parse_rad(text.encode(), "f.rad")


def test_the_full_dialect():
    times = frozenset({(0, 2), (1, 1), (1, 2)})
    assert parse(FULL) == instance(
        course("1", category=2, release=2, due=9, sessions=4, interruptions=1, minutes=12, first_minutes=19,
               machines=("1.1", "1.2"), available=times),
        course("2", release=2, due=3, machines=()),
        course("3", category=3, release=4, due=40, sessions=2, minutes=20, first_minutes=20,
               machines=("3.1",), available=times),
        days=3,
        machines=[machine(name, minutes=30, shifts=2, working_days=2) for name in ("1.1", "1.2", "3.1")],
        calendar=Calendar(frozenset({0, 1})),
        name="f",
    )  # fmt: skip


@pytest.mark.parametrize("header", ["1 60 2 1", "1\n60\n2 1"])
def test_the_short_dialect(header):
    full = "1 5 1 60 2 2 1\n1\n2 2 9 4 1 2 5 12 1 1 1 1 1"
    assert parse(f"{header}\n1\n2 2 9 4 1 2 12") == parse(full)


@pytest.mark.parametrize(
    "text",
    [
        FULL.replace(" ", "\t").replace("\n", " \r\n\r\n"),
        FULL.replace("\n", " "),
        FULL.replace(" 12 ", " 12\n").replace(" 10 ", " 10\n").replace(" 20 ", " 20\n"),
        FULL.replace(" 12 ", " 12.0 "),
    ],
)
def test_layout_does_not_matter(text):
    assert parse(text) == parse(FULL)


@pytest.mark.parametrize("body", ["", "0", "0\n0\n0"])
def test_no_courses(body):
    assert parse(f"3 5 1 60 1 1\n{body}").courses == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (FULL, "", "1: the file is empty"),
        (FULL, "30\n600\n", "2: the file ends early: the header"),
        ("3 2 0 1\n", "3 2 0\n", "1: the header has 3 machine types and counts for 2"),
        ("3 2 0 1\n", "3 2 0 1 1\n", "1: the header has too many"),
        ("3 2 2 30", "3 8 2 30", "1: working days must be at most 7"),
        ("3 2 2 30", "99999999 2 2 30", "1: days must be at most"),
        ("30 3 2", "30 3 999999999", "1: the number of machines of type 1 must be at most"),
        ("3 2 2 30 3 2", "9000 2 24 30 3 900", "1: the instance is too large"),
        ("\n2\n", "\n999999999\n", "3: the count of arrival day 1 must be at most"),
        ("\n2\n", "\n1\n", "5: the count of arrival day 2 needs 1 number, and this line has 12"),
        (" 12 ", " twelve ", "4: expected a whole number, found 'twelve'"),
        (" 12 ", " 12.5 ", "4: expected a whole number"),
        (" 12 ", " 1.000 ", "4: expected a whole number"),
        (" 12 ", f" {'9' * 5000} ", "4: the number '9+...' is too long"),
        (" 12 ", " -12 ", "4: minutes must be at least 0"),
        (" 7 12 ", " -7 12 ", "4: the first session's extra minutes must be at least 0"),
        (" 12 0", " 12", "4: a course's row needs 12 numbers, and this line has 11"),
        (" 12 0", " 12 2", "4: an availability flag must be 0 or 1"),
        ("2 2 9", "2 10 9", r"4: due \(9\) is before release"),
        ("0 2 5", "0 4 5", "5: unknown machine type 4"),
        ("0 2 5", "0 0 5", "5: unknown machine type 0"),
        (FULL, FULL + "the end", "9: the file goes on"),
    ],
    ids=lambda text: text[:30],
)
def test_an_error_names_file_line_and_cause(old, new, message):
    with pytest.raises(InputError, match=f"^f.rad:{message}"):
        parse(FULL.replace(old, new))


def test_a_file_cut_anywhere_among_its_courses_is_refused():
    for end in range(FULL.index("\n2\n") + 2, len(FULL) - 1):
        with pytest.raises(InputError, match=r"ends early|this line has"):
            parse(FULL[:end])


def test_what_is_written_is_read_back(tmp_path):
    original = parse(FULL)
    out_of_order = instance(course("1", release=9), course("2", release=1, machines=()), name="f")
    for problem in (original, out_of_order, replace(original, courses=(), machines=())):
        rtsched.write(problem, tmp_path / "f.rad", force=True)
        assert read_rad(tmp_path / "f.rad") == problem


@pytest.mark.parametrize(
    "problem",
    [
        instance(machines=[machine("Linac")]),
        instance(machines=[machine(), machine("1.2", minutes=90)]),
        instance(course(), machines=[machine(), machine("1.2")]),
        instance(course(absent_days=frozenset({2}))),
        instance(calendar=Calendar(holidays=frozenset({2}))),
    ],
)
def test_writing_never_drops_a_constraint(problem, tmp_path):
    with pytest.raises(InputError, match="cannot hold"):
        rtsched.write(problem, tmp_path / "f.rad", force=True)
    assert not (tmp_path / "f.rad").exists()


def test_an_input_keeps_its_bytes(tmp_path):
    (tmp_path / "f.genera").write_bytes(data := FULL.encode("utf-16"))
    source = read_input(tmp_path / "f.genera")
    assert (source.instance, source.files, source.notes) == (parse(FULL), {"f.genera": data}, ())


@pytest.mark.parametrize(
    ("name", "courses"),
    [
        ("CL_60_30_1.rad", 742),
        ("FR_60_30_6.rad", 1006),
        ("dialects/short-header.rad", 118),
        ("dialects/three-line-header.rad", 128),
        ("dialects/empty-first-day.genera", 69),
    ],
)
def test_public_files(shared_data, name, courses):
    assert len(read_rad(shared_data / "genera" / name).courses) == courses


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("40 5 1 12 3\n540.0 2 1 1\n0.1 0.3 0.6\n0.0 0.1 0.2\n12.0 5.0\n2 14 28\n", "parameter"),
        ("5\n1 1 0\n2 1 0 2 0\n0\n1 3 1\n3 1 1 2 1 3 1\n\n1 2 2\n600\n", "result"),
        ("1 20 95.5 0 0 0 0 -nan -nan -nan -nan -nan -nan\n", "result"),
    ],
)
def test_generas_other_files_are_told_what_they_are(text, kind):
    with pytest.raises(InputError, match=f"^f.rad: seems to be one of GeneRa's {kind} files"):
        parse(text)
