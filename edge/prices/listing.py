"""A document's prices as it words them: what the shapes have in common."""

from collections.abc import Sequence
from datetime import tzinfo
from math import inf
from typing import NamedTuple

from edge.prices.units import Unit


class Listed(NamedTuple):
    # For a message, such as `line 7`.
    place: str
    start: object
    # None if it lasts until the next.
    end: object
    price: object
    unit: Unit
    # The most that it lasts without an end.
    longest_s: float = inf


class Listing(NamedTuple):
    prices: Sequence[Listed]
    # Of the times that have no offset.
    zone: tzinfo
    # Of day, month and year, if the shape settles that.
    date_order: str | None = None
