"""What a driver must offer. docs/hardware.md shows how to add one."""

from typing import Protocol, runtime_checkable

from edge.devices.modbus.link import ExchangeError, Link
from edge.model.reports import MeterReading, Objection, Report, Wish
from firmware_protocol.modbus import Request


class MayBeOnError(ExchangeError):
    """A failed poll after which this much must stay booked at each point for another `hold_s`."""

    def __init__(self, reason: str, may_flow_a: float, objection: Objection | None) -> None:
        super().__init__(reason, objection)
        self.may_flow_a = may_flow_a


class Driver(Protocol):
    name: str
    # What most polls send, from which the length of a bus's cycle is worked out.
    routine: Request
    # The silence that the bus needs after a poll.
    rest_s: float

    def poll(self, link: Link, wish: Wish | None) -> Report | MeterReading | None: ...


class PointDriver(Driver, Protocol):
    """A device that makes offers to cars. Its module also declares its `Traits`."""

    def poll(self, link: Link, wish: Wish | None) -> Report | None:
        """Carries out the whole wish and reports. Raises ExchangeError.

        With no wish it must neither switch anything on nor renew the lease. None asks for another
        turn before there is anything to report.
        """


@runtime_checkable
class WakesCars(Protocol):
    """For a device that can do more to wake a car than to take its offer away."""

    def want_wake_up(self, *, is_wanted: bool) -> None:
        """Called before each poll. Its point is not `settled` until a wanted wake-up is done."""


class MeterDriver(Driver, Protocol):
    """A meter at the building's supply."""

    def poll(self, link: Link, wish: Wish | None) -> MeterReading:
        """Its wish is always None. Raises ExchangeError."""
