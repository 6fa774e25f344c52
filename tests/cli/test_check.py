import json

import pytest

from tests.formats.workbooks import Tab, as_xlsx
from tests.programs import rtsched

HEADER = "course,session,day,shift,machine,minutes\n"


@pytest.fixture
def check(tmp_path):
    (tmp_path / "in.rad").write_text("5 30 1 0\n1\n2 1 5 1 0 1 20\n0\n0\n0\n0\n")

    def check(rows, *options):
        (tmp_path / "theirs.csv").write_text(HEADER + rows)
        return rtsched("check", tmp_path / "in.rad", tmp_path / "theirs.csv", *options)

    return check


def test_the_rules_can_be_chosen(check):
    assert check("1,1,5,1,1.1,25", "--json").json()["total_wait"] == 4
    ended = check("1,1,5,1,1.1,25", "--rules", "vega")
    assert ended.status == 1 and ended.out.startswith("first-week: course 1, day 5, machine 1.1")
    assert json.loads(check("1,1,5,1,1.1,25", "--rules", "vega", "--json").out)["valid"] is False


def test_control_codes_in_a_name_do_not_reach_the_terminal(check):
    ended = check("a\x9b2J\u202e,1,1,1,1.1,25")
    assert ended.status == 1 and r"course a\x9b2J\u202e, day 1" in ended.out


def test_a_run_is_checked_under_its_own_rules(check, tmp_path):
    (tmp_path / "long.rad").write_text("5 30 1 0\n1\n1 1 1 9 0 1 20\n0\n0\n0\n0\n")
    options = ("--algorithm", "asap", "--workers", 1, "--horizon", "open", "--out", tmp_path / "run")
    rtsched("solve", tmp_path / "long.rad", *options)
    assert rtsched("check", tmp_path / "long.rad", tmp_path / "run", "--json").json()["assigned"] == 1
    assert rtsched("check", tmp_path / "run", "--horizon", "closed").status == 1
    assert "name the schedule" in rtsched("check", tmp_path / "long.rad").refusal()


def test_it_says_which_sheet_it_read(check, tmp_path):
    plan = Tab([HEADER.strip().split(","), [1, 1, 1, 1, "1.1", 25]], "Plan")
    (tmp_path / "theirs.xlsx").write_bytes(as_xlsx(Tab([["Our plan"]], "Cover"), plan))
    ended = rtsched("check", tmp_path / "in.rad", tmp_path / "theirs.xlsx")
    assert ended.status == 0 and "theirs.xlsx: sheet 'Plan' was read" in ended.err
