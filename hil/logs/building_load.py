"""Reads a building's load: a CSV file with the current on each line from each time on."""

from pathlib import Path

from edge.errors import InputError
from edge.site.model import Site
from edge.text import shown
from hil.logs.cells import CellError, is_day_first, read_current, read_time
from hil.logs.csv_table import Row, read_rows
from hil.model.demand import Demand

COLUMNS = ("time", "line1_a", "line2_a", "line3_a")
_MOST_A = 100_000


def read_building(path: Path, site: Site) -> list[Demand]:
    """In order of time, whatever the order of the rows."""
    if site.meter is None:
        raise InputError(f"{path}: expected a [meter] in the site file to measure it, found none")
    rows = read_rows(path, COLUMNS)
    if not rows:
        raise InputError(f"{path}: expected at least one row, found none")
    day_first = is_day_first(row.cells[0] for row in rows)
    demands: dict[float, Demand] = {}
    for row in rows:
        try:
            currents_a = _currents_a(row)
            times_s = read_time(row.cells[0], site.zone, day_first)
        except CellError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from error
        # The hour that comes twice when summer time ends is listed twice.
        time_s = next((time_s for time_s in times_s if time_s not in demands), None)
        if time_s is None:
            raise InputError(f"{path}, line {row.line}: {shown(row.cells[0])} is listed twice")
        demands[time_s] = Demand(time_s, currents_a)
    return sorted(demands.values())


def _currents_a(row: Row) -> tuple[float, ...]:
    if row.flaw:
        raise CellError("the row does not match the header", row.flaw)
    currents_a = []
    for column, cell in zip(COLUMNS[1:], row.cells[1:], strict=True):
        try:
            currents_a.append(read_current(cell, -_MOST_A, _MOST_A))
        except CellError as error:
            raise CellError(error.kind, f"{column}: {error}") from error
    return tuple(currents_a)
