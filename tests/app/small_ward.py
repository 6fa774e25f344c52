"""A department small enough that each test knows its every appointment."""

import re
from html import unescape

import rtsched

NOW = "2026-03-04 07:30"
HOSTILE = "<img src=x onerror=alert(1)> O'Neil"
CLINIC = """
first_day = 2026-01-05
hours = "08:00-10:00"

[machines.A]
[machines.B]
hours = "08:00-08:30"

[categories]
1 = { due_days = 2 }
2 = { due_days = 14 }

[courses]
file = "list.csv"

[protocols]
file = "protocols.csv"
"""
PROTOCOLS = "protocol,category,sessions,minutes,machines\nShort,2,5,30,A\nOpen,2,,30,A\nOn B,1,10,30,B\n"
LIST = f"""course,patient,protocol,known,sessions,minutes
K1,Zoë Müller,Short,2026-01-05,,
K2,Zoë Müller,Short,2026-03-02,,
K3,{HOSTILE},On B,2026-03-02,,
K4,Lars Late,On B,2026-03-03,,
K5,Olga Out,Open,2026-03-03,7,200
K6,Nina Next,Short,2026-03-20,,
"""


def build(folder):
    """K1 is long over, K2 and K3 have had two fractions, K4 is late, K5 fits nowhere and K6 is not known."""
    for name, text in {"clinic.toml": CLINIC, "protocols.csv": PROTOCOLS, "list.csv": LIST}.items():
        (folder / name).write_text(text)
    department = rtsched.open_department(folder)
    for now in ("2026-01-05 06:00", "2026-03-02 06:00", "2026-03-03 06:00", NOW):
        department.accept(department.propose(now=now, policy="asap"), "early shift")
    return folder


def ledger(app, course):
    """Prescribed, given, assumed, missed and booked, as the record on disk has them."""
    (row,) = (row for row in app.department.ledger().to_pylist() if row["course"] == course)
    return tuple(row.values())[2:]


def sessions(app, course):
    """Each as "03-04 08:00 A"."""
    rows = app.department.schedule.to_arrow().to_pylist()
    return [
        f"{row['date']:%m-%d} {row['start']:%H:%M} {row['machine']}"
        for row in rows
        if row["course"] == course
    ]


def tell(app, *news, by="desk 2", **options):
    app.department.accept(app.department.propose(news, NOW, **options), by)


def form_of(app, name, course):
    return f"/news/{name}?course={app.site.reference(course)}"


def faults(answer):
    return {name: unescape(text) for name, text in re.findall(r'id="fault-(\w+)">([^<]+)<', answer.html)}


def files(app):
    return {path: path.read_bytes() for path in app.folder.rglob("*") if path.is_file()}
