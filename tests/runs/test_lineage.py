"""A run knows what it continues, and an export what it comes from."""

import csv
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook

import rtsched as api
from rtsched.runs import continuing
from tests.calendars import events_in, imported, scheduled
from tests.programs import rtsched
from tests.release.records import FORMAT_1, FORMAT_2, INPUTS
from tests.release.stored import edit_appointment, rows_of

CASES = Path(__file__).parents[1] / "cases" / "lineage"


@pytest.fixture
def case(tmp_path, monkeypatch):
    return lambda name: monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / "clinic"))


def morning(file, day, out, earlier=None, *options):
    """Plan this day of March."""
    continued = ("--from", earlier) if earlier else ()
    return rtsched("solve", file, "--today", f"2026-03-{day:02}", "--out", out, *continued, *options)


def continued_by(earlier, out="runs/stale"):
    later = morning("day3.toml", 5, out, earlier, "--json").json()["continued_by"]
    return [(Path(run["run_dir"]).name, run["given"]) for run in later]


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def monday(case):
    case("stale-from")
    morning("day1.toml", 2, "runs/1")
    return "runs/1"


def test_a_stale_run_is_continued_with_a_warning_first_and_stays_unchanged(monday):
    before = contents(monday)
    assert "WARNING" not in "".join(morning("day2.toml", 3, "runs/2", monday)[1:])
    ended = morning("day3.toml", 5, "runs/3", monday)
    first = ended.out.splitlines()[0]
    assert ended.status == 0 and first in ended.err
    assert first.startswith("WARNING: runs/1 has been continued already, by runs/2")
    assert "2 fractions to Y (0 in runs/1)" in first and "to X" not in first
    assert contents(monday) == before
    parent, child = (pq.read_table(f"runs/{name}/run.parquet").to_pylist()[0] for name in "12")
    assert child["parent"] == parent["run_id"] and Path(child["parent_dir"]).samefile(monday)


def test_python_warns_even_of_a_morning_that_is_not_stored(monday):
    morning("day2.toml", 3, "runs/2", monday)
    with pytest.warns(UserWarning, match="by runs/2.*2 fractions to Y"):
        result = api.solve("day3.toml", from_run=monday, today="2026-03-05")
    assert result.summary().startswith("WARNING: runs/1")


def test_a_later_run_is_found_elsewhere_and_after_the_earlier_one_has_moved(monday, tmp_path):
    morning("day2.toml", 3, tmp_path / "far" / "2", monday)
    assert continued_by(shutil.move(monday, "moved")) == [("2", {"Y": 2})]


def test_the_last_of_a_line_is_named_though_one_between_is_gone(monday, tmp_path):
    morning("day1.toml", 3, "runs/2", monday)
    morning("day2.toml", 4, tmp_path / "far" / "3", "runs/2")
    shutil.rmtree("runs/2")
    assert continued_by(monday) == [("3", {"Y": 1})]


