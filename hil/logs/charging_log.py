"""Reads a charging log."""

from collections.abc import Callable, Sequence
from math import inf
from pathlib import Path

from edge.errors import InputError
from edge.site.model import Site
from edge.spreadsheet import from_text
from edge.tables.csv_table import Table
from edge.text import shown, suggestion
from edge.typed.names import Names
from hil.logs.cells import CellError
from hil.logs.stay_reader import CAR_COLUMNS, COLUMNS, Layout, StayReader, Times
from hil.model.logged_stay import LoggedStay

MOST_LOG_DAYS = 3660
_DAY_S = 86400
_OTHER_HEADINGS = "; `chargepark simulate --columns` reads other headings"


def read_log(path: Path, site: Site, times: Times | None = None) -> list[LoggedStay]:
    """The stays in order of arrival. One with no departure may be followed by another."""
    rows = Table(path, COLUMNS, advice=_OTHER_HEADINGS).rows(COLUMNS, optional=CAR_COLUMNS)
    reader = StayReader(path, site, rows, Layout(), times or Times())
    find_space = space_finder(site)
    numbered = []
    for row in rows:
        try:
            numbered.append((row.line, reader.stay(row, find_space)))
        except CellError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from error
    numbered.sort(key=lambda each: (each[1].arrival_s, each[1].departure_s > each[1].arrival_s))
    _check_overlaps(numbered, path)
    stays = [stay for _, stay in numbered]
    check_extent(stays, path)
    return stays


def check_extent(stays: Sequence[LoggedStay], path: Path) -> None:
    if not stays:
        raise InputError(f"{path}: expected at least one stay, found none")
    days = (stays[-1].arrival_s - stays[0].arrival_s) / _DAY_S
    if days > MOST_LOG_DAYS:
        raise InputError(
            f"{path}: expected arrivals within {MOST_LOG_DAYS} days, found {days:.0f} days "
            "from the first to the last; is a year mistyped?"
        )


def space_finder(site: Site) -> Callable[[str], str]:
    spaces = Names(site.points)
    has_suggested = False

    def find(cell: str) -> str:
        nonlocal has_suggested
        if space := spaces.find(from_text(cell)) or spaces.find(cell):
            return space
        # Only the first fault is shown in full, and the search is slow.
        nearest = "" if has_suggested else suggestion(cell, site.points)
        has_suggested = True
        raise CellError(
            "the space is unknown",
            f"unknown space {shown(cell)}, which the site file does not list{nearest}",
        )

    return find


def _check_overlaps(numbered: Sequence[tuple[int, LoggedStay]], path: Path) -> None:
    latest: dict[str, tuple[int, LoggedStay]] = {}
    for line, stay in numbered:
        if stay.space in latest:
            earlier_line, earlier = latest[stay.space]
            open_ended = earlier.departure_s == inf and earlier.arrival_s < stay.arrival_s
            if stay.arrival_s < earlier.departure_s and not open_ended:
                raise InputError(
                    f"{path}, line {line}: this stay overlaps the one on line {earlier_line} in "
                    f"space {shown(stay.space)}; expected it to arrive after that car has left"
                )
        latest[stay.space] = line, stay
