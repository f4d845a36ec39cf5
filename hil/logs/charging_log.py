"""Reads a charging log."""

from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import product
from math import inf
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

from edge.errors import InputError
from edge.site.model import LINES, Site
from edge.site.names import folded
from edge.spreadsheet import from_text
from edge.text import shown, suggestion
from hil.logs.cells import (
    CellError,
    is_day_first,
    read_current,
    read_energy,
    read_phases,
    read_time,
)
from hil.logs.csv_table import Row, is_empty, read_rows
from hil.model.logged_stay import LoggedStay

COLUMNS = ("space", "arrival", "due", "departure", "energy_kwh")
CAR_COLUMNS = ("car_phases", "car_max_a", "takes_kwh")
_LEAST_CAR_A, _MOST_CAR_A = 1, 1000
MOST_STAY_DAYS = 366
MOST_LOG_DAYS = 3660
_DAY_S = 86400
_OTHER_HEADINGS = "; `chargepark simulate --columns` reads other headings"

_Value = TypeVar("_Value")


def read_log(path: Path, site: Site) -> list[LoggedStay]:
    """The stays in order of arrival. One with no departure may be followed by another."""
    rows = read_rows(path, COLUMNS, optional=CAR_COLUMNS, advice=_OTHER_HEADINGS)
    reader = StayReader(site, rows, COLUMNS, may_be_silent=True)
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


class StayReader:
    """Turns rows into stays. The cells are those of `COLUMNS`, then of `CAR_COLUMNS`."""

    def __init__(
        self, site: Site, rows: Sequence[Row], headings: Sequence[str], *, may_be_silent: bool
    ) -> None:
        """With `may_be_silent`, no due time and no energy mean that the driver said nothing."""
        self._may_be_silent = may_be_silent
        self._site = site
        self._headings = (*headings, *CAR_COLUMNS)
        self._day_first = is_day_first(cell for row in rows for cell in row.cells[1:4])

    def stay(self, row: Row, find_space: Callable[[str], str]) -> LoggedStay:
        if row.flaw:
            raise CellError("the row does not match the header", row.flaw)
        space = self._read(row, 0, find_space)
        arrivals = self._read(row, 1, self._time)
        departures = (inf,) if is_empty(row.cells[3]) else self._read(row, 3, self._time)
        if self._may_be_silent and is_empty(row.cells[2]) and is_empty(row.cells[4]):
            dues: tuple[float, ...] = (arrivals[-1] + self._site.default_stay_h * 3600,)
            energy_kwh = self._site.default_energy_kwh
        else:
            dues = self._read(row, 2, self._time)
            energy_kwh = self._read(row, 4, read_energy)
        return LoggedStay(
            space,
            *self._only_reading(row, arrivals, dues, departures),
            energy_kwh,
            car_phases=self._read_if_given(row, 5, read_phases) or len(LINES),
            car_max_a=self._read_if_given(row, 6, _read_car_current) or inf,
            takes_kwh=self._read_if_given(row, 7, read_energy),
        )

    def _read_if_given(self, row: Row, column: int, read: Callable[[str], _Value]) -> _Value | None:
        return None if is_empty(row.cells[column]) else self._read(row, column, read)

    def _time(self, cell: str) -> tuple[float, ...]:
        return read_time(cell, self._site.zone, self._day_first)

    def _read(self, row: Row, column: int, read: Callable[[str], _Value]) -> _Value:
        heading, cell = self._headings[column], row.cells[column]
        try:
            return read(cell)
        except CellError as error:
            kind = f"{heading} is empty" if is_empty(cell) else error.kind
            raise CellError(kind, f"{heading}: {error}") from error

    def _only_reading(self, row: Row, *times: tuple[float, ...]) -> tuple[float, float, float]:
        """The order of a stay's times may settle which of two repeated hours is meant."""
        arrivals, dues, departures = times
        for column, ends in ((3, departures), (2, dues)):
            if ends[-1] < arrivals[0]:
                kind, wanted = "the stay ends before it begins", "at or after"
            elif MOST_STAY_DAYS * _DAY_S < ends[0] - arrivals[0] < inf:
                kind, wanted = "the stay is too long", f"within {MOST_STAY_DAYS} days of"
            else:
                continue
            raise CellError(
                kind,
                f"{self._headings[column]}: expected a time {wanted} the arrival "
                f"({shown(row.cells[1])}), found {shown(row.cells[column])}",
            )
        readings = [
            (arrival_s, due_s, departure_s)
            for arrival_s, due_s, departure_s in product(arrivals, dues, departures)
            if arrival_s <= min(due_s, departure_s)
        ]
        if len(readings) == 1:
            return readings[0]
        index = next(i for i in range(3) if readings[0][i] != readings[-1][i])
        raise CellError(
            "a time lies in the hour that comes twice when summer time ends",
            f"{self._headings[index + 1]}: {shown(row.cells[index + 1])} is ambiguous: it comes "
            f"twice when summer time ends; write {_either(times[index], self._site.zone)}",
        )


def _read_car_current(cell: str) -> float:
    return read_current(cell, _LEAST_CAR_A, _MOST_CAR_A)


def _either(times_s: Sequence[float], zone: ZoneInfo) -> str:
    return " or ".join(datetime.fromtimestamp(time_s, zone).isoformat() for time_s in times_s)


def space_finder(site: Site) -> Callable[[str], str]:
    spaces = {folded(space): space for space in site.points}
    # A spreadsheet turns the space 007 into 7.
    numbers = [space for space in site.points if space.isdecimal()]
    by_number = {space.lstrip("0") or "0": space for space in numbers}
    if len(by_number) == len(numbers):
        spaces = by_number | spaces

    def find(cell: str) -> str:
        for name in (from_text(cell), cell):
            if space := spaces.get(folded(name)):
                return space
        raise CellError(
            "the space is unknown",
            f"unknown space {shown(cell)}, which the site file does not list"
            + suggestion(cell, site.points),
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
