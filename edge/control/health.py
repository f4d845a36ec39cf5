"""The alarms that follow from what the buses report."""

from collections.abc import Container, Iterable, Mapping
from math import inf

from edge.control.devices import Device
from edge.model.alarms import AlarmKind, Alarms
from edge.model.clock import Now
from edge.model.reports import BusHealth, Objection
from edge.safety.entry import Entry

_BUS_DOWN = AlarmKind(
    "bus_down",
    "Bus {subject} cannot be used: {detail}.",
    "Check the adapter or gateway and its cable. The port is reopened by itself.",
)
_BUS_SLOW = AlarmKind(
    "bus_slow",
    "Bus {subject} takes more than {detail} for a cycle, so limits and the balance are restored "
    "later than is promised. From about 8 s, cars stop.",
    "Mend its silent devices, shorten the gateway's pause and time-out (mbusd: -R, -N and -W), or "
    "use a second bus.",
)
_DEVICE_SILENT = AlarmKind(
    "device_silent",
    "Device {subject} is silent: {detail}. Its points go off when its lease ends.",
    "Check its power, address and wiring.",
)
_REMEDIES = {
    Objection.WRONG_LINE: "Find out with a clamp meter which line it hangs on. Then correct its "
    "own setting, or `line` in the site file and reload.",
    Objection.SHARED_ADDRESS: "Give each device on the bus its own address, and check its power "
    "supply. One that has just been replaced is used within a minute.",
    Objection.UNLISTED_LINES: "Correct the site file, and reload.",
    Objection.UNSAFE_SETTING: "Check its own settings, and that nothing else writes to it.",
    Objection.UNKNOWN_KIND: "Check that the site file has the right address for it, and that its "
    "make and firmware are ones that chargepark can drive.",
    Objection.DISOBEYS: "Check that nothing else writes to it, and that its gateway passes every "
    "request on. It may still give current.",
}
# Scripts know one kind, whether or not the device answers.
_NOT_USED = {
    objection: AlarmKind(
        _DEVICE_SILENT.name, "Device {subject} answers, but is not used: {detail}.", remedy
    )
    for objection, remedy in _REMEDIES.items()
}
_POINTS_OFFLINE = AlarmKind(
    "points_offline",
    "Device {subject} cannot use the points at {detail}.",
    "Check their power and their cable to the device.",
)
_WELDED = AlarmKind(
    "welded_relay",
    "Space {subject} drew current while it was switched off. Its full current stays booked.",
    "Have the relay replaced, then clear the weld with `chargepark request`.",
)
_NO_CURRENT = AlarmKind(
    "no_current",
    "The car at {subject} is short of its request and takes no power. It is offered power "
    "whenever there is room.",
    "Check the car's own timer and charge limit, or plug it in again. If other cars fail here too, "
    "have the point checked.",
)
_ENERGY_IN_DOUBT = AlarmKind(
    "energy_in_doubt",
    "The counter at {subject} differs by {detail} from what can have flowed. That is not billed.",
    "If a car was there, the month's bill shows what was set aside. If this recurs, have the "
    "point checked.",
)
_OVERDRAW = AlarmKind(
    "overdraw",
    "The car at {subject} drew {detail}, and has been stopped.",
    "Have the car and its point checked, and compare the point's current with the site file. It "
    "may charge again once it is plugged in anew, or after `chargepark request SPACE --release`.",
)
_IMBALANCE = AlarmKind(
    "imbalance",
    "The lines are out of balance, and switching points off has not mended it.",
    "Look for a welded relay, and isolate that point.",
)
_CLOCK_JUMPED = AlarmKind(
    "clock_jumped",
    "The computer's clock jumped by {detail}. Open stays were re-dated.",
    "Check the date. If this recurs, fit a real-time clock or give the computer a time server.",
)

# Past the lease and the time for balance to return.
IMBALANCE_ALARM_S = 40.0
_CLOCK_ALARM_S = 600.0
_SLOW_FOR_S = 60.0
# Site time.
_DOUBT_ALARM_S = 86400.0
# A flaky device raises one alarm, not one for each time that it drops out.
_ANSWERING_FOR_S = 10.0


