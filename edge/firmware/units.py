"""The devices that take updates, and what an exchange with one costs."""

from dataclasses import dataclass
from functools import cached_property

from edge.site.model import Bus, Master, Site
from firmware_protocol.frames import wire_time_s
from firmware_protocol.modbus import write
from firmware_protocol.registers import POINTS_PER_SLAVE
from firmware_protocol.update import BLOCK_AT, MASTER_UNIT, MOST_BLOCK_BYTES, Block

# On a slower bus, a full block would outlast a small park's whole cycle.
_FULL_BLOCKS_FROM_BAUD, _SMALL_BLOCK_BYTES = 9600, 64


@dataclass(frozen=True)
class Unit:
    """A master, or one of its slaves."""

    master: Master
    number: int

    @property
    def is_slave(self) -> bool:
        return self.number != MASTER_UNIT

    @property
    def kind(self) -> str:
        return "slave" if self.is_slave else "master"

    @cached_property
    def name(self) -> str:
        return f"{self.master.name}/{self.number}" if self.is_slave else self.master.name

    @cached_property
    def spaces(self) -> tuple[str, ...]:
        first = (self.number - 1) * POINTS_PER_SLAVE
        spaces = self.master.spaces
        return spaces[first : first + POINTS_PER_SLAVE] if self.is_slave else spaces

    @cached_property
    def points(self) -> int:
        """A bit for each, as in its master's ledger."""
        return sum(1 << self.master.spaces.index(space) for space in self.spaces)


def units_of(master: Master) -> list[Unit]:
    slaves = -(-len(master.spaces) // POINTS_PER_SLAVE)
    return [Unit(master, number) for number in range(slaves + 1)]


def bus_of(master: Master, site: Site) -> Bus:
    return next(bus for bus in site.buses if bus.name == master.bus)


def block_bytes(bus: Bus) -> int:
    return MOST_BLOCK_BYTES if bus.baudrate >= _FULL_BLOCKS_FROM_BAUD else _SMALL_BLOCK_BYTES


def block_time_s(bus: Bus) -> float:
    block = Block(MASTER_UNIT, 0, bytes(block_bytes(bus)))
    return wire_time_s(write(1, BLOCK_AT, block.encode()), bus.baudrate)
