"""A Modbus exchange as plain values, free of any framing."""

from enum import IntEnum
from typing import NamedTuple

Registers = tuple[int, ...]

MOST_READ = 125


class Function(IntEnum):
    READ_HOLDING = 3
    READ_INPUT = 4
    WRITE_ONE = 6
    WRITE = 16
    WRITE_THEN_READ = 23


class Request(NamedTuple):
    address: int
    function: int
    read_at: int = 0
    read_count: int = 0
    write_at: int = 0
    values: Registers = ()


class Refusal(NamedTuple):
    """An exception reply."""

    code: int


ILLEGAL_FUNCTION = Refusal(1)
ILLEGAL_ADDRESS = Refusal(2)
ILLEGAL_VALUE = Refusal(3)

# The registers that were read, which is none for a plain write, or the device's refusal.
Reply = Registers | Refusal


def read(address: int, at: int, count: int) -> Request:
    return Request(address, Function.READ_HOLDING, at, count)


def write(address: int, at: int, values: Registers) -> Request:
    return Request(address, Function.WRITE, write_at=at, values=values)


def split_32(value: int) -> tuple[int, int]:
    """High word first."""
    return value >> 16 & 0xFFFF, value & 0xFFFF


def join_32(high: int, low: int) -> int:
    return high << 16 | low