class Health:
    def __init__(
        self,
        alarms: Alarms,
        bus_names: Iterable[str],
        longest_cycle_s: float,
        rebooting: Container[str],
    ) -> None:
        """It is no fault for the spaces in `rebooting` to be out of reach."""
        self._alarms, self._rebooting = alarms, rebooting
        self.buses = {name: BusHealth(name) for name in bus_names}
        self._longest_cycle_s = longest_cycle_s
        self._slow_since_s: dict[str, float] = {}
        self._silent_s: dict[str, float] = {}
        self._overdrawn: set[str] = set()
        self._jumped_s: float | None = None
        # By space: the energy that has been set aside lately, and when that last changed.
        self._doubts: dict[str, tuple[int, float]] = {}

    def note_bus(self, bus: BusHealth, now: Now) -> None:
        self.buses[bus.bus] = bus
        on = bool(bus.trouble)
        self._alarms.set(_BUS_DOWN, bus.bus, on=on, now_s=now.site_s, detail=bus.trouble)
        if bus.cycle_s is not None and bus.cycle_s > self._longest_cycle_s:
            self._slow_since_s.setdefault(bus.bus, now.mono_s)
        elif bus.cycle_s is not None or bus.trouble:
            self._slow_since_s.pop(bus.bus, None)
        on = now.mono_s - self._slow_since_s.get(bus.bus, now.mono_s) > _SLOW_FOR_S
        detail = f"{self._longest_cycle_s:g} s"
        self._alarms.set(_BUS_SLOW, bus.bus, on=on, now_s=now.site_s, detail=detail)

    def note_jump(self, jump_s: float, now: Now) -> None:
        self._jumped_s = now.mono_s
        self._alarms.set(_CLOCK_JUMPED, "", on=True, now_s=now.site_s, detail=f"{jump_s:+.0f} s")

    def note_overdraws(self, stopped: Mapping[Entry, tuple[float, float]], now: Now) -> None:
        if not (stopped or self._overdrawn):
            return
        details = {
            entry.point.space: f"{drawn_a:g} A when it was offered {offer_a:g} A"
            for entry, (drawn_a, offer_a) in stopped.items()
        }
        for space in sorted(self._overdrawn | details.keys()):
            detail = details.get(space, "")
            self._alarms.set(_OVERDRAW, space, on=bool(detail), now_s=now.site_s, detail=detail)
        self._overdrawn = set(details)

    def note_doubts(self, doubted_wh: dict[str, int], now: Now) -> None:
        """Takes what is in `doubted_wh`."""
        while doubted_wh:
            space, more_wh = doubted_wh.popitem()
            self._doubts[space] = self._doubts.get(space, (0, 0.0))[0] + more_wh, now.site_s
        for space, (wh, changed_s) in list(self._doubts.items()):
            on = wh > 0 and abs(now.site_s - changed_s) < _DOUBT_ALARM_S
            detail = f"{wh / 1000:,.2f} kWh"
            self._alarms.set(_ENERGY_IN_DOUBT, space, on=on, now_s=now.site_s, detail=detail)
            if not on:
                del self._doubts[space]

    def review(self, devices: Iterable[Device], unbalanced_s: float, now: Now) -> None:
        alarms, now_s = self._alarms, now.site_s
        for device in devices:
            self._review_device(device, now)
        alarms.set(_IMBALANCE, "", on=unbalanced_s > IMBALANCE_ALARM_S, now_s=now_s)
        if self._jumped_s is not None and now.mono_s - self._jumped_s > _CLOCK_ALARM_S:
            alarms.set(_CLOCK_JUMPED, "", on=False, now_s=now_s)

    def _review_device(self, device: Device, now: Now) -> None:
        alarms, ledger, now_s = self._alarms, device.ledger, now.site_s
        if device.bus is None:
            # Its driver knows more of what is wrong, and raises the alarms itself.
            pass
        elif ledger.heard:
            if now.mono_s - self._silent_s.get(device.name, now.mono_s) > _ANSWERING_FOR_S:
                del self._silent_s[device.name]
                alarms.set(_DEVICE_SILENT, device.name, on=False, now_s=now_s)
            lost = [entry.point.space for entry in ledger.entries if not entry.is_online]
            offline = ", ".join(name for name in lost if name not in self._rebooting)
            alarms.set(_POINTS_OFFLINE, device.name, on=bool(offline), now_s=now_s, detail=offline)
        elif all(space.name in self._rebooting for space in device.spaces):
            pass
        elif not ledger.misses and device.bus in self._slow_since_s:
            # It answers whenever it is asked, so this is the bus's fault, and that cannot wait.
            self._slow_since_s[device.bus] = -inf
        elif (ledger.ever_heard or ledger.misses > 1) and not self.buses[device.bus].trouble:
            self._silent_s[device.name] = now.mono_s
            detail = device.trouble or "its bus is stuck"
            kind = _NOT_USED[device.objection] if device.objection else _DEVICE_SILENT
            alarms.set(kind, device.name, on=True, now_s=now_s, detail=detail)
        for space, entry in zip(device.spaces, ledger.entries, strict=True):
            if space.has_warning or entry.is_welded or alarms.active:
                alarms.set(_WELDED, space.name, on=entry.is_welded, now_s=now_s)
                alarms.set(_NO_CURRENT, space.name, on=space.has_warning, now_s=now_s)
