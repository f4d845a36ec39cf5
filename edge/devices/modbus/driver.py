"""What a driver must offer. docs/hardware.md shows how to add one."""

from typing import Protocol

from edge.devices.modbus.link import ExchangeError, Link
from edge.model.reports import MeterReading, Report
from firmware_protocol.modbus import Request


class MayBeOnError(ExchangeError):
    """A failed poll after which the device's points must count as on for another `hold_s`."""


class Driver(Protocol):
    name: str
    # What most polls send, from which the length of a bus's cycle is worked out.
    routine: Request
    # The silence that the bus needs after a poll.
    rest_s: float

    def poll(self, link: Link, wish: int | None) -> Report | MeterReading | None: ...


class PointDriver(Driver, Protocol):
    """A device that switches points and keeps a lease."""

    def poll(self, link: Link, wish: int | None) -> Report | None:
        """Carries out the whole wish, one bit a point, and reports. Raises ExchangeError.

        With no wish it must neither switch anything on nor renew the lease. None asks for another
        turn before there is anything to report.
        """


class MeterDriver(Driver, Protocol):
    """A meter at the building's supply."""

    def poll(self, link: Link, wish: int | None) -> MeterReading:
        """Its wish is always None. Raises ExchangeError."""
