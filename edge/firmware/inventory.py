"""What each device runs. It is read again whenever the polls show that a device has rebooted."""

from dataclasses import dataclass, field
from functools import partial
from math import inf

from edge.control.maintenance import DeviceStatus, Maintenance
from edge.firmware.bus_work import Exchange
from edge.firmware.units import Unit, block_bytes, bus_of, units_of
from edge.site.model import Site
from firmware_protocol.modbus import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, Refusal, Reply, read
from firmware_protocol.update import STATUS_AT, STATUS_SIZE, UnitStatus

_READ_AGAIN_S, _READ_AGAIN_AFTER_MISSES_S = 3600.0, 60.0
_MOST_MISSES = 5
_NO_UPDATES = "takes no updates"


@dataclass
class _Survey:
    units: list[Unit]
    units_per_read: int
    signs: object = None
    unread: list[Unit] = field(default_factory=list)
    due_s: float = -inf
    misses: int = 0
    takes_updates: bool = True


class Inventory:
    def __init__(self, site: Site) -> None:
        self._surveys = {
            master.name: _Survey(
                units_of(master), block_bytes(bus_of(master, site)) // (2 * STATUS_SIZE)
            )
            for master in site.masters
        }
        self.units = {unit.name: unit for each in self._surveys.values() for unit in each.units}
        # Of the units that answer.
        self.statuses: dict[str, UnitStatus] = {}

    def trouble(self, unit: Unit) -> str:
        """Why it has no status."""
        return "does not answer" if self._surveys[unit.master.name].takes_updates else _NO_UPDATES

    def is_current(self, maintenance: Maintenance) -> bool:
        return all(
            maintenance.device(name).is_polled and survey.signs and not survey.unread
            for name, survey in self._surveys.items()
        )

    def review(self, maintenance: Maintenance, now_s: float) -> None:
        for name, survey in self._surveys.items():
            device = maintenance.device(name)
            signs = _signs(device)
            if signs != survey.signs or now_s >= survey.due_s:
                survey.signs, survey.due_s, survey.misses = signs, now_s + _READ_AGAIN_S, 0
                survey.unread = survey.units
                if not device.is_heard:
                    self._give_up(survey)

    def note(self, unit: Unit, status: UnitStatus) -> None:
        if status.state:
            self.statuses[unit.name] = status
        else:
            self.statuses.pop(unit.name, None)

    def next_exchange(self, bus_name: str) -> Exchange | None:
        for survey in self._surveys.values():
            if survey.unread and survey.unread[0].master.bus == bus_name:
                units = survey.unread[: survey.units_per_read]
                first = units[0]
                at = STATUS_AT + first.number * STATUS_SIZE
                return Exchange(
                    read(first.master.address, at, len(units) * STATUS_SIZE),
                    partial(_starts_with, first),
                    partial(self._hear, survey, units),
                )
        return None

    def _hear(self, survey: _Survey, units: list[Unit], reply: Reply | None, now_s: float) -> None:
        if reply is None or isinstance(reply, Refusal):
            survey.misses += 1
            if reply in (ILLEGAL_ADDRESS, ILLEGAL_FUNCTION):
                survey.takes_updates = False
                self._give_up(survey)
            elif survey.misses >= _MOST_MISSES:
                survey.due_s = now_s + _READ_AGAIN_AFTER_MISSES_S
                self._give_up(survey)
            return
        survey.takes_updates = True
        for at, unit in zip(range(0, len(reply), STATUS_SIZE), units, strict=True):
            self.note(unit, UnitStatus.decode(reply[at : at + STATUS_SIZE]))
        survey.unread = [unit for unit in survey.unread if unit not in units]

    def _give_up(self, survey: _Survey) -> None:
        for unit in survey.unread:
            self.statuses.pop(unit.name, None)
        survey.unread = []


def _starts_with(unit: Unit, registers: tuple[int, ...]) -> bool:
    return UnitStatus.decode(registers[:STATUS_SIZE]).unit == unit.number


def _signs(device: DeviceStatus) -> tuple[object, ...]:
    """Changes when the master or a slave comes, goes or boots."""
    report = device.report
    if report is None or not device.is_heard:
        return (None,)
    return report.firmware, *(point.plug_in and point.plug_in.boots for point in report.points)
