"""Reads an Eastron SDM630 meter."""

import struct

from edge.devices.modbus.link import Link
from edge.model.reports import MeterReading, Wish
from edge.site.supply import Meter
from firmware_protocol.modbus import Function, Registers, Request

# Volts, amperes and watts of each line, as 32-bit floats with the high word first.
_VALUES = 9


def values_request(address: int) -> Request:
    return Request(address, Function.READ_INPUT, 0, 2 * _VALUES)


def decode_values(name: str, registers: Registers) -> MeterReading:
    values = struct.unpack(f">{_VALUES}f", struct.pack(f">{2 * _VALUES}H", *registers))
    return MeterReading(name, values[0:3], values[3:6], values[6:9])


class Sdm630Driver:
    # It may miss or spoil a frame that follows its own too closely, whoever that is for.
    rest_s = 0.1

    def __init__(self, meter: Meter) -> None:
        self.name, self.routine = meter.name, values_request(meter.address)

    def poll(self, link: Link, wish: Wish | None) -> MeterReading:
        return decode_values(self.name, link.exchange(self.routine))
