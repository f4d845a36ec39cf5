"""When a fault stands between the server and a point or the meter, and how soon it can react."""

from collections.abc import Iterable, Iterator
from math import inf

from edge.devices.modbus.cycle_time import cycle_s, slow_gateway_cycle_s
from firmware_protocol.registers import POINTS_PER_SLAVE
from hil.campaign.cases import START_S, Case
from hil.faults import chargers, site_edits
from hil.faults.fault import Fault, Target
from hil.faults.script import KINDS

Span = tuple[float, float]

# The figures of docs/safety.md, written out again so that a slip in the product's shows.
_STOP_S, _FOLLOW_S = 3.0, 5.0
_LEFT_ALONE_S = 34.0
_TRIED_EVERY_TIMEOUTS, _CYCLES_TO_SET_UP = 4, 5
_SAMPLE_S, _SAMPLE_WITH_METER_S, _SAMPLE_LATE = 10.0, 3.0, 1.25


class Reach:
    def __init__(self, case: Case) -> None:
        site = self._site = case.site
        slow = {fault.target for fault in case.faults if fault.kind == "gateway_retries"}
        self._cycles_s = {
            bus.name: (slow_gateway_cycle_s if bus.name in slow else cycle_s)(bus, site)
            for bus in site.buses
        }
        # But for its quirks, the rig's gateway gives up as soon as the server would.
        self._timeouts_s = {
            bus.name: bus.reply_timeout_s
            if bus.is_modbus_tcp and bus.name not in slow
            else bus.timeout_s
            for bus in site.buses
        }
        boxes = [site.points[box.space] for box in site.wallboxes]
        self._obey_s = max((_FOLLOW_S if p.is_adjustable else _STOP_S for p in boxes), default=0.0)
        given_s = site.ocpp.sample_s if site.ocpp else None
        sample_s = given_s or (_SAMPLE_WITH_METER_S if site.meter else _SAMPLE_S)
        # How much later a charger shows what its car does than a device that is polled.
        self.unsampled_s = _SAMPLE_LATE * sample_s * bool(site.chargers)
        for charger in site.chargers:
            self._obey_s = max(self._obey_s, _FOLLOW_S + charger.applies_within_s + 1)
        self._quirks = case.quirks
        hits = [(name, span) for fault in case.faults for name, span in self._hits(fault)]
        # By space, and for the meter by its name.
        self._spans = {
            name: _merged(span for other, span in hits if other == name) for name, _ in hits
        }

    @property
    def calm_from_s(self) -> float:
        return max((spans[-1][1] for spans in self._spans.values()), default=-inf)

    def cycle_s(self, at_s: float) -> float:
        """The longest cycle, with a time-out for each device that is out of reach just then."""
        site = self._site
        names = [(switch.bus, switch.spaces[0]) for switch in site.bus_switches]
        names += [(site.meter.bus, site.meter.name)] if site.meter else []
        return (
            max(
                self._cycles_s[bus.name]
                + sum(
                    self._timeouts_s[bus.name]
                    for on, n in names
                    if on == bus.name and self.lost(n, at_s, at_s)
                )
                for bus in site.buses
            )
            if site.buses
            else 0.0
        )

    def reaction_s(self, at_s: float) -> float:
        """Two cycles, and the time that the site's slowest car may take to obey."""
        return 2 * self.cycle_s(at_s) + self._obey_s + self.unsampled_s

    def lost(self, name: str, from_s: float, until_s: float) -> Span | None:
        """The last time out of reach that touches this one."""
        spans = self._spans.get(name, ())
        return next((s for s in reversed(spans) if s[0] <= until_s and from_s <= s[1]), None)

    def times_lost(self, name: str) -> int:
        return len(self._spans.get(name, ()))

    def readable_s(self, name: str, from_s: float, for_s: float) -> float:
        """The first time, from this one on, after which it can be reached for that long."""
        for lost_s, back_s in self._spans.get(name, ()):
            if lost_s < from_s + for_s:
                from_s = max(from_s, back_s)
        return from_s

    def _hits(self, fault: Fault) -> Iterator[tuple[str, Span]]:
        site, kind = self._site, KINDS[fault.kind]
        if kind.recovery_s is None:
            return
        if fault.kind in site_edits.KINDS:
            # The server restarts as the edit is made, and again as it is undone.
            for at_s in (fault.at_s, fault.end_s):
                yield from self._hits(Fault(kind="server_crashes", at_s=at_s, for_s=0))
            return
        from_s = START_S + fault.at_s
        end_s = from_s + (fault.for_s if kind.lasts else 0)
        end_s += fault.delay_s * (fault.kind in ("late", "doubled"))
        # A setting that would not change is tried again after as long as it has been refused.
        end_s += fault.for_s * (fault.kind == "wrong_watchdog")
        targets = {fault.target, fault.other} - {""}
        for charger in site.chargers:
            if kind.target in (Target.SITE, Target.NETWORK) or fault.target == charger.id:
                back_s = end_s + max(kind.recovery_s, chargers.RECOVERY_S) + _pause_s(fault)
                back_s += self._quirks[charger.id].hands_in_queue_after_s if self._quirks else 0
                yield from ((name, (from_s, back_s)) for name in charger.spaces)
        if kind.target is Target.NETWORK:
            return
        for device in (*site.bus_switches, *filter(None, [site.meter])):
            names = getattr(device, "spaces", (device.name,))
            if kind.target is Target.SLAVE and fault.target in names:
                first = names.index(fault.target) // POINTS_PER_SLAVE * POINTS_PER_SLAVE
                names = names[first : first + POINTS_PER_SLAVE]
            elif targets and not targets & {device.bus, device.name}:
                continue
            # A wallbox that has missed its offs is not spoken to until its watchdog has acted.
            is_left_alone = device in site.wallboxes and end_s - from_s > 3
            back_s = end_s + max(kind.recovery_s, _LEFT_ALONE_S * is_left_alone)
            yield from (
                (name, (from_s, back_s + self._slower_s(device.bus, fault))) for name in names
            )

    def _slower_s(self, bus_name: str, fault: Fault) -> float:
        """How much longer a device takes to be found again behind a gateway."""
        bus = next(bus for bus in self._site.buses if bus.name == bus_name)
        # Nothing comes back from a stalled connection, whatever the gateway is like.
        timeout_s = bus.timeout_s if fault.kind == "adapter_stalled" else self._timeouts_s[bus_name]
        if timeout_s == bus.reply_timeout_s:
            return 0.0
        return _TRIED_EVERY_TIMEOUTS * timeout_s + _CYCLES_TO_SET_UP * self._cycles_s[bus_name]


def _pause_s(fault: Fault) -> float:
    """A charger that fails to answer is tried again after up to four times as long as it has."""
    if fault.kind not in ("charger_hangs", "charger_refuses", "charger_slow"):
        return 0.0
    late_s = fault.delay_s * (fault.kind == "charger_slow")
    return late_s + min(300.0, 10 + 4 * (fault.for_s + late_s))


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for from_s, until_s in sorted(spans):
        if merged and from_s <= merged[-1][1]:
            from_s, until_s = merged[-1][0], max(until_s, merged.pop()[1])
        merged.append((from_s, until_s))
    return merged
