"""The ledger's entries summed up: for the meter, for the planner and for people."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from edge.control.devices import Device
from edge.safety.entry import Entry
from edge.safety.overdraw import Overdraws
from edge.site.circuits import Place
from edge.site.model import LINES
from edge.supply.meter import CarLoad

# Zero for a place with nothing.
Amperes = Mapping[Place, float]


def car_load(devices: Iterable[Device]) -> CarLoad:
    measured_a, reported_a, most_a, sure_a, booked_a = ([0.0 for _ in LINES] for _ in range(5))
    is_measured, unpolled, unread = True, set[int](), set[int]()
    lacks_a_car = False
    for device in devices:
        lacks_a_car = lacks_a_car or device.has_unsampled_car
        if not device.ledger.tried:
            unpolled.update(device.lines)
        if device.ledger.unread:
            unread.update(device.lines)
        for entry in device.ledger.active:
            draw, may_flow_a = entry.draw, max(entry.offer_a, entry.held_a)
            is_measured &= entry.is_answering or not entry.held_a
            if not device.ledger.ever_heard:
                # It may well be off, and the first limit would then be too high by its booking.
                may_flow_a = 0.0
            is_read = entry.is_online or (device.ledger.heard and device.bus is None)
            for line in draw.booked_lines:
                drawn_a = draw.steady_a[line - 1]
                measured_a[line - 1] += drawn_a
                # The guard books an unreachable point, so it must not shrink the limit too.
                reported_a[line - 1] += min(drawn_a, may_flow_a) if is_read else may_flow_a
                most_a[line - 1] += may_flow_a if drawn_a or not draw.is_drawing else 0.0
                sure_a[line - 1] += min(drawn_a, may_flow_a) * entry.is_answering
                booked_a[line - 1] += entry.booked_a
    return CarLoad(
        tuple(measured_a) if is_measured and not unpolled else None,
        tuple(reported_a),
        tuple(most_a),
        tuple(sure_a),
        tuple(booked_a),
        frozenset(unpolled),
        frozenset(unread),
        lacks_a_car,
    )


def sum_by_place(
    entries: Iterable[Entry], current_a: Callable[[Entry], float]
) -> dict[Place, float]:
    """Places with nothing are left out."""
    sums_a: defaultdict[Place, float] = defaultdict(float)
    for entry in entries:
        if own_a := current_a(entry):
            for place in entry.places:
                sums_a[place] += own_a
    return dict(sums_a)


def unplannable_a(overdraws: Overdraws, entry: Entry) -> float:
    """What is booked for it beyond anything that a plan can change."""
    if entry.is_welded or not entry.is_online:
        return entry.booked_a
    if entry.overdrawn_a:
        return max(0.0, entry.overdrawn_a - entry.overdrawn_offer_a)
    return overdraws.excess_a(entry)
