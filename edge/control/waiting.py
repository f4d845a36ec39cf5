"""Why a car waits, as people are told."""

from edge.control.controller import Controller
from edge.control.loads import Amperes
from edge.model.balance import NOTHING, PAIRS, gaps_of
from edge.safety.entry import Entry
from edge.site.circuits import FEEDER, places_of
from edge.site.model import LINES


class WaitingReasons:
    """For one moment."""

    def __init__(self, controller: Controller, currents_a: Amperes, booked_a: Amperes) -> None:
        self._controller, self._currents_a, self._booked_a = controller, currents_a, booked_a
        devices = controller.devices.values()
        self._unread = {line for each in devices if each.ledger.unread for line in each.lines}
        # The points of one device are alike, so their cars mostly share a reason.
        self._known: dict[object, str] = {}

    def of(self, entry: Entry) -> str:
        if entry.point.space in self._controller.reserved:
            return "updating"
        stay = self._controller.spaces[entry.point.space].stay
        if stay and stay.id in self._controller.plan.awaiting_price:
            return "lower_price"
        kind = entry.point.device, entry.draw.booked_lines, entry.draw.lines
        if kind not in self._known:
            self._known[kind] = self._find(entry)
        return self._known[kind]

    def _find(self, entry: Entry) -> str:
        site, point, lines = self._controller.site, entry.point, entry.draw.booked_lines
        currents_a, booked_a = self._currents_a, self._booked_a
        if self._unread.intersection(lines) or self._controller.waits_for_unlisted_points:
            return "starting_up"
        for line in lines:
            limit_a = self._controller.limits_a[line - 1]
            if not point.offer_within(limit_a - booked_a[FEEDER, line]):
                is_lowered = limit_a < site.usable_a(site.line_limit_a)
                return "limit_lowered" if is_lowered else "line_full"
        for circuit, line in places_of(point.circuits[:-1], lines):
            if not point.offer_within(site.limits_a[circuit] - booked_a[circuit, line]):
                return "circuit_full"
        # Where all cars are alike, those that are only starting count too.
        own_a = booked_a if site.has_equal_points else currents_a
        added = gaps_of((NOTHING,), point.min_a, point.lines, entry.draw.lines)
        for (busy, light), added_a in zip(PAIRS, added, strict=True):
            # Whole amperes, since readings jitter.
            gap_a = round(own_a[FEEDER, LINES[busy]] - currents_a[FEEDER, LINES[light]])
            if added_a > 0 and gap_a + added_a > site.imbalance_limit_a + 0.5:
                return "balance"
        return "planned_later"
