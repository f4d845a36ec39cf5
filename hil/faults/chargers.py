"""Faults in OCPP chargers, and in the network to them."""

from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from hil.devices.charger.charger import EmulatedCharger
from hil.devices.charger.uplink import NOTICES_AFTER_S
from hil.faults.fault import Fault, Kind, RigParts, Target, Undo, nothing_to_undo

# It dials again, is set up, and is given its offer.
RECOVERY_S = 8.0


def _dies(parts: RigParts, fault: Fault, random: Random) -> Undo:
    charger = parts.park.chargers[fault.target]
    charger.halt()
    return charger.boot


def _reboots(parts: RigParts, fault: Fault, random: Random) -> Undo:
    parts.park.chargers[fault.target].boot()
    return nothing_to_undo


def _cut_off(parts: RigParts, fault: Fault, random: Random) -> Undo:
    uplink = parts.park.chargers[fault.target].uplink
    uplink.cut()
    return uplink.mend


def _network_down(parts: RigParts, fault: Fault, random: Random) -> Undo:
    uplinks = [charger.uplink for charger in parts.park.chargers.values()]
    for uplink in uplinks:
        uplink.cut()

    def mend() -> None:
        for uplink in uplinks:
            uplink.mend()

    return mend


def _redials(says_so: bool, parts: RigParts, fault: Fault, random: Random) -> Undo:
    parts.park.chargers[fault.target].uplink.hang_up(says_so=says_so)
    return nothing_to_undo


def _slow(parts: RigParts, fault: Fault, random: Random) -> Undo:
    uplink = parts.park.chargers[fault.target].uplink
    uplink.delay_s = fault.delay_s
    return partial(setattr, uplink, "delay_s", 0.0)


def _set_faulted(charger: EmulatedCharger, is_faulted: bool) -> None:
    charger.is_faulted = is_faulted
    charger.follow()


def _faulted(parts: RigParts, fault: Fault, random: Random) -> Undo:
    _set_faulted(parts.park.chargers[fault.target], True)
    return partial(_set_faulted, parts.park.chargers[fault.target], False)


def _set_quirk(charger: EmulatedCharger, name: str, is_on: bool) -> None:
    change: dict[str, Any] = {name: is_on}
    charger.quirks = replace(charger.quirks, **change)
    charger.follow()


def _has_quirk(name: str, parts: RigParts, fault: Fault, random: Random) -> Undo:
    charger = parts.park.chargers[fault.target]
    _set_quirk(charger, name or fault.quirk, True)
    return partial(_set_quirk, charger, name or fault.quirk, False)


KINDS = {
    "charger_dies": Kind(Target.CHARGER, _dies, RECOVERY_S),
    "charger_reboots": Kind(Target.CHARGER, _reboots, RECOVERY_S, lasts=False),
    "charger_cut_off": Kind(Target.CHARGER, _cut_off, NOTICES_AFTER_S + RECOVERY_S),
    "network_down": Kind(Target.NETWORK, _network_down, NOTICES_AFTER_S + RECOVERY_S),
    "charger_redials": Kind(Target.CHARGER, partial(_redials, True), RECOVERY_S, lasts=False),
    "charger_dials_twice": Kind(Target.CHARGER, partial(_redials, False), RECOVERY_S, lasts=False),
    "charger_slow": Kind(Target.CHARGER, _slow, RECOVERY_S),
    "charger_faulted": Kind(Target.CHARGER, _faulted, RECOVERY_S),
    "charger_hangs": Kind(Target.CHARGER, partial(_has_quirk, "answers_no_call"), RECOVERY_S),
    "charger_refuses": Kind(Target.CHARGER, partial(_has_quirk, "refuses_profiles"), RECOVERY_S),
    "charger_quirk": Kind(Target.CHARGER, partial(_has_quirk, "")),
}
