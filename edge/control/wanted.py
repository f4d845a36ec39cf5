"""Turns the plan into the offers that the guard is asked for."""

from collections.abc import Iterable, Mapping
from math import inf

from edge.control.devices import Device
from edge.model.plan import Plan
from edge.safety.entry import Entry
from edge.stays.space import Space


def wanted_offers(
    plan: Plan, queue: Mapping[int, Space], entries: Mapping[str, Entry], devices: Iterable[Device]
) -> dict[Entry, float]:
    """The most important first. `queue` is by stay, and `entries` by space."""
    wanted = {
        entries[space.name]: plan.offers_a.get(stay_id, space.point.max_a)
        for stay_id in plan.on
        if (space := queue.get(stay_id))
    }
    for stay_id, space in queue.items():
        entry = entries[space.name]
        if entry.offer_a and stay_id not in plan.pause:
            wanted.setdefault(entry, entry.offer_a)
    for device in devices:
        if device.has_unknown_car:
            # Rule 7: found on, and its stay could not be read yet.
            for space, point in device.reported():
                if space.stay is None and point.plugged and entries[space.name].offer_a:
                    wanted[entries[space.name]] = entries[space.name].offer_a
    return wanted


def put_off_lowerings(
    wanted: dict[Entry, float], spaces: Mapping[str, Space], now_s: float
) -> float:
    """While an offer stays booked anyway, nobody else gains by its being lowered.

    The guard still lowers it as far as a limit needs. Returns when the first is due.
    """
    due_s = inf
    for entry, wanted_a in wanted.items():
        report = spaces[entry.point.space].report if 0 < wanted_a < entry.offer_a else None
        if report and entry.offer_a <= report.offer_a and now_s < report.booked_until_s:
            wanted[entry], due_s = entry.offer_a, min(due_s, report.booked_until_s)
    return due_s
