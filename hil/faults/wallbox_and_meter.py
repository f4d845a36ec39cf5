"""Faults in wallboxes and the meter."""

from collections.abc import Callable
from functools import partial
from math import inf, nan
from random import Random

from edge.site.model import LINES
from hil.devices.meter import AMPERES, VOLTS, WATTS, EmulatedMeter, Values
from hil.devices.wallbox import LOCK, WATCHDOG
from hil.faults.fault import Fault, Kind, RigParts, Target, Undo, nothing_to_undo
from hil.faults.hardware import BOOT_S, RECOVERY_S, device_dies, device_reboots

_ABSURDITIES = ({AMPERES: nan}, {AMPERES + 2: 1e7}, {VOLTS + 4: 0.0}, {WATTS: -inf})
_FALSE_PEAK = {AMPERES: 150.0, WATTS: 34_500.0}


def _wallbox_locked(parts: RigParts, fault: Fault, random: Random) -> Undo:
    box = parts.park.wallboxes[fault.target]
    box.set(LOCK, 0)
    return partial(box.set, LOCK, 1)


def _wrong_watchdog(parts: RigParts, fault: Fault, random: Random) -> Undo:
    """It reboots with a time-out that it will not let be changed."""
    device_reboots(parts, fault, random)
    box = parts.park.wallboxes[fault.target]
    box.set(WATCHDOG, random.choice((0, 60_000)))
    box.stuck.add(WATCHDOG)
    return partial(box.stuck.discard, WATCHDOG)


def _meter_of(parts: RigParts) -> EmulatedMeter:
    assert parts.park.meter, "only a site with a meter has this target"
    return parts.park.meter


def _meter_dies(parts: RigParts, fault: Fault, random: Random) -> Undo:
    _meter_of(parts).running = False
    return partial(setattr, _meter_of(parts), "running", True)


def _spoil(meter: EmulatedMeter, mischief: Callable[[Values], Values]) -> Undo:
    meter.mischief.append(mischief)
    return lambda: meter.mischief.remove(mischief)


def _meter_freezes(parts: RigParts, fault: Fault, random: Random) -> Undo:
    last = _meter_of(parts).measure()
    return _spoil(_meter_of(parts), lambda values: last)


def _meter_raves(parts: RigParts, fault: Fault, random: Random) -> Undo:
    absurdity = random.choice(_ABSURDITIES)
    return _spoil(_meter_of(parts), lambda values: values | absurdity)


def _meter_blips(parts: RigParts, fault: Fault, random: Random) -> Undo:
    meter, stray = _meter_of(parts), random.choice((*_ABSURDITIES, _FALSE_PEAK))

    def once(values: Values) -> Values:
        # A new list, since the meter is going through the old one.
        meter.mischief = [other for other in meter.mischief if other is not once]
        return values | stray

    meter.mischief.append(once)
    return nothing_to_undo


def _miswire(
    name: str, wrong: tuple[float, ...], parts: RigParts, fault: Fault, random: Random
) -> Undo:
    meter = _meter_of(parts)
    setattr(meter, name, wrong)
    return partial(setattr, meter, name, LINES if name == "wired_to" else (1.0, 1.0, 1.0))


KINDS = {
    "wallbox_dies": Kind(Target.WALLBOX, device_dies, RECOVERY_S),
    "wallbox_reboots": Kind(Target.WALLBOX, device_reboots, BOOT_S + RECOVERY_S, lasts=False),
    "wallbox_locked": Kind(Target.WALLBOX, _wallbox_locked, RECOVERY_S),
    "wrong_watchdog": Kind(Target.WALLBOX, _wrong_watchdog, BOOT_S + RECOVERY_S),
    "meter_dies": Kind(Target.METER, _meter_dies, RECOVERY_S),
    "meter_freezes": Kind(Target.METER, _meter_freezes, RECOVERY_S),
    "meter_raves": Kind(Target.METER, _meter_raves, RECOVERY_S),
    "meter_blips": Kind(Target.METER, _meter_blips),
    "meter_rotated": Kind(Target.METER, partial(_miswire, "wired_to", (2, 3, 1))),
    "meter_reversed": Kind(Target.METER, partial(_miswire, "gains", (-1.0, -1.0, -1.0))),
    "meter_blind": Kind(Target.METER, partial(_miswire, "gains", (0.0, 0.0, 0.0))),
    "meter_halves": Kind(Target.METER, partial(_miswire, "gains", (0.5, 0.5, 0.5))),
}
