"""Python's values and tables as the text of cells, so that they are read exactly as a file would be."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any

from rtsched.problem.errors import InputError

Row = dict[str, str]


def plain(value: Any) -> Any:
    """A value in the few types that TOML has. `3.0` is 3, a set is a list, and a missing value is None."""
    value = _from_numpy(value)
    if value is None or (isinstance(value, Real | datetime) and value != value):
        return None
    if isinstance(value, datetime):
        return value.date() if _is_bare_date(value) else value.isoformat(" ")
    if isinstance(value, str | int | date):
        return value
    if isinstance(value, float):  # A large one may have lost digits, which its text then shows.
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if isinstance(value, time):
        return value.isoformat("auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, timedelta):
        length = timedelta(seconds=value.total_seconds())  # pandas prints its own otherwise.
        if not length % timedelta(days=1):
            return f"{length.days} days"
        return str(length) if length.days else f"0 days {length}"  # Bare, 5:00:00 could be 5 minutes.
    if isinstance(value, Mapping):
        return {cell(key): one for key, item in value.items() if (one := plain(item)) is not None}
    if _is_pair(value, time):
        return "-".join(map(plain, value))
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        items = [_period(*item) if _is_pair(item, date) else plain(item) for item in value]
        items = [item for item in items if item is not None]
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    return str(value)


def require_no_lone_pair(values: Mapping[str, Any], place: str = "") -> None:
    """Refuse a pair of dates that is in no list, since it could be two days or the period between them."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            require_no_lone_pair(value, f"{place}{key}.")
        elif _is_pair(value, date):
            remedy = "write [first, last] for the two days, or [(first, last)] for the period"
            raise InputError(f"{place}{key}: a pair of dates could be two days or a period; {remedy}")


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        return value
    unit = str(getattr(value, "dtype", ""))  # In nanoseconds, a date would become a number.
    return (value.astype(unit.replace("[ns", "[us")) if "[ns" in unit else value).tolist()


def _is_pair(value: Any, kind: type) -> bool:
    return isinstance(value, tuple) and len(value) == 2 and all(isinstance(end, kind) for end in value)


def _is_bare_date(moment: datetime) -> bool:
    return moment.time() == time()


def _period(first: date, last: date) -> str:
    """Part of a day, if both are times on it, and else whole days."""
    days = [f"{end:%Y-%m-%d}" for end in (first, last)]
    if days[0] == days[1] and first != last:
        return f"{days[0]} {first:%H:%M}-{last:%H:%M}"
    return "..".join(days)


def cell(value: Any) -> str:
    """A value as a table would hold it: a list as `A|B`, and a dictionary as `A=12|B=20`."""
    value = plain(value)
    if value == []:  # An empty cell would allow every machine, or every hour.
        return "none"
    if isinstance(value, dict):
        return "|".join(f"{key}={cell(item)}" for key, item in value.items())
    if isinstance(value, list):
        return "|".join(map(cell, value))
    return "" if value is None else str(value)


def rows_of(table: Any, place: str) -> list[Row]:
    """The rows of a DataFrame, an Arrow table, a dictionary of columns or a list of dictionaries."""
    header = declared_columns(table)
    if twice := [name for name in header if header.count(name) > 1]:
        raise InputError(f"{place}: two columns are named {twice[0]}")
    return [_row(record, f"{place}[{index}]: ") for index, record in enumerate(_records(table, place))]


def _row(record: Mapping[Any, Any], place: str) -> Row:
    """A data frame holds a date as its midnight. Beside a time of day, though, midnight is a time too."""
    require_no_lone_pair(record, place)
    values = {cell(name): _from_numpy(value) for name, value in record.items()}
    moments = {
        name: moment for name, moment in values.items() if isinstance(moment, datetime) and moment == moment
    }
    row = {name: cell(value) for name, value in values.items()}
    if not all(map(_is_bare_date, moments.values())):
        row |= {name: moment.isoformat(" ") for name, moment in moments.items()}
    return row


def declared_columns(table: Any) -> list[str]:
    """The columns that a DataFrame or an Arrow table has even without rows."""
    return list(map(cell, getattr(table, "column_names", getattr(table, "columns", ()))))


def header_of(rows: Iterable[Row]) -> list[str]:
    """Every column that some row has, in the order in which they first appear."""
    return list(dict.fromkeys(name for row in rows for name in row))


def _records(table: Any, place: str) -> list[Mapping[Any, Any]]:
    if hasattr(table, "to_pylist"):  # Arrow
        table = table.to_pylist()
    elif hasattr(table, "to_dicts"):  # Polars
        table = table.to_dicts()
    elif hasattr(table, "itertuples"):  # pandas, where a named index is a column too
        is_named = any(table.index.names) and not set(table.index.names) & set(table.columns)
        table = table.reset_index(drop=not is_named).to_dict("records")
    elif isinstance(table, Mapping) and all(map(_is_sequence, table.values())):
        columns = [list(column) for column in table.values()]
        if len(set(map(len, columns))) > 1:
            raise InputError(f"{place}: the columns differ in length")
        table = [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    records: list[Any] = list(table) if _is_sequence(table) else [None]
    if not all(isinstance(record, Mapping) for record in records):
        kinds = "a DataFrame, an Arrow table, a dictionary of columns or a list of dictionaries"
        raise InputError(f"{place}: expected {kinds}, not this {type(table).__name__}")
    return records


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
