"""What a bus's poller calls when it has time to spare."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from math import inf
from typing import NamedTuple

from edge.control.maintenance import Maintenance
from edge.devices.modbus.link import IsFresh, Link
from edge.firmware.direct import ask
from edge.firmware.units import block_time_s
from edge.model.clock import Clock, Now
from edge.site.model import Bus
from firmware_protocol.modbus import Reply, Request

Access = Callable[[], AbstractContextManager[tuple[Maintenance, Now]]]

LOOK_EVERY_S = 5.0


class Exchange(NamedTuple):
    """One exchange: chosen under the controller's lock, made outside it, and heard under it."""

    request: Request
    is_fresh: IsFresh
    # Takes the reply, or None for none, and the monotonic time.
    hear: Callable[[Reply | None, float], None]


class BusWork:
    def __init__(
        self,
        bus: Bus,
        clock: Clock,
        access: Access,
        next_exchange: Callable[[Maintenance, Now], Exchange | float],
    ) -> None:
        """With nothing to do, `next_exchange` says how long to leave it alone."""
        self.longest_s = block_time_s(bus) + bus.reply_timeout_s
        self._clock, self._access, self._next_exchange = clock, access, next_exchange
        # A daemon that has just started has better uses for the bus than to read versions.
        self._wake_s = clock.now().mono_s + LOOK_EVERY_S

    def wake(self) -> None:
        self._wake_s = -inf

    def run(self, link: Link) -> bool:
        if self._clock.now().mono_s < self._wake_s:
            return False
        with self._access() as (maintenance, now):
            exchange = self._next_exchange(maintenance, now)
            if not isinstance(exchange, Exchange):
                self._wake_s = now.mono_s + exchange
                return False
        reply = ask(link, exchange.request, exchange.is_fresh)
        with self._access() as (_, now):
            exchange.hear(reply, now.mono_s)
        return True
