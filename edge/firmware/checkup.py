"""What the routine polls say about a device that is being updated."""

from edge.control.controller import Controller
from edge.firmware.fleet import Unit


def busy_points(unit: Unit, controller: Controller) -> int:
    """The points that are on, or may be. A weld never goes off, so it is not waited for."""
    ledger = controller.devices[unit.master.name].ledger
    return ledger.counted & ~ledger.welded & unit.points


def online_points(unit: Unit, controller: Controller) -> int:
    return controller.devices[unit.master.name].ledger.online & unit.points


def welded_points(unit: Unit, controller: Controller) -> int:
    return controller.devices[unit.master.name].ledger.welded & unit.points


def is_reachable(unit: Unit, controller: Controller) -> bool:
    ledger = controller.devices[unit.master.name].ledger
    has_slave = not unit.is_slave or bool(online_points(unit, controller))
    return ledger.heard and not (ledger.misses or ledger.unread) and has_slave


def acts_unasked(unit: Unit, sound_points: int, controller: Controller) -> bool:
    """Whether a point that was sound has closed its relay, or drawn, with no wish for it."""
    device = controller.devices[unit.master.name]
    report = device.report
    closed = report.closed & report.settled & ~report.wish if report else 0
    return bool((closed | device.ledger.welded) & sound_points)


def ailment(unit: Unit, sound_points: int, controller: Controller) -> str:
    """Empty if the last poll found the device well, along with every point that was."""
    device = controller.devices[unit.master.name]
    report = device.report
    if report is None or device.ledger.misses or not device.ledger.heard:
        return f"its polls fail: {device.trouble or 'no reply'}"
    if not report.obeyed:
        return "it refuses commands"
    if sound_points & ~report.online:
        return "some of its points are offline"
    if sound_points & ~report.settled:
        return "it does not carry out the wish"
    return ""
