"""What the routine polls say about a device that is being updated."""

from edge.control.maintenance import Maintenance
from edge.firmware.units import Unit


def busy_points(unit: Unit, maintenance: Maintenance) -> int:
    """The points that are on, or may be. A weld never goes off, so it is not waited for."""
    return maintenance.device(unit.master.name).busy & unit.points


def points_in_use(unit: Unit, maintenance: Maintenance) -> int:
    """The busy points, without those whose car takes nothing of a spare offer."""
    return maintenance.device(unit.master.name).in_use & unit.points


def online_points(unit: Unit, maintenance: Maintenance) -> int:
    return maintenance.device(unit.master.name).online & unit.points


def welded_points(unit: Unit, maintenance: Maintenance) -> int:
    return maintenance.device(unit.master.name).welded & unit.points


def is_reachable(unit: Unit, maintenance: Maintenance) -> bool:
    device = maintenance.device(unit.master.name)
    has_slave = not unit.is_slave or bool(device.online & unit.points)
    return device.is_heard and not (device.missed_last_poll or device.is_unread) and has_slave


def acts_unasked(unit: Unit, sound_points: int, maintenance: Maintenance) -> bool:
    """Whether a point that was sound has closed its relay, or drawn, with no wish for it."""
    device = maintenance.device(unit.master.name)
    return bool((device.closed_unasked | device.welded) & sound_points)


def ailment(unit: Unit, sound_points: int, maintenance: Maintenance) -> str:
    """Empty if the last poll found the device well, along with every point that was."""
    device = maintenance.device(unit.master.name)
    report = device.report
    if report is None or device.missed_last_poll or not device.is_heard:
        return f"its polls fail: {device.trouble or 'no reply'}"
    if not report.obeyed:
        return "it refuses commands"
    if sound_points & ~device.online:
        return "some of its points are offline"
    if sound_points & ~device.settled:
        return "it does not carry out the wish"
    return ""
