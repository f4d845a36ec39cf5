"""Notices a site file that no longer lists what the last run had switched on."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

from edge.model.records import StoredValue
from edge.model.traits import Traits
from edge.site.model import Site, Switch

_KEY = "wiring"


class Wiring:
    def __init__(
        self,
        site: Site,
        traits: Mapping[str, Traits],
        stored: Mapping[str, Any],
        now_s: float,
        record: Callable[[StoredValue], None],
    ) -> None:
        """Times are monotonic."""
        self._record = record
        self._wiring = {
            switch.name: [_place_of(switch, site), len(switch.spaces), _hold_s(traits[switch.name])]
            for switch in site.switches
        }
        earlier = stored.get(_KEY, {})
        lost_holds_s = [
            hold_s
            for name, (place, points, hold_s) in earlier.items()
            if name not in self._wiring
            or self._wiring[name][0] != place
            or self._wiring[name][1] < points
        ]
        # Until then, points that this run cannot see or count may be on.
        self.stale_until_s = now_s + max(lost_holds_s, default=-inf)
        self.is_saved = earlier == self._wiring

    def review(self, now_s: float) -> None:
        """The earlier wiring stays on record while it matters, in case of another restart."""
        if not self.is_saved and now_s >= self.stale_until_s:
            self.is_saved = True
            self._record(StoredValue(_KEY, self._wiring))


def _hold_s(traits: Traits) -> float:
    """The driver of a device that is not polled tells by itself of what it has left on."""
    return traits.hold_s if traits.is_polled else 0.0


def _place_of(switch: Switch, site: Site) -> object:
    """Its lines and circuits. One line of the feeder is stored as its number alone."""
    point = site.points[switch.spaces[0]]
    place = [*point.lines, *point.circuits[:-1]]
    return place if len(place) > 1 else place[0]
