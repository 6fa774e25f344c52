"""Uploading the tables, on the screen and in the record."""

import re

import pytest

import rtsched
from rtsched.app.visit import UPLOAD_LIMIT
from tests.app.small_ward import LIST, NOW, files, ledger, sessions, tell


@pytest.fixture
def app(small_app):
    return small_app


def upload(client, content):
    head = b'--cut\r\nContent-Disposition: form-data; name="table-0"; filename="../other.csv"\r\n\r\n'
    kind = {"Content-Type": "multipart/form-data; boundary=cut"}
    return client.follow(client.send("POST", "/news/tables", head + content + b"\r\n--cut--\r\n", kind))


def test_an_upload_shows_faults_by_row_and_is_written_only_when_accepted(app, page, tmp_path):
    before, new = files(app), tmp_path / "export.csv"
    page.open("/news/tables")
    new.write_text(LIST + "N1,Rita New,Short,2026-03-04,many,\nN2,Rob New,Short,2026-02-30,,\n")
    page.find("#table-0").send_keys(str(new))
    page.press("#preview")
    page.wait_for(".faults")
    assert [row.split()[:2] for row in page.texts(".faults tbody tr")] == [["8", "sessions"], ["9", "known"]]
    assert page.violations() == []

    new.write_text(LIST + "N1,Rita New,Short,2026-03-04,,\n")
    page.find("#table-0").send_keys(str(new))
    page.press("#preview")
    page.wait_for("#accept")
    assert files(app) == before
    page.accept()
    assert ledger(app, "N1") == (5, 0, 0, 0, 5)
    assert (app.folder / "list.csv").read_text() == new.read_text()
    assert (app.folder / "replaced-tables" / "5-list.csv").read_text() == LIST

    page.open("/news/tables")
    page.press("[form=put-back]")
    page.accept()
    assert (app.folder / "list.csv").read_text() == LIST
    assert sessions(app, "N1") == []


def test_a_stale_upload_leaves_the_folder_as_it_was(app):
    department, tables = app.department, {"list.csv": f"{LIST}N1,,Short,2026-03-04,,\n".encode()}
    for change in (lambda: tell(app), lambda: (app.folder / "list.csv").write_text(f"{LIST}\n")):
        proposal = department.propose(now=NOW, tables=tables)
        change()
        before = files(app)
        with pytest.raises(rtsched.StaleProposal):
            department.accept(proposal)
        assert files(app) == before
    with pytest.raises(rtsched.InputError, match=r"is none of list\.csv, protocols\.csv"):
        department.propose(now=NOW, tables={"clinic.toml": b"x"})


def test_a_bad_upload_is_refused_and_a_missing_table_can_be_uploaded(app):
    client, before = app.client(), files(app)
    for content in (b"", b"\x89PNG\r\n\x1a\n\0\0", b"PK\x03\x04broken", b"other,columns\n1,2\n"):
        assert "Nothing has changed. list.csv" in upload(client, content).text
    assert "up to 20 MB" in client.get("/news/tables").text
    assert (
        client.send("POST", "/news/tables", headers={"Content-Length": str(UPLOAD_LIMIT + 1)}).status == 413
    )
    assert files(app) == before
    (app.folder / "list.csv").unlink()
    client.accept(upload(client, LIST.encode()))
    assert (app.folder / "list.csv").read_text() == LIST


def test_a_refusal_says_what_a_planner_can_do_and_keeps_the_settings_for_their_keeper(app):
    client, head = app.client(), "course,patient,protocol,known,sessions,minutes"
    for content, advice in (
        ("course,protocol\nN1,Short\n", "give the right column that heading, or ask whoever"),
        (f"{head},machines\nN1,,Short,2026-03-04,,,Z\n", "correct it, or ask whoever"),
        (f"{head},follows\nN1,,Short,2026-03-04,,,N0\n", "if it is over, ask whoever"),
        (f"{head}\nN1,,Short,03/04/2026,,\n", "write it with the year first"),
        (f"{head}\n", "lists only new courses, ask whoever"),
    ):
        shown, _, folded = upload(client, content.encode()).text.partition("For whoever keeps")
        assert advice in shown
        assert not re.search(r"[][`=_]", shown) and re.search(r"[][`=_]", folded)


def test_an_undo_puts_an_uploaded_table_back_unless_it_has_changed_again(app):
    client, table, longer = app.client(), app.folder / "list.csv", f"{LIST}N1,Rita New,Short,2026-03-04,,\n"
    client.accept(upload(client, longer.encode()))
    preview = client.post("/history/undo", revision=5)
    assert "The earlier list.csv is put back" in preview.text and table.read_text() == longer
    assert "Preview the morning" not in client.accept(preview).text
    assert table.read_text() == LIST
    assert "N1" not in app.department.propose(now=NOW).instance.course_named
    app.department.undo(now=NOW)
    assert table.read_text() == longer
    table.write_text(newer := longer.replace("Rita", "Rosa"))
    app.department.undo(now=NOW)
    assert table.read_text() == newer
