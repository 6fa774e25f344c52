"""Python's values and tables as the text of cells, so that they are read exactly as a file would be."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any

from rtsched.problem.errors import InputError

Row = dict[str, str]


def plain(value: Any) -> Any:
    """A value in the few types that TOML has. `3.0` is 3, a set is a list, and a missing value is None."""
    if hasattr(value, "tolist"):  # From NumPy or pandas. In nanoseconds, a date would become a number.
        unit = str(getattr(value, "dtype", ""))
        value = (value.astype(unit.replace("[ns", "[us")) if "[ns" in unit else value).tolist()
    if value is None or (isinstance(value, Real | datetime) and value != value):
        return None
    if isinstance(value, datetime):
        return value.date() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, str | int | date):
        return value
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, time):
        return value.isoformat("auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, timedelta):
        length = timedelta(seconds=value.total_seconds())  # pandas prints its own otherwise.
        return str(length) if length % timedelta(days=1) else f"{length.days} days"
    if isinstance(value, Mapping):
        return {cell(key): one for key, item in value.items() if (one := plain(item)) is not None}
    if isinstance(value, tuple) and len(value) == 2 and all(isinstance(end, time) for end in value):
        return "-".join(map(plain, value))
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        items = [one for one in map(plain, value) if one is not None]
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    return str(value)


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
    return [{cell(name): cell(value) for name, value in row.items()} for row in _records(table, place)]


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
