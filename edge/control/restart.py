"""Records each wallbox's restart state for the next run."""

from collections.abc import Callable, Iterable
from math import inf

from edge.control.devices import Device
from edge.model.clock import Now
from edge.model.records import StoredValue
from edge.model.restart import LEFT_ON_KEY, STARTED_KEY
from edge.site.model import Wallbox

_RECORD_EVERY_S = 5.0


class RestartRecorder:
    def __init__(self, record: Callable[[StoredValue], None]) -> None:
        self._record = record
        self._recorded_s: dict[str, float] = {}

    def note_wish(self, device: Device, now: Now) -> None:
        """The driver takes two turns over its checks before an on, which lets this be stored."""
        is_starting = device.ledger.wish and device.report and not device.report.wish
        is_due = abs(now.site_s - self._recorded_s.get(device.name, -inf)) > _RECORD_EVERY_S
        if is_starting and is_due and isinstance(device.switch, Wallbox):
            self._recorded_s[device.name] = now.site_s
            self._record(StoredValue(STARTED_KEY + device.name, now.site_s))

    def note_stop(self, devices: Iterable[Device], now: Now) -> None:
        names = [d.name for d in devices if d.ledger.granted and isinstance(d.switch, Wallbox)]
        if names:
            self._record(StoredValue(LEFT_ON_KEY, [now.site_s, names]))
