"""Turns the rows of a charging log into stays."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from functools import partial
from itertools import product
from math import inf
from pathlib import Path
from typing import TypeVar

from edge.site.model import LINES, Site
from edge.tables.csv_table import Row, is_empty
from edge.tables.headings import date_order_named, duration_form, warn_overruled
from edge.text import shown
from edge.typed.durations import thousands_in_durations
from edge.typed.numbers import thousands_signs
from hil.logs.cells import (
    CellError,
    current_a_in,
    date_orders,
    duration_s_in,
    energy_kwh_in,
    instants_s,
    moment_in,
    phases_in,
)
from hil.logs.time_columns import TimeColumn, expect_times_of_day, samples_of, zones_of
from hil.model.logged_stay import LoggedStay

COLUMNS = ("space", "arrival", "due", "departure", "energy_kwh")
CAR_COLUMNS = ("car_phases", "car_max_a", "takes_kwh")
SPACE, ARRIVAL, DUE, DEPARTURE, ENERGY, _PHASES, _MAX_A, _TAKES = range(8)
MOST_STAY_DAYS = 366
_LEAST_CAR_A, _MOST_CAR_A = 1, 1000
_DAY_S = 86400

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Times:
    """What the user says about a log's times, where the log does not."""

    zone: tzinfo | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Layout:
    """What the cells of `COLUMNS` hold."""

    headings: Sequence[str] = COLUMNS
    # Whether no due time and no energy mean that the driver said nothing.
    may_be_silent: bool = True
    energy_scale: float = 1.0
    # The columns that count from the arrival, and the worth of a bare number in them.
    durations: Collection[int] = ()
    duration_unit_s: float | None = None
    # The columns that have only the arrival's date, so that an earlier time is on the next day.
    on_arrival_date: Collection[int] = ()


class StayReader:
    """The cells are those of `COLUMNS`, then of `CAR_COLUMNS`."""

    def __init__(
        self, path: Path, site: Site, rows: Sequence[Row], layout: Layout, times: Times
    ) -> None:
        self._site, self._layout = site, layout
        self._headings = (*layout.headings, *CAR_COLUMNS)
        # The departure before the due time, which may be only a copy of it.
        dated = [c for c in (ARRIVAL, DEPARTURE, DUE) if c not in layout.durations]
        self._orders = self._date_orders(path, rows, dated, times.date_order)
        columns = [
            TimeColumn(COLUMNS[c], self._headings[c], list(samples_of(rows, c, self._orders)))
            for c in dated
        ]
        expect_times_of_day(path, columns)
        self._zones = dict(zip(dated, zones_of(path, columns, site.zone, times.zone), strict=True))
        energies = (row.cells[ENERGY] for row in rows)
        self._thousands = thousands_signs(energies) if layout.energy_scale < 1 else ""
        durations = [row.cells[DEPARTURE] for row in rows] if layout.durations else []
        self._duration_s = partial(
            duration_s_in,
            unit_s=layout.duration_unit_s,
            form=duration_form(self._headings[DEPARTURE]),
            thousands=thousands_in_durations(durations, layout.duration_unit_s),
        )

    def stay(self, row: Row, find_space: Callable[[str], str]) -> LoggedStay:
        if row.flaw:
            raise CellError("the row does not match the header", row.flaw)
        space = self._read(row, SPACE, find_space)
        arrivals = self._times(row, ARRIVAL, ())
        stays_on = is_empty(row.cells[DEPARTURE])
        departures = (inf,) if stays_on else self._times(row, DEPARTURE, arrivals)
        is_blank = is_empty(row.cells[DUE]) and is_empty(row.cells[ENERGY])
        if is_silent := self._layout.may_be_silent and is_blank:
            dues: tuple[float, ...] = (arrivals[-1] + self._site.default_stay_h * 3600,)
            energy_kwh = self._site.default_energy_kwh
        else:
            dues = self._times(row, DUE, arrivals)
            energy_kwh = self._read(row, ENERGY, self.energy_kwh)
        car_current = partial(current_a_in, least_a=_LEAST_CAR_A, most_a=_MOST_CAR_A)
        return LoggedStay(
            space,
            *self._only_reading(row, arrivals, dues, departures),
            energy_kwh,
            car_phases=self._read_if_given(row, _PHASES, phases_in) or len(LINES),
            car_max_a=self._read_if_given(row, _MAX_A, car_current) or inf,
            takes_kwh=self._read_if_given(row, _TAKES, energy_kwh_in),
            is_silent=is_silent,
        )

    def energy_kwh(self, cell: str) -> float:
        return energy_kwh_in(cell, self._layout.energy_scale, self._thousands)

    def _date_orders(
        self, path: Path, rows: Sequence[Row], dated: Sequence[int], given: str | None
    ) -> Collection[str]:
        headings = [self._headings[column] for column in dated]
        named = {order: each for each in headings if (order := date_order_named(each))}
        if given:
            for order in sorted(named.keys() - {given}):
                warn_overruled(path, named[order], f"--date-order {given}")
            return [given]
        if len(named) == 1:
            return list(named)
        return date_orders((row.cells[column] for row in rows for column in dated), path)

    def _times(self, row: Row, column: int, arrivals: tuple[float, ...]) -> tuple[float, ...]:
        def read(cell: str) -> tuple[float, ...]:
            if column in self._layout.durations:
                duration_s = self._duration_s(cell)
                return tuple(arrival_s + duration_s for arrival_s in arrivals)
            moment, zone = moment_in(cell, self._orders), self._zones[column]
            if column in self._layout.on_arrival_date and moment.is_before(arrivals[0], zone):
                moment = moment._replace(day=moment.day + timedelta(days=1))
            return instants_s(moment, cell, zone)

        return self._read(row, column, read)

    def _read_if_given(self, row: Row, column: int, read: Callable[[str], _Value]) -> _Value | None:
        return None if is_empty(row.cells[column]) else self._read(row, column, read)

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
        for column, ends in ((DEPARTURE, departures), (DUE, dues)):
            if ends[-1] < arrivals[0]:
                kind, wanted = "the stay ends before it begins", "at or after"
            elif MOST_STAY_DAYS * _DAY_S < ends[0] - arrivals[0] < inf:
                kind, wanted = "the stay is too long", f"within {MOST_STAY_DAYS} days of"
            else:
                continue
            raise CellError(
                kind,
                f"{self._headings[column]}: expected a time {wanted} the arrival "
                f"({shown(row.cells[ARRIVAL])}), found {shown(row.cells[column])}",
            )
        readings = [
            (arrival_s, due_s, departure_s)
            for arrival_s, due_s, departure_s in product(arrivals, dues, departures)
            if arrival_s <= min(due_s, departure_s)
        ]
        if len(readings) == 1:
            return readings[0]
        index = next(i for i in range(3) if readings[0][i] != readings[-1][i])
        column = ARRIVAL + index
        raise CellError(
            "a time lies in the hour that comes twice when summer time ends",
            f"{self._headings[column]}: {shown(row.cells[column])} is ambiguous: it comes "
            f"twice when summer time ends; write {_either(times[index], self._zones[column])}",
        )


def _either(times_s: Sequence[float], zone: tzinfo) -> str:
    return " or ".join(datetime.fromtimestamp(time_s, zone).isoformat() for time_s in times_s)
