"""What one run tells the next about each wallbox, since reading one may switch it on."""

from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import Any, NamedTuple

from edge.clock import Now
from edge.control.devices import Device
from edge.control.records import Setting
from edge.site.model import Site, Wallbox

_STARTED, _LEFT_ON = "wallbox_started/", "wallboxes_left_on"
_RECORD_EVERY_S = 5.0


class Legacy(NamedTuple):
    # When it was last told to switch on.
    started: Now = Now(-inf, -inf)
    # It was on and counted until a moment ago, so a read that keeps it on is no new grant.
    left_on: bool = False


def legacy_of(box: Wallbox, site: Site, stored: Mapping[str, Any], now: Now) -> Legacy:
    started_s = min(stored.get(_STARTED + box.name, -inf), now.site_s)
    stopped_s, names = stored.get(_LEFT_ON, (-inf, ()))
    return Legacy(
        Now(started_s, now.mono_s - (now.site_s - started_s) / site.speed),
        box.name in names and 0 <= (now.site_s - stopped_s) / site.speed < box.LEASE_S,
    )


class Testament:
    def __init__(self, record: Callable[[Setting], None]) -> None:
        self._record = record
        self._recorded_s: dict[str, float] = {}

    def note_wish(self, device: Device, now: Now) -> None:
        """The driver takes two turns over its checks before an on, which lets this be stored."""
        is_starting = device.ledger.wish and device.report and not device.report.wish
        is_due = abs(now.site_s - self._recorded_s.get(device.name, -inf)) > _RECORD_EVERY_S
        if is_starting and is_due and isinstance(device.switch, Wallbox):
            self._recorded_s[device.name] = now.site_s
            self._record(Setting(_STARTED + device.name, now.site_s))

    def note_stop(self, devices: Iterable[Device], now: Now) -> None:
        names = [d.name for d in devices if d.ledger.granted and isinstance(d.switch, Wallbox)]
        if names:
            self._record(Setting(_LEFT_ON, [now.site_s, names]))
