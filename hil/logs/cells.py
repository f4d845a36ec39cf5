"""Reads a table's cells, and sorts their faults into kinds so that skipped rows can be counted."""

import logging
from collections.abc import Collection, Iterable
from datetime import tzinfo
from pathlib import Path

from edge.text import shown
from edge.typed.dates import settle_order
from edge.typed.durations import read_duration_s
from edge.typed.moments import Moment, SkippedError, read_moment
from edge.typed.numbers import AMPERES, KWH, Quantity, read_number
from edge.typed.spelling import AmbiguousError, UnreadableError

_log = logging.getLogger("chargepark")

MOST_ENERGY_KWH = 1000
_ENERGY = Quantity(0, MOST_ENERGY_KWH, KWH, f"a number from 0 to {MOST_ENERGY_KWH} (kWh)")
_UNREADABLE_TIME = "a time cannot be read"


class CellError(ValueError):
    """A row cannot be used. `kind` is the same for all rows with this fault."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def date_orders(cells: Iterable[str], path: Path) -> Collection[str]:
    orders, guessed = settle_order(cells)
    if guessed:
        _log.warning(
            "%s: dates such as %s were read with the year %s. If that is wrong, write the years "
            "in full, or give `simulate` a --date-order.",
            path,
            shown(guessed),
            "first" if "ymd" in orders else "last",
        )
    return orders


def moment_in(cell: str, orders: Collection[str]) -> Moment:
    try:
        return read_moment(cell, orders)
    except AmbiguousError as error:
        raise CellError(
            "a date is ambiguous",
            f"{shown(cell)} is ambiguous: {error.cause}, and no date in the file settles it; "
            "write dates as 2026-01-12, or give `simulate` a --date-order",
        ) from None
    except UnreadableError as error:
        raise CellError(_UNREADABLE_TIME, str(error)) from None


def instants_s(moment: Moment, cell: str, zone: tzinfo) -> tuple[float, ...]:
    """Unix seconds: one value, or two in the hour that comes twice when the clocks go back."""
    try:
        return moment.instants_s(zone, may_be_skipped=False)
    except SkippedError:
        raise CellError(
            "a time lies in the hour that summer time skips",
            f"{shown(cell)} does not exist in {zone}: the clocks go forward for summer time",
        ) from None
    except ValueError as error:
        raise CellError(
            "a time is of another zone",
            f"{shown(cell)} is of another zone: {error}, or give `simulate` a --log-timezone",
        ) from None


def duration_s_in(cell: str, unit_s: float | None, form: str, thousands: str | None) -> float:
    try:
        return read_duration_s(cell, unit_s=unit_s, form=form, thousands=thousands)
    except UnreadableError as error:
        is_bare = isinstance(error, AmbiguousError) and unit_s is None
        remedy = "; name the column as duration_h, duration_min or duration_s" * is_bare
        raise CellError("a duration cannot be read", f"{error}{remedy}") from None


def energy_kwh_in(cell: str, scale: float = 1.0, thousands: str = "") -> float:
    # In kWh, a comma or a point is the decimal sign: as a thousands sign it would pass the limit.
    try:
        return read_number(cell, _ENERGY, scale=scale, thousands=thousands)
    except UnreadableError as error:
        raise CellError("the energy is not a number in range", str(error)) from None


def current_a_in(cell: str, least_a: float, most_a: float) -> float:
    current = Quantity(least_a, most_a, AMPERES, f"amperes from {least_a:g} to {most_a:g}")
    try:
        return read_number(cell, current, thousands="")
    except UnreadableError as error:
        raise CellError("a current cannot be read", str(error)) from None


def phases_in(cell: str) -> int:
    try:
        phases = read_number(cell, Quantity(1, 3), thousands="")
    except UnreadableError:
        phases = 0
    if phases not in (1, 2, 3):
        raise CellError("the phases are not 1, 2 or 3", f"expected 1, 2 or 3, found {shown(cell)}")
    return int(phases)
