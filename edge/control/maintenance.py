"""What work on the devices themselves, such as an update, may see and do."""

from collections.abc import Iterable
from typing import NamedTuple

from edge.control.controller import Controller
from edge.model.reports import Report


class DeviceStatus(NamedTuple):
    """The integers have a bit for each point."""

    report: Report | None
    # It has had its turn since the buses came up, with or without an answer.
    is_polled: bool
    is_heard: bool
    missed_last_poll: bool
    # An earlier run may have left its points on.
    is_unread: bool
    trouble: str
    online: int
    welded: int
    # On, or may be. A weld never goes off, so it is not among them.
    busy: int
    # Those of them that have a turn, as against an offer that no car answers.
    in_use: int
    # From the last report.
    settled: int
    closed_unasked: int


class Maintenance:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self.site, self.alarms = controller.site, controller.alarms

    def device(self, name: str) -> DeviceStatus:
        device = self._controller.devices[name]
        ledger, points = device.ledger, device.report.points if device.report else ()
        return DeviceStatus(
            report=device.report,
            is_polled=ledger.tried,
            is_heard=ledger.heard,
            missed_last_poll=bool(ledger.misses),
            is_unread=ledger.unread,
            trouble=device.trouble,
            online=_bits(entry.is_online for entry in ledger.entries),
            welded=_bits(entry.is_welded for entry in ledger.entries),
            busy=_bits(
                entry in ledger.active and entry.booked_a > 0 and not entry.is_welded
                for entry in ledger.entries
            ),
            in_use=_bits(
                entry in ledger.active
                and entry.booked_a > 0
                and not (entry.is_welded or (space.dormant and space.is_on))
                for entry, space in zip(ledger.entries, device.spaces, strict=True)
            ),
            settled=_bits(point.online and point.settled for point in points),
            closed_unasked=_bits(
                p.online and p.settled and p.closed and not p.offer_a for p in points
            ),
        )

    def has_queued_car(self, space_name: str) -> bool:
        space = self._controller.spaces[space_name]
        return space.stay is not None and self._controller.is_queued(space, space.stay)

    def reserve(self, spaces: Iterable[str]) -> None:
        """Switches them off, and keeps them so."""
        self._controller.reserved.update(spaces)
        self._controller.replan()

    def unreserve(self, spaces: Iterable[str]) -> None:
        self._controller.reserved.difference_update(spaces)
        self._controller.replan()


def _bits(flags: Iterable[bool]) -> int:
    return sum(flag << index for index, flag in enumerate(flags))
