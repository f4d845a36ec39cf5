"""Tells which device is at an address."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from edge.devices.modbus import heidelberg_registers as heidelberg
from edge.devices.modbus import sdm630
from edge.devices.modbus.link import RefusedError
from firmware_protocol import registers as layout
from firmware_protocol.modbus import Function, Registers, Request, read
from firmware_protocol.registers import Header, Identity

# Raises ExchangeError.
Ask = Callable[[Request], Registers]

_HEIDELBERG_VERSIONS = range(0x100, 0x300)
_HEIDELBERG_STATES = range(1, 12)
_LEAST_V, _MOST_V = 50, 500


@dataclass(frozen=True)
class Found:
    """The field names are the JSON keys."""

    address: int
    kind: Literal["master", "wallbox", "meter", "unknown"]
    model: str | None
    description: str
    points: int = 0
    line: int | None = None
    # For a wallbox, how many of its terminals have voltage.
    phases: int | None = None


def knock(address: int) -> Request:
    """Wallboxes and meters answer this and masters refuse it, so one request finds them all."""
    return Request(address, Function.READ_INPUT, heidelberg.VERSION_AT, 2)


def identify(ask: Ask, address: int) -> Found:
    """For an address that has answered `knock`."""
    for recognise in (_wallbox, _master, _meter):
        try:
            if found := recognise(ask, address):
                return found
        except RefusedError:
            continue
    return Found(address, "unknown", None, "a Modbus device that chargepark has no driver for")


def _master(ask: Ask, address: int) -> Found | None:
    identity = Identity.decode(ask(read(address, layout.IDENTITY_AT, layout.IDENTITY_SIZE)))
    if identity.magic != layout.MAGIC:
        return None
    online = Header.decode(ask(read(address, layout.STATUS_AT, layout.HEADER_SIZE))).online
    description = (
        f"chargepark master, serial number {identity.serial}, firmware "
        f"{'.'.join(map(str, identity.firmware))}, slaves answering: {online.bit_count()}"
    )
    points = online.bit_length() * layout.POINTS_PER_SLAVE
    line = identity.line if identity.line in (1, 2, 3) else None
    return Found(address, "master", "chargepark", description, points, line)


def _wallbox(ask: Ask, address: int) -> Found | None:
    version, state = ask(knock(address))
    if version not in _HEIDELBERG_VERSIONS or state not in _HEIDELBERG_STATES:
        return None
    registers = ask(heidelberg.status_request(address, with_version=True))
    phases = sum(voltage_v > 2 * _LEAST_V for voltage_v in heidelberg.voltages_v(registers))
    description = f"Heidelberg Energy Control wallbox, layout {'.'.join(f'{version:x}')}"
    if phases > 1:
        description += f", wired to {phases} lines"
    return Found(address, "wallbox", "heidelberg", description, points=1, phases=phases)


def _meter(ask: Ask, address: int) -> Found | None:
    reading = sdm630.decode_values("", ask(sdm630.values_request(address)))
    if not all(_LEAST_V < voltage_v < _MOST_V for voltage_v in reading.voltages_v):
        return None
    powers = ", ".join(f"{power_w:.0f}" for power_w in reading.powers_w)
    description = f"Eastron SDM630 meter, or one with its map; the lines draw {powers} W"
    if min(reading.powers_w) < 0:
        description += "; unless the building is exporting, it is connected backwards"
    return Found(address, "meter", "sdm630", description)
