"""The master's register map. docs/protocol.md is its specification."""

from enum import IntEnum
from typing import NamedTuple, Self

from firmware_protocol.modbus import Registers, join_32, split_32

MAGIC = 0x4350
MAP_VERSION = 1

SLAVES = 8
POINTS_PER_SLAVE = 2
POINTS = SLAVES * POINTS_PER_SLAVE

LEASE_S = 30
SLAVE_LEASE_S = 3
TOKEN_LIFE_S = 10
TOKENS_KEPT = 8

IDENTITY_AT, IDENTITY_SIZE = 0x0000, 11
COMMAND_AT, COMMAND_SIZE = 0x0100, 4
STATUS_AT, HEADER_SIZE, READING_SIZE = 0x0200, 6, 2
DETAILS_AT, DETAIL_SIZE = 0x0300, 9

# No master has this boot id, so a command that carries it only asks for an echo.
PROBE_BOOT_ID = 0
COUNTER_WRAP_WH = 0x10000
CHANGE_WRAP = 8


class Identity(NamedTuple):
    magic: int
    map_version: int
    hardware: int
    serial: int
    boot_id: int
    # Zero when the master does not know.
    line: int
    lease_s: int
    slave_lease_s: int
    # Major, minor, revision.
    firmware: tuple[int, int, int]

    def encode(self) -> Registers:
        major, minor, revision = self.firmware
        return (
            *(self.magic, self.map_version, self.hardware, *split_32(self.serial), self.boot_id),
            *(self.line, self.lease_s, self.slave_lease_s, major << 8 | minor, revision),
        )

    @classmethod
    def decode(cls, registers: Registers) -> Self:
        magic, map_version, hardware, high, low, boot_id, line = registers[:7]
        lease_s, slave_lease_s, release, revision = registers[7:]
        serial, firmware = join_32(high, low), (release >> 8, release & 0xFF, revision)
        return cls(
            magic, map_version, hardware, serial, boot_id, line, lease_s, slave_lease_s, firmware
        )


class Command(NamedTuple):
    """Its fields are its registers."""

    sequence: int
    boot_id: int
    token: int
    wish: int


class Verdict(IntEnum):
    NONE_YET = 0
    ACCEPTED = 1
    PROBED = 2
    WRONG_BOOT_ID = 3
    STALE_TOKEN = 4


class Header(NamedTuple):
    """The start of the status block. `online` and `settled` have a bit for each slave."""

    echo: int
    verdict: int
    boot_id: int
    token: int
    wish: int
    online: int
    settled: int

    def encode(self) -> Registers:
        slaves = self.settled << 8 | self.online
        return self.echo, self.verdict, self.boot_id, self.token, self.wish, slaves

    @classmethod
    def decode(cls, registers: Registers) -> Self:
        echo, verdict, boot_id, token, wish, slaves = registers[:HEADER_SIZE]
        return cls(echo, verdict, boot_id, token, wish, slaves & 0xFF, slaves >> 8)


class Reading(NamedTuple):
    """One point in the status block."""

    plugged: bool
    asks: bool
    closed: bool
    # Differs from before whenever the point's detail does.
    change: int
    current_da: int
    counter_wh: int

    def encode(self) -> Registers:
        flags = self.plugged | self.asks << 1 | self.closed << 2
        return flags | self.change << 3 | self.current_da << 6, self.counter_wh

    @classmethod
    def decode(cls, registers: Registers) -> Self:
        state, counter_wh = registers
        plugged, asks, closed = bool(state & 1), bool(state & 2), bool(state & 4)
        return cls(plugged, asks, closed, state >> 3 & 7, state >> 6, counter_wh)


class Detail(NamedTuple):
    """What rarely changes about a point. A request's energy or due time is zero if not given."""

    point: int
    change: int
    slave_boots: int
    plugs: int
    requests: int
    counter_at_plug_wh: int
    plugged_for_s: int
    energy_dawh: int
    due_after_plug_s: int
    # The master's, so that a detail from another master or an earlier boot is not believed.
    boot_id: int

    def encode(self) -> Registers:
        return (
            self.point << 12 | self.change << 8 | self.slave_boots,
            self.plugs << 8 | self.requests,
            self.counter_at_plug_wh,
            *split_32(self.plugged_for_s),
            self.energy_dawh,
            *split_32(self.due_after_plug_s),
            self.boot_id,
        )

    @classmethod
    def decode(cls, registers: Registers) -> Self:
        tag, counts, counter_wh, plugged_high, plugged_low = registers[:5]
        energy, due_high, due_low, boot_id = registers[5:]
        return cls(
            point=tag >> 12,
            change=tag >> 8 & 7,
            slave_boots=tag & 0xFF,
            plugs=counts >> 8,
            requests=counts & 0xFF,
            counter_at_plug_wh=counter_wh,
            plugged_for_s=join_32(plugged_high, plugged_low),
            energy_dawh=energy,
            due_after_plug_s=join_32(due_high, due_low),
            boot_id=boot_id,
        )
