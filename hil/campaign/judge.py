"""Holds a run's trace against the promises. Nothing here asks the controller what it thinks."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from edge.devices.modbus.cycle_time import cycle_s
from edge.site.model import Wallbox
from firmware_protocol.registers import LEASE_S
from hil.campaign.cases import START_S, Case
from hil.faults.fault import Fault
from hil.faults.script import KINDS
from hil.referee.supply import jumps_s, supply_overloads
from hil.referee.trace import Stretch, imbalances, loads

Span = tuple[float, float]

BALANCE_S = 10.0


def reaction_s(case: Case) -> float:
    """Two cycles, and on a mixed park the time that a car at a wallbox takes to stop."""
    site = case.site
    stop_s = Wallbox.STOP_S if site.wallboxes else 0.0
    return 2 * max(cycle_s(bus, site) for bus in site.buses) + stop_s


def disturbances(case: Case) -> list[Span]:
    """When the server may be out of touch with some point."""
    return sorted(
        (START_S + fault.at_s, START_S + fault.end_s + recovery_s + _left_alone_s(case, fault))
        for fault in case.faults
        if (recovery_s := KINDS[fault.kind].recovery_s) is not None
    )


def _left_alone_s(case: Case, fault: Fault) -> float:
    """A wallbox that has missed its offs is not spoken to until its watchdog has acted."""
    hit = (box for box in case.site.wallboxes if fault.target in ("", box.bus, box.name))
    return max((box.hold_s for box in hit), default=0.0)


def overloads(case: Case, trace: Sequence[Stretch], unbidden: Sequence[Stretch]) -> Iterator[str]:
    """`unbidden` is when current flowed through a relay that was driven open."""
    lines, limit = case.site.space_lines, case.site.cars_per_line
    noisy = disturbances(case)
    excused_until_s = {
        space: _noticed_by_s(
            [(a, b) for name, a, b in unbidden if name == space], noisy, reaction_s(case)
        )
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


def _noticed_by_s(flows: Sequence[Span], noisy: Sequence[Span], excuse_s: float) -> float:
    """Two cycles after a weld becomes readable: it draws, and nothing disturbs the bus."""
    for start_s, end_s in flows:
        for noise_from_s, noise_until_s in noisy:
            if noise_from_s < start_s + excuse_s:
                start_s = max(start_s, noise_until_s)
        if start_s + excuse_s <= end_s:
            return start_s + excuse_s
    return inf


def long_imbalances(
    case: Case, trace: Sequence[Stretch], unbidden: Sequence[Stretch]
) -> Iterator[str]:
    steps = list(loads(trace, case.site.space_lines))
    for start_s, end_s in imbalances(steps, case.site.max_gap_cars):
        # Welds can defeat balance, so the time runs from when the last of them stopped drawing.
        from_s = max([start_s, *(b for _, a, b in unbidden if a < end_s and start_s < b)])
        if end_s > _mended_by_s(case, from_s, BALANCE_S):
            yield f"imbalance from {start_s - START_S:.2f} to {end_s - START_S:.2f} s"


def long_supply_overloads(
    case: Case, trace: Sequence[Stretch], unbidden: Sequence[Stretch]
) -> Iterator[str]:
    """The supply may be over its limit only just after a jump, or a lease longer in a fault."""
    site = case.site
    if site.meter is None:
        return
    for line, start_s, end_s in supply_overloads(
        site, site.meter.supply_limit_a, case.demands, trace
    ):
        welds_s = [b for s, a, b in unbidden if site.space_lines[s] == line and a < end_s]
        from_s = max([-inf, *welds_s, *(s for s in jumps_s(case.demands, line) if s < end_s)])
        if end_s > _mended_by_s(case, from_s, reaction_s(case)):
            yield f"supply {line} over from {start_s - START_S:.2f} to {end_s - START_S:.2f} s"


def _mended_by_s(case: Case, from_s: float, within_s: float) -> float:
    """Later by a lease if the server is out of touch meanwhile."""
    until_s = from_s + within_s
    for noise_from_s, noise_until_s in disturbances(case):
        if noise_from_s < until_s and from_s < noise_until_s:
            until_s = max(until_s, max(from_s, noise_from_s) + LEASE_S + BALANCE_S)
    return until_s
