"""Cuts the coming hours into periods, which grow longer the further ahead they are."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.model.plan import Snapshot
from edge.planning.arrays import Floats
from edge.planning.fairness import HOUR_S

_QUARTER_H = 0.25
_SHORTEST_H = 0.05
_NEAREST_END_H, _FURTHEST_END_H = 4.0, 36.0
# A period lasts about this share of the time until it starts, and more on a crowded site.
_GROWTH, _GROWTH_PER_CAR = 0.45, 1 / 600
# A price jumps when it moves by this share of its whole range.
_JUMP_SHARE, _MOST_JUMPS = 0.25, 6


class Periods(NamedTuple):
    """In hours from now. The first period is the one that is acted on."""

    edges_h: Floats
    starts_h: Floats
    lengths_h: Floats
    middles_h: Floats


def periods_of(snapshot: Snapshot, dues_h: Iterable[float], last_h: float) -> Periods:
    """Where it can, a period ends when a car is due, or a limit or a price changes."""
    changes_s = [from_s for steps in (snapshot.prices, *snapshot.feeder) for from_s, _ in steps[1:]]
    changes_h = sorted((from_s - snapshot.now_s) / HOUR_S for from_s in changes_s)
    marks_h = sorted([*dues_h, *changes_h])
    is_soon = changes_h and changes_h[0] < 1.5 * _QUARTER_H
    edges_h = [0.0, max(_SHORTEST_H, changes_h[0]) if is_soon else _QUARTER_H]
    jumps_h = sorted((from_s - snapshot.now_s) / HOUR_S for from_s in _jumps_s(snapshot))
    growth = _GROWTH + _GROWTH_PER_CAR * len(snapshot.cars)
    while (start_h := edges_h[-1]) < min(max(last_h, _NEAREST_END_H), _FURTHEST_END_H):
        soonest_h = start_h + max(_QUARTER_H, 0.5 * growth * start_h)
        latest_h = start_h + max(2 * _QUARTER_H, 1.5 * growth * start_h)
        mark = bisect_left(marks_h, soonest_h)
        jump = bisect_left(jumps_h, start_h + _SHORTEST_H)
        edges_h.append(min([latest_h, *marks_h[mark : mark + 1], *jumps_h[jump : jump + 1]]))
    edges = np.array(edges_h)
    return Periods(edges, edges[:-1], np.diff(edges), (edges[:-1] + edges[1:]) / 2)


def _jumps_s(snapshot: Snapshot) -> set[float]:
    """The changes that no period may hide in a mean: a limit's, and the price's greatest."""
    limits_s = sorted({from_s for steps in snapshot.feeder for from_s, _ in steps[1:]})
    known = [(from_s, price) for from_s, price in snapshot.prices if price is not None]
    jumps = sorted((abs(new - old), from_s) for (_, old), (from_s, new) in pairwise(known))
    prices = [price for _, price in known]
    least = _JUMP_SHARE * (max(prices, default=0.0) - min(prices, default=0.0))
    prices_s = [from_s for size, from_s in jumps[-_MOST_JUMPS:] if size > least]
    return {*limits_s[:_MOST_JUMPS], *prices_s}


def mean_between(from_h: Floats, until_h: Floats, steps_h: Floats, values: Floats) -> Floats:
    """Each value holds from its step until the next, and the last one for ever."""
    times_h = np.append(steps_h, max(steps_h[-1], until_h.max()) + 1)
    sums = np.append(0.0, np.cumsum(values * np.diff(times_h)))
    between: Floats = np.interp(until_h, times_h, sums) - np.interp(from_h, times_h, sums)
    return between / (until_h - from_h)
