"""The update's registers. docs/firmware.md is their specification."""

import hashlib
import struct
from enum import IntEnum
from typing import NamedTuple, Self

from firmware_protocol.image import Version
from firmware_protocol.modbus import Refusal, Registers, join_32, split_32
from firmware_protocol.registers import SLAVES

COMMAND_AT, COMMAND_SIZE = 0x1000, 9
BLOCK_AT, BLOCK_HEAD_SIZE = 0x1080, 3
STATUS_AT, STATUS_SIZE = 0x1100, 16
# The most that fits in a Modbus write, and a multiple of any flash's word.
MOST_BLOCK_BYTES = 240

# A master's units: itself, its slaves from 1 up, and the store from which it feeds them.
MASTER_UNIT, STORE_UNIT = 0, SLAVES + 1
UNITS = STORE_UNIT + 1

BUSY = Refusal(6)


class Operation(IntEnum):
    LOOK = 0
    BEGIN = 1
    VERIFY = 2
    BOOT = 3
    CONFIRM = 4
    ABORT = 5


class State(IntEnum):
    # A slave that is absent, or has yet to answer the last command.
    UNKNOWN = 0
    IDLE = 1
    ERASING = 2
    RECEIVING = 3
    VERIFYING = 4
    READY = 5
    BOOTING = 6
    TRIAL = 7


def image_id(data: bytes) -> int:
    """Tells one transfer from another. Trust rests on the signature, not on this."""
    return int.from_bytes(hashlib.sha256(data).digest()[:4])


class UpdateCommand(NamedTuple):
    sequence: int
    unit: int
    operation: int
    image_id: int
    # The image's size for BEGIN, and the trial's seconds for BOOT.
    argument: int = 0
    # Of the master that is meant, in case two share an address. Zero is for any.
    serial: int = 0

    def encode(self) -> Registers:
        return *self[:3], *(word for value in self[3:] for word in split_32(value))

    @classmethod
    def decode(cls, registers: Registers) -> Self:
        sequence, unit, operation = registers[:3]
        return cls(sequence, unit, operation, *map(join_32, registers[3::2], registers[4::2]))


class Block(NamedTuple):
    unit: int
    offset: int
    data: bytes

    def encode(self) -> Registers:
        even = self.data + b"\xff" * (len(self.data) % 2)
        return self.unit, *split_32(self.offset), *struct.unpack(f">{len(even) // 2}H", even)

    @classmethod
    def decode(cls, registers: Registers) -> Self:
        unit, high, low, *words = registers
        return cls(unit, join_32(high, low), struct.pack(f">{len(words)}H", *words))


class UnitStatus(NamedTuple):
    echo: int
    unit: int
    state: int = State.UNKNOWN
    outcome: int = 0
    hardware: int = 0
    slot_kib: int = 0
    boots: int = 0
    # These two are of the image that runs, be it on trial.
    version: Version = Version(0, 0, 0)
    security_counter: int = 0
    # These two are of the image that was last begun.
    image_id: int = 0
    received_bytes: int = 0

    def encode(self) -> Registers:
        major, minor, revision, build = self.version
        return (
            *(self.echo, self.unit << 8 | self.state, self.outcome),
            *(self.hardware, self.slot_kib, self.boots, major << 8 | minor, revision),
            *split_32(build),
            *split_32(self.security_counter),
            *split_32(self.image_id),
            *split_32(self.received_bytes),
        )

    @classmethod
    def decode(cls, registers: Registers) -> Self:
        echo, tag, outcome, hardware, slot_kib, boots, release, revision = registers[:8]
        build, counter, image, received = map(join_32, registers[8::2], registers[9::2])
        version = Version(release >> 8, release & 0xFF, revision, build)
        unit, state = divmod(tag, 0x100)
        return cls(
            echo, unit, state, outcome, hardware, slot_kib, boots, version, counter, image, received
        )
