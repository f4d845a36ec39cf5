"""The registers of a Heidelberg Energy Control wallbox that are used here."""

from typing import NamedTuple, Self

from edge.model.reports import DRAWING_FROM_A
from firmware_protocol.modbus import Function, Registers, Request, join_32

# Holding registers. The fail-safe current follows the limit.
WATCHDOG_AT, STANDBY_AT, LOCK_AT, LIMIT_AT, FAIL_SAFE_AT = 257, 258, 259, 261, 262
NO_STANDBY = 4
LOCKED, UNLOCKED = 0, 1
# Input registers: the layout's version, then the status.
VERSION_AT = 4
_STATUS_SIZE = 14


def status_request(address: int, *, with_version: bool) -> Request:
    first = VERSION_AT + (not with_version)
    return Request(address, Function.READ_INPUT, first, _STATUS_SIZE + with_version)


def voltages_v(registers: Registers) -> Registers:
    return registers[-_STATUS_SIZE:][5:8]


class Status(NamedTuple):
    state: int
    currents_a: tuple[float, ...]
    total_wh: int

    @classmethod
    def decode(cls, registers: Registers) -> Self:
        state, *currents_da = registers[-_STATUS_SIZE:][:4]
        return cls(state, tuple(da / 10 for da in currents_da), join_32(*registers[-2:]))

    @property
    def lines_drawing(self) -> int:
        return sum(current_a >= DRAWING_FROM_A for current_a in self.currents_a)

    @property
    def is_usable(self) -> bool:
        """States 9 to 11 are faults and locks, which hide whether a car is there."""
        return 2 <= self.state <= 8

    @property
    def shows_lock(self) -> bool:
        return self.state == 10

    @property
    def plugged(self) -> bool:
        return self.state >= 4

    @property
    def asks(self) -> bool:
        """State 8 is charging at a current that heat has lowered."""
        return self.state in (6, 7, 8)

    @property
    def offers(self) -> bool:
        return self.state in (3, 5, 7)
