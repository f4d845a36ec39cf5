"""What a driver must offer."""

from typing import Protocol

from edge.bus.link import Link
from edge.control.observations import Report


class Switch(Protocol):
    """A device that switches points and keeps a lease."""

    name: str

    def poll(self, link: Link, wish: int | None) -> Report:
        """States the whole wish, one bit a point, and reports. Raises ExchangeError.

        With no wish it must neither switch anything on nor renew the lease.
        """
