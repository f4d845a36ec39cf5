"""Faults in masters, slaves, relays and the supply."""

from collections.abc import Callable
from functools import partial
from random import Random

from firmware_protocol.registers import POINTS_PER_SLAVE, SLAVE_LEASE_S
from hil.devices.master import EmulatedMaster
from hil.devices.outlet import Outlet
from hil.devices.slave import Slave
from hil.faults.fault import Fault, Kind, RigParts, Target, Undo, nothing_to_undo

BOOT_S = 1.5
# The most by which a point's reading of its current is then wrong.
JITTER = 0.03
RECOVERY_S = 6.0
# The server trusts an address again once only one master has answered there for 45 s.
_CLASH_RECOVERY_S = 45 + RECOVERY_S


def _slave_at(parts: RigParts, space: str) -> tuple[EmulatedMaster, Slave]:
    own = next(master for master in parts.park.site.masters if space in master.spaces)
    master = parts.park.masters[own.name]
    return master, master.slaves[own.spaces.index(space) // POINTS_PER_SLAVE]


def device_dies(parts: RigParts, fault: Fault, random: Random) -> Undo:
    """For a master or a wallbox."""
    device = parts.park.masters.get(fault.target) or parts.park.wallboxes[fault.target]
    device.halt()
    return device.boot


def device_reboots(parts: RigParts, fault: Fault, random: Random) -> Undo:
    parts.park.timeline.after(BOOT_S, device_dies(parts, fault, random))
    return nothing_to_undo


def _slave_dies(parts: RigParts, fault: Fault, random: Random) -> Undo:
    _, slave = _slave_at(parts, fault.target)
    slave.hang()
    return slave.boot


def _slave_reboots(keeps_counters: bool, parts: RigParts, fault: Fault, random: Random) -> Undo:
    _, slave = _slave_at(parts, fault.target)
    slave.power_off()
    parts.park.timeline.after(BOOT_S, partial(slave.boot, keeps_counters=keeps_counters))
    return nothing_to_undo


def _slave_cut_off(parts: RigParts, fault: Fault, random: Random) -> Undo:
    master, slave = _slave_at(parts, fault.target)
    master.set_cable(slave, whole=False)
    return partial(master.set_cable, slave, whole=True)


def _same_address(parts: RigParts, fault: Fault, random: Random) -> Undo:
    addresses = {master.name: master.address for master in parts.park.site.masters}
    master = parts.park.masters[fault.target]
    master.address = addresses[fault.other]
    return partial(setattr, master, "address", addresses[fault.target])


def _set(outlet: Outlet, condition: str, *, to: bool) -> None:
    setattr(outlet, condition, to)
    outlet.update()


def _outlet_fails(condition: str, parts: RigParts, fault: Fault, random: Random) -> Undo:
    outlet = parts.park.outlets[fault.target]
    _set(outlet, condition, to=True)
    return partial(_set, outlet, condition, to=False)


def _counter_jumps(sign: int, parts: RigParts, fault: Fault, random: Random) -> Undo:
    outlet = parts.park.outlets[fault.target]
    outlet.miscounted_wh += sign * round(fault.energy_kwh * 1000)
    outlet.update()
    return nothing_to_undo


def _server_crashes(parts: RigParts, fault: Fault, random: Random) -> Undo:
    if parts.server is None:
        return nothing_to_undo
    parts.server.crash_server(loses_power=fault.kind == "power_cut")
    return parts.server.start_server


def _power_cut(parts: RigParts, fault: Fault, random: Random) -> Undo:
    restart_server = _server_crashes(parts, fault, random)
    parts.park.set_power(on=False)

    def undo() -> None:
        parts.park.set_power(on=True)
        restart_server()

    return undo


def _readings_jitter(parts: RigParts, fault: Fault, random: Random) -> Undo:
    outlets = parts.park.outlets.values()

    def misread_by(factor: Callable[[], float] | None) -> None:
        for outlet in outlets:
            outlet.misread = factor
            outlet.update()

    misread_by(partial(random.uniform, 1 - JITTER, 1 + JITTER))
    return partial(misread_by, None)


KINDS = {
    "readings_jitter": Kind(Target.SITE, _readings_jitter),
    "master_dies": Kind(Target.MASTER, device_dies, RECOVERY_S),
    "master_reboots": Kind(Target.MASTER, device_reboots, BOOT_S + RECOVERY_S, lasts=False),
    "slave_dies": Kind(Target.SLAVE, _slave_dies, SLAVE_LEASE_S),
    "slave_reboots": Kind(Target.SLAVE, partial(_slave_reboots, True), BOOT_S + 1, lasts=False),
    "counter_resets": Kind(Target.SLAVE, partial(_slave_reboots, False), BOOT_S + 1, lasts=False),
    "slave_cut_off": Kind(Target.SLAVE, _slave_cut_off, SLAVE_LEASE_S),
    "same_address": Kind(Target.MASTER, _same_address, _CLASH_RECOVERY_S),
    "welded": Kind(Target.SPACE, partial(_outlet_fails, "welded")),
    "stuck_open": Kind(Target.SPACE, partial(_outlet_fails, "stuck_open")),
    "counter_blips": Kind(Target.SPACE, partial(_outlet_fails, "shows_zero")),
    "counter_leaps": Kind(Target.SPACE, partial(_counter_jumps, 1), lasts=False),
    "counter_falls": Kind(Target.SPACE, partial(_counter_jumps, -1), lasts=False),
    "power_cut": Kind(Target.SITE, _power_cut, RECOVERY_S),
    "server_crashes": Kind(Target.SITE, _server_crashes, RECOVERY_S),
}
