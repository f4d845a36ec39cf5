"""Records what the next run must know of the devices that this one may leave on."""

from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import Any

from edge.control.devices import Device
from edge.model.clock import Now
from edge.model.records import StoredValue
from edge.model.reports import Report
from edge.model.restart import LEFT_ON_KEY, LOCKED_KEY, OFFERED_KEY, SERIAL_KEY

_RECORD_EVERY_S = 5.0


class RestartRecorder:
    def __init__(self, stored: Mapping[str, Any], record: Callable[[StoredValue], None]) -> None:
        self._locked = {
            key.removeprefix(LOCKED_KEY) for key in stored if key.startswith(LOCKED_KEY)
        }
        self._serials = {key: value for key, value in stored.items() if key.startswith(SERIAL_KEY)}
        self._record = record
        self._recorded_s: dict[str, float] = {}

    def note_wish(self, device: Device, now: Now) -> None:
        """Called when a wish is decided, so that this is stored before it is sent, and after."""
        ledger = device.ledger
        if not ledger.traits.late_s or not any(ledger.wish) or ledger.wish == device.offers_a:
            return
        if abs(now.site_s - self._recorded_s.get(device.name, -inf)) > _RECORD_EVERY_S:
            self._recorded_s[device.name] = now.site_s
            self._record(StoredValue(OFFERED_KEY + device.name, now.site_s))

    def note_report(self, report: Report) -> None:
        if report.serial and report.serial != self._serials.get(key := SERIAL_KEY + report.device):
            self._serials[key] = report.serial
            self._record(StoredValue(key, report.serial))
        if report.may_be_locked != (report.device in self._locked):
            self._locked ^= {report.device}
            self._record(StoredValue(LOCKED_KEY + report.device, report.may_be_locked or None))

    def note_stop(self, devices: Iterable[Device], now: Now) -> None:
        names = [
            device.name
            for device in devices
            if device.ledger.traits.wakes_on_read and any(e.offer_a for e in device.ledger.active)
        ]
        if names:
            self._record(StoredValue(LEFT_ON_KEY, [now.site_s, names]))