def test_runs_beside_it_are_found_without_a_home_to_write_to(monday, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", "day1.csv")
    morning("day1.toml", 3, "runs/2", monday)
    morning("day2.toml", 4, "runs/3", "runs/2")
    assert continued_by(monday, "elsewhere/4") == [("3", {"Y": 1})]


def test_a_deleted_run_is_named_unless_it_is_planned_again_in_its_place(monday):
    morning("day2.toml", 3, "runs/2", monday)
    shutil.rmtree("runs/2")
    assert (
        "which is no longer there"
        in rtsched("offer", monday, "--category", 2, "--sessions", 1, "--minutes", 5).out
    )
    assert continued_by(monday, "runs/2") == []


def test_a_damaged_later_run_is_named(monday):
    morning("day2.toml", 3, "runs/2", monday)
    Path("runs/2/schedule.parquet").unlink()
    assert continued_by(monday) == [("2", None)]


def test_the_second_of_two_mornings_at_once_warns_and_so_does_an_offer(case, monkeypatch):
    case("silent-fork")
    morning("clinic.toml", 2, "runs/mon")
    propose = continuing.propose

    def overtaken(*arguments, **options):
        monkeypatch.setattr(continuing, "propose", propose)
        assert "WARNING" not in morning("first.toml", 3, "runs/first", "runs/mon").out
        return propose(*arguments, **options)

    monkeypatch.setattr(continuing, "propose", overtaken)
    first = morning("second.toml", 3, "runs/second", "runs/mon").out.splitlines()[0]
    assert "by runs/first" in first and "promised times to X" in first
    offer = ("offer", "runs/mon", "--category", 1, "--sessions", 1, "--minutes", 5, "--due", "2026-03-20")
    assert rtsched(*offer).out.startswith("WARNING: runs/mon has been continued already, by runs/second")
    assert len(rtsched(*offer, "--json").json()["continued_by"]) == 2


@pytest.fixture
def no_notes(tmp_path_factory, monkeypatch):
    """Other tests continue their own copies of the released runs, and leave notes of that."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))


def test_runs_that_record_no_parent_are_recognised(tmp_path, no_notes):
    for day in ("monday", "tuesday", "wednesday", "matched"):
        shutil.copytree(FORMAT_2 / day, tmp_path / day)

    def later(earlier):
        file = INPUTS / "mornings" / "thursday.toml"
        ended = morning(file, 5, tmp_path / "out" / earlier, tmp_path / earlier, "--json")
        return [run["text"] for run in ended.json()["continued_by"]]

    (text,) = later("monday")
    assert f"seems to have been continued already, by {tmp_path / 'wednesday'}" in text
    assert later("wednesday") == []


def test_a_morning_of_format_1_is_recognised(tmp_path, no_notes):
    for name in ("clinic", "morning-with-waiver"):
        shutil.copytree(FORMAT_1 / name, tmp_path / name)
    ended = morning(INPUTS / "clinic.toml", 5, tmp_path / "next", tmp_path / "clinic")
    assert "morning-with-waiver" in ended.out.splitlines()[0]


def without_columns(file, *names):
    rows = rows_of(Path(file))
    with open(file, "w", newline="") as stream:
        writer = csv.DictWriter(
            stream, [name for name in rows[0] if name not in names], extrasaction="ignore"
        )
        writer.writeheader()
        writer.writerows(rows)


@pytest.fixture
def edited(case):
    """An edit makes Tuesday's export the same as Monday's."""
    case("edit-picks-older-run")
    morning("clinic.toml", 2, "runs/mon")
    morning("down.toml", 3, "runs/tue", "runs/mon")
    rtsched("export", "runs/tue", "--course", "OLD", "--out", "old.csv")
    edit_appointment(Path("old.csv"), "OLD", 5, start="08:00")
    return "old.csv"


def test_an_edited_export_names_its_run(edited):
    assert "not valid for the run in runs/tue" in morning("tue.toml", 4, "runs/wed", edited).err
    edit_appointment(Path(edited), "OLD", 5, start="09:00")
    for file in (edited, shutil.copy(edited, "runs/mon")):
        assert "of the run in runs/tue" in rtsched("export", file, "--out", "again.ics").err
    shutil.rmtree("runs/tue")
    assert "which is not nearby" in morning("tue.toml", 4, "runs/wed", edited).err


def test_an_export_that_names_no_run_is_refused_if_two_fit(edited):
    without_columns(edited, "run", "appointment")
    ended = morning("tue.toml", 4, "runs/wed", edited)
    assert ended.status == 2 and "runs/tue and runs/mon could each have exported it" in ended.err


def test_a_workbook_names_its_run(edited):
    rtsched("export", "runs/mon", "--out", "mon.xlsx")
    assert "changes 0 sessions of the run in runs/mon" in rtsched("export", "mon.xlsx", "--out", "a.csv").err


def test_an_appointment_keeps_its_id_when_it_is_moved_past_the_others(monday):
    rtsched("export", monday)
    file = Path(monday, "appointments.csv")
    ids = [row["appointment"] for row in rows_of(file)]
    assert ids == pq.read_table(f"{monday}/schedule.parquet")["appointment"].to_pylist()
    edit_appointment(file, "X", 3, start="09:00")
    edit_appointment(file, "X", 2, date="2026-03-06")
    edit_appointment(file, "X", 5, date="2026-03-03")
    file.write_text(file.read_text().replace("X,3,", "X,1,"))  # The id counts, and not the number.
    assert morning("day1.toml", 2, "runs/2", file).status == 0
    rtsched("export", "runs/2")
    rows = rows_of(Path("runs/2/appointments.csv"))
    assert [row["appointment"] for row in rows] == [ids[place] for place in (0, 4, 2, 3, 1)]
    assert rows[2]["start"] == "09:00"
    before, after = (Path(run, "appointments.ics").read_bytes() for run in (monday, "runs/2"))
    assert imported(before, after) == scheduled("runs/2")
    uids = [
        {event["X-RTSCHED-APPOINTMENT"]: event["UID"] for event in events_in(data)}
        for data in (before, after)
    ]
    assert uids[0] == uids[1]


def test_a_missed_session_leaves_the_calendar_and_the_others_keep_their_ids(monday):
    Path("day1.csv").write_text(
        "course,patient,category,release,sessions,minutes,absent\nX,P1,2,2026-03-02,5,15,2026-03-03\n"
    )
    morning("day1.toml", 4, "runs/2", monday)
    for run in (monday, "runs/2"):
        rtsched("export", run)
    was, now = (
        [row["appointment"] for row in rows_of(Path(run, "appointments.csv"))] for run in (monday, "runs/2")
    )
    assert now[:4] == [was[0], *was[2:]] and now[4] not in was
    calendars = (Path(run, "appointments.ics").read_bytes() for run in (monday, "runs/2"))
    assert imported(*calendars) == scheduled("runs/2")


def test_an_unknown_appointment_is_refused(monday):
    rtsched("export", monday)
    edit_appointment(file := Path(monday, "appointments.csv"), "X", 5, appointment="a1")
    assert "row 6: course 'X' has no appointment 'a1'" in rtsched("export", file).refusal()


def test_a_finished_patient_leads_no_list(case):
    case("history-in-todays-list")
    morning("day1.toml", 2, "runs/1")
    with open("day2.csv", "a") as courses:
        courses.write("Late,P3,3,2026-03-02,5,15\n")
    ended = rtsched("solve", "day2.toml", "--today", "2026-04-20", "--from", "runs/1", "--out", "runs/2")
    assert "Late starts 21 days late" in ended.out and "Old" not in ended.out
    rtsched("export", "runs/2")
    header, *rows = (
        CalamineWorkbook.from_path("runs/2/appointments.xlsx").get_sheet_by_name("Late").to_python()
    )
    assert [(row[1], row[header.index("Stage")]) for row in rows] == [("Late", ""), ("Old", "finished")]
    rtsched("report", "runs/2")
    page = Path("runs/2/report.html").read_text()
    assert page.index("<b>1 late</b>") < page.index("<details>\n    <summary><b>1 began late</b>")


def test_the_waivers_and_delays_of_finished_courses_come_last(tmp_path):
    file, run = INPUTS / "mornings" / "thursday.toml", tmp_path / "april"
    earlier = shutil.copytree(FORMAT_2 / "thursday", tmp_path / "thursday")
    assert "Prolonged" in api.open_run(earlier).summary()
    assert "Prolonged" not in api.solve(file, from_run=earlier, today="2026-04-20", out=run).summary()
    rtsched("export", run)
    _, *rows = CalamineWorkbook.from_path(run / "appointments.xlsx").get_sheet_by_name("To do").to_python()
    assert rows[-1][0].startswith("For the record")
    assert "Waived on an earlier morning" not in {row[0] for row in rows}
