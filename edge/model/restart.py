"""What one run tells the next about a device that it may have left on."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

from edge.model.clock import Now
from edge.site.model import Site

OFFERED_KEY, LEFT_ON_KEY, LOCKED_KEY = "wallbox_started/", "wallboxes_left_on", "wallbox_locked/"
SERIAL_KEY = "serial/"


class RestartState(NamedTuple):
    # When it was last sent a new offer.
    offered: Now = Now(-inf, -inf)
    # The monotonic time since a run that ended cleanly left it on and booked.
    left_on_for_s: float = inf
    # The last run ended while it was waking the car.
    may_be_locked: bool = False
    # Of the device that the last run drove at this address.
    serial: int | None = None


def restart_state_of(device: str, site: Site, stored: Mapping[str, Any], now: Now) -> RestartState:
    offered_s = min(stored.get(OFFERED_KEY + device, -inf), now.site_s)
    stopped_s, names = stored.get(LEFT_ON_KEY, (-inf, ()))
    was_left_on = device in names and stopped_s <= now.site_s
    return RestartState(
        Now(offered_s, now.mono_s - (now.site_s - offered_s) / site.speed),
        (now.site_s - stopped_s) / site.speed if was_left_on else inf,
        LOCKED_KEY + device in stored,
        stored.get(SERIAL_KEY + device),
    )
