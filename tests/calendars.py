"""A calendar program that imports by RFC 5546, 2.1.5, as not all do. It shares no code with the export."""

import re

import pyarrow.parquet as pq


def events_in(data):
    """Each event's properties, by name without parameters."""
    text = data.decode().replace("\r\n ", "")
    return [
        {re.split("[;:]", line)[0]: line.split(":", 1)[1] for line in event.split("\r\n")}
        for event in re.findall("BEGIN:VEVENT\r\n(.*?)\r\nEND:VEVENT", text, re.DOTALL)
    ]


def imported(*files):
    """Each (start, machine) left by importing the files in turn. Only a higher SEQUENCE replaces an event."""
    held = {}
    for data in files:
        for event in events_in(data):
            old = held.get(event["UID"])
            if old is None or int(event.get("SEQUENCE", 0)) > int(old.get("SEQUENCE", 0)):
                held[event["UID"]] = event
    live = (event for event in held.values() if event.get("STATUS") != "CANCELLED")
    return sorted((event["DTSTART"], event["LOCATION"]) for event in live)


def scheduled(run, keeps=lambda row: True):
    """The same of a run's stored schedule."""
    rows = filter(keeps, pq.read_table(f"{run}/schedule.parquet").to_pylist())
    return sorted((f"{row['date']:%Y%m%d}T{row['start']:%H%M%S}", row["machine"]) for row in rows)
