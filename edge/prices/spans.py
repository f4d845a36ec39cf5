"""Prices over time. A list of spans is in order, and none of them overlap."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

_START, _END = attrgetter("start_s"), attrgetter("end_s")


class PriceSpan(NamedTuple):
    """What a kWh costs meanwhile. A time that no span covers has no price."""

    start_s: float
    end_s: float
    price: float


def between(spans: Sequence[PriceSpan], from_s: float, until_s: float) -> list[PriceSpan]:
    """Those in that time, cut off at its ends."""
    inside = list(spans[_overlapping(spans, from_s, until_s)]) if from_s < until_s else []
    if inside:
        inside[0] = inside[0]._replace(start_s=max(inside[0].start_s, from_s))
        inside[-1] = inside[-1]._replace(end_s=min(inside[-1].end_s, until_s))
    return inside


def laid_over(upper: Iterable[PriceSpan], lower: Iterable[PriceSpan]) -> list[PriceSpan]:
    """The lower prices hold only where there is no upper one."""
    spans = list(lower)
    for span in upper:
        place = _overlapping(spans, span.start_s, span.end_s)
        covered = spans[place]
        before = [s._replace(end_s=span.start_s) for s in covered[:1] if s.start_s < span.start_s]
        after = [s._replace(start_s=span.end_s) for s in covered[-1:] if s.end_s > span.end_s]
        spans[place] = [*before, span, *after]
    return spans


def price_at(spans: Sequence[PriceSpan], time_s: float) -> float | None:
    index = bisect_right(spans, time_s, key=_END)
    return spans[index].price if index < len(spans) and spans[index].start_s <= time_s else None


def _overlapping(spans: Sequence[PriceSpan], from_s: float, until_s: float) -> slice:
    return slice(bisect_right(spans, from_s, key=_END), bisect_left(spans, until_s, key=_START))
