"""A table of the best scores that others have found."""

from collections.abc import Collection
from pathlib import Path

from rtsched.formats.numbers import number_in_cell
from rtsched.formats.table import read_table
from rtsched.formats.text import read_bytes
from rtsched.problem.errors import InputError
from rtsched.problem.limits import require_range
from rtsched.problem.objective import Score

COLUMNS = ("instance", "best_assigned", "best_total_wait")


def read_best_known(path: Path, instances: Collection[str]) -> dict[str, Score]:
    """Rows of other instances are not read. A row may name its instance by its file."""
    table = read_table(read_bytes(path), str(path), COLUMNS)
    places = [place for place in map(table.place_of, COLUMNS) if place is not None]
    if len(places) < len(COLUMNS):
        raise InputError(f"{path}: needs the columns {', '.join(COLUMNS)}")
    known = {}
    for line in table.rows:
        name, *figures = (table.cell(line, place) for place in places)
        if (name := name if name in instances else Path(name).name.removesuffix(".rad")) in instances:
            try:
                known[name] = Score(*map(_figure, figures))
            except InputError as error:
                raise InputError(f"{path}: row {line}: {error}") from None
    return known


def _figure(text: str) -> int:
    require_range("a best-known figure", figure := number_in_cell(text), 0, 10**15)
    return figure
