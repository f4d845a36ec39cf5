"""Reads a building's load: a CSV file with the current on each line from each time on."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, tzinfo
from pathlib import Path

from edge.errors import InputError
from edge.site.model import Site
from edge.tables.csv_table import Row, Table
from edge.text import counted, shown
from hil.logs.cells import CellError, current_a_in, date_orders, instants_s, moment_in
from hil.model.demand import Demand
from hil.model.logged_stay import LoggedStay

COLUMNS = ("time", "line1_a", "line2_a", "line3_a")
_MOST_A = 100_000
_UNNOTICED_START_S = 3600
# A row holds until the next, but one that holds for longer than this describes another day.
_LONGEST_HELD_S = 86400


def read_building(path: Path, site: Site) -> list[Demand]:
    """In order of time, whatever the order of the rows."""
    if site.meter is None:
        raise InputError(f"{path}: expected a [meter] in the site file to measure it, found none")
    rows = Table(path, COLUMNS).rows(COLUMNS)
    if not rows:
        raise InputError(f"{path}: expected at least one row, found none")
    orders = date_orders((row.cells[0] for row in rows), path)
    demands: dict[float, Demand] = {}
    for row in rows:
        try:
            currents_a = _currents_a(row)
            times_s = instants_s(moment_in(row.cells[0], orders), row.cells[0], site.zone)
        except CellError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from error
        # The hour that comes twice when summer time ends is listed twice.
        time_s = next((time_s for time_s in times_s if time_s not in demands), None)
        if time_s is None:
            raise InputError(f"{path}, line {row.line}: {shown(row.cells[0])} is listed twice")
        demands[time_s] = Demand(time_s, currents_a)
    return sorted(demands.values())


def describe_gap(demands: Sequence[Demand], stays: Sequence[LoggedStay], zone: tzinfo) -> str:
    """A warning if the building's rows miss some of the log's dates; otherwise empty."""
    if not demands:
        return ""
    times_s = [demand.time_s for demand in demands]
    early = sum(
        min(stay.arrival_s + _UNNOTICED_START_S, stay.departure_s) < times_s[0] for stay in stays
    )
    held = sum(
        stay.arrival_s - times_s[max(0, bisect_right(times_s, stay.arrival_s) - 1)]
        > _LONGEST_HELD_S
        for stay in stays
    )
    if not (early or held):
        return ""

    def dates(first_s: float, last_s: float) -> str:
        ends = (datetime.fromtimestamp(time_s, zone) for time_s in (first_s, last_s))
        return " to ".join(dict.fromkeys(f"{end:%Y-%m-%d %H:%M}" for end in ends))

    effects = [f"it draws nothing at the start of {counted(early, 'stay')}"] * bool(early)
    effects += [f"a row over a day old stands in for {counted(held, 'stay')}"] * bool(held)
    return (
        f"The building's load ({dates(times_s[0], times_s[-1])}) does not cover the log's arrivals "
        f"({dates(stays[0].arrival_s, stays[-1].arrival_s)}), so {', and '.join(effects)}."
    )


def _currents_a(row: Row) -> tuple[float, ...]:
    if row.flaw:
        raise CellError("the row does not match the header", row.flaw)
    currents_a = []
    for column, cell in zip(COLUMNS[1:], row.cells[1:], strict=True):
        try:
            currents_a.append(current_a_in(cell, -_MOST_A, _MOST_A))
        except CellError as error:
            raise CellError(error.kind, f"{column}: {error}") from error
    return tuple(currents_a)
