"""What the energy that flowed has cost."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from edge.prices.spans import PriceSpan
from hil.referee.flows import Flow


class Cost(NamedTuple):
    total: float
    # It flowed at times that have no price.
    unpriced_kwh: float


def cost_of(flows: Iterable[Flow], spans: Sequence[PriceSpan]) -> Cost:
    """A time with no price counts at the last one before it, or else at the first of all."""
    changes_s = [span.start_s for span in spans[1:]] + [inf]
    total = unpriced_kwh = 0.0
    for flow in flows:
        from_s, kwh_a_second = flow.start_s, flow.power_w / 3.6e6
        index = bisect_right(changes_s, from_s)
        while from_s < flow.end_s:
            span, until_s = spans[index], min(flow.end_s, changes_s[index])
            priced_s = max(0.0, min(until_s, span.end_s) - max(from_s, span.start_s))
            total += span.price * kwh_a_second * (until_s - from_s)
            unpriced_kwh += kwh_a_second * (until_s - from_s - priced_s)
            from_s, index = until_s, index + 1
    return Cost(total, unpriced_kwh)
