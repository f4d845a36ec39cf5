"""What one run tells the next about each wallbox, since reading one may switch it on."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

from edge.model.clock import Now
from edge.site.model import Site, Wallbox

STARTED_KEY, LEFT_ON_KEY = "wallbox_started/", "wallboxes_left_on"


class RestartState(NamedTuple):
    # When it was last told to switch on.
    started: Now = Now(-inf, -inf)
    # It was on and counted until a moment ago, so a read that keeps it on is no new grant.
    left_on: bool = False


def restart_state_of(box: Wallbox, site: Site, stored: Mapping[str, Any], now: Now) -> RestartState:
    started_s = min(stored.get(STARTED_KEY + box.name, -inf), now.site_s)
    stopped_s, names = stored.get(LEFT_ON_KEY, (-inf, ()))
    return RestartState(
        Now(started_s, now.mono_s - (now.site_s - started_s) / site.speed),
        box.name in names and 0 <= (now.site_s - stopped_s) / site.speed < box.LEASE_S,
    )
