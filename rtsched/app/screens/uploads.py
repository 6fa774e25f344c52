"""Uploading the tables. A new one is read from memory, and is written only when its plan is accepted."""

import re
from typing import NamedTuple

from starlette.datastructures import UploadFile
from starlette.responses import Response

from rtsched.app.entry import require_planner, sentence
from rtsched.app.plain_words import plainly
from rtsched.app.preview import preview
from rtsched.app.visit import UPLOAD_LIMIT, Visit, get, post
from rtsched.formats.text import read_bytes
from rtsched.wording.words import listed

TITLES = {
    "courses": "Waiting list",
    "bookings": "The hospital's bookings",
    "protocols": "Protocols",
    "history": "Past referrals",
}
_AT_A_ROW = re.compile(r"(?P<table>.+?): row (?P<row>\d+)(?:, column (?P<column>.+?))?: (?P<cause>.*)")


class Fault(NamedTuple):
    """`table`, `row` and `column` are empty for one that is at no row."""

    cause: str
    table: str = ""
    row: str = ""
    column: str = ""


def tables(visit: Visit, message: str = "") -> Response:
    require_planner(visit)
    faults = [
        Fault(**found.groupdict("") | {"cause": sentence(found["cause"])})
        if (found := _AT_A_ROW.fullmatch(line))
        else Fault(line)
        for line in plainly(message).splitlines()
    ]
    faults.sort(key=lambda fault: (not fault.row, fault.table, int(fault.row or 0)))
    files = visit.department.tables()
    for_keeper = [line for line in message.splitlines() if plainly(line) != line]
    return visit.page(
        "tables.html", files=files, titles=TITLES, faults=faults, for_keeper=for_keeper, limit=UPLOAD_LIMIT
    )


def upload(visit: Visit) -> Response:
    """The name of an uploaded file is never used: its field says which table it is."""
    contents = {}
    for number, file in enumerate(visit.department.tables()):
        sent = visit.form.get(f"table-{number}")
        if isinstance(sent, UploadFile) and sent.filename:
            contents[file.name] = sent.file.read()
    if not contents:
        return tables(visit, "Choose a file for at least one table.")
    return _preview(visit, f"Replace {listed([*contents])}", contents)


def put_back(visit: Visit) -> Response:
    for file in visit.department.tables():
        if file.name == visit.field("table") and file.replaced:
            return _preview(
                visit, f"Put back the earlier {file.name}", {file.name: read_bytes(file.replaced)}
            )
    return tables(visit, "That table has no earlier copy.")


def _preview(visit: Visit, title: str, contents: dict[str, bytes]) -> Response:
    site = visit.site
    return preview(
        visit,
        title,
        lambda: site.department.propose(now=site.fixed_now, tables=contents),
        back="/news/tables",
        then="/",
        refused=tables,
    )


ROUTES = [
    get("/news/tables", tables),
    post("/news/tables", upload, limit=UPLOAD_LIMIT),
    post("/news/tables/put-back", put_back),
]
