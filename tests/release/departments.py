"""What a department's record holds, as plain values."""


def contents(department):
    tables = {
        "schedule": department.schedule.to_arrow().select(
            ["appointment", "course", "date", "start", "machine"]
        ),
        "ledger": department.ledger().select(
            ["course", "prescribed", "given", "assumed", "missed", "booked"]
        ),
        "history": department.history().select(["revision", "at", "by", "event", "text"]),
    }
    return {
        name: [" | ".join(map(str, row.values())) for row in table.to_pylist()]
        for name, table in tables.items()
    }
