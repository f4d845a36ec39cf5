"""Holds a run's trace against the promises. Nothing here asks the controller what it thinks."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from edge.bus.poller import LEAST_CYCLE_S
from firmware_protocol.registers import LEASE_S
from hil.campaign.cases import START_S, Case
from hil.faults.script import KINDS
from hil.referee import Stretch, imbalances, loads

Span = tuple[float, float]

BALANCE_S = 10.0
# The parks are so small that a cycle is as short as cycles get.
WELD_EXCUSE_S = 2 * LEAST_CYCLE_S


def disturbances(case: Case) -> list[Span]:
    """When the server may be out of touch with some point."""
    return sorted(
        (START_S + fault.at_s, START_S + fault.end_s + recovery_s)
        for fault in case.faults
        if (recovery_s := KINDS[fault.kind].recovery_s) is not None
    )


def overloads(case: Case, trace: Sequence[Stretch], unbidden: Sequence[Stretch]) -> Iterator[str]:
    """`unbidden` is when current flowed through a relay that was driven open."""
    lines, limit = case.site.space_lines, case.site.cars_per_line
    noisy = disturbances(case)
    excused_until_s = {
        space: _noticed_by_s([(a, b) for name, a, b in unbidden if name == space], noisy)
        for space in {stretch.space for stretch in unbidden}
    }
    for (start_s, cars), (end_s, _) in pairwise(loads(trace, lines)):
        for line, load in enumerate(cars, 1):
            if load <= limit:
                continue
            welds = {s for s, a, b in unbidden if lines[s] == line and a < end_s and start_s < b}
            unseen = {space for space in welds if end_s <= excused_until_s[space]}
            # No controller can switch a weld off, so welds alone may fill a line past its limit.
            if load - len(unseen) > max(limit, len(welds - unseen)):
                yield (
                    f"overload: {load} cars on line {line}, limit {limit}, "
                    f"from {start_s - START_S:.2f} to {end_s - START_S:.2f} s"
                )


def _noticed_by_s(flows: Sequence[Span], noisy: Sequence[Span]) -> float:
    """Two cycles after a weld becomes readable: it draws, and nothing disturbs the bus."""
    for start_s, end_s in flows:
        for noise_from_s, noise_until_s in noisy:
            if noise_from_s < start_s + WELD_EXCUSE_S:
                start_s = max(start_s, noise_until_s)
        if start_s + WELD_EXCUSE_S <= end_s:
            return start_s + WELD_EXCUSE_S
    return inf


def long_imbalances(
    case: Case, trace: Sequence[Stretch], unbidden: Sequence[Stretch]
) -> Iterator[str]:
    steps = list(loads(trace, case.site.space_lines))
    for start_s, end_s in imbalances(steps, case.site.max_gap_cars):
        # Welds can defeat balance, so the time runs from when the last of them stopped drawing.
        from_s = max([start_s, *(b for _, a, b in unbidden if a < end_s and start_s < b)])
        allowed_until_s = from_s + BALANCE_S
        for noise_from_s, noise_until_s in disturbances(case):
            if noise_from_s < allowed_until_s and from_s < noise_until_s:
                silent_from_s = max(from_s, noise_from_s)
                allowed_until_s = max(allowed_until_s, silent_from_s + LEASE_S + BALANCE_S)
        if end_s > allowed_until_s:
            yield f"imbalance from {start_s - START_S:.2f} to {end_s - START_S:.2f} s"
