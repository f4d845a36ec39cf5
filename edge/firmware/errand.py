"""What a bus's poller calls when it has time to spare."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from math import inf
from typing import NamedTuple

from edge.bus.link import IsFresh, Link
from edge.clock import Clock, Now
from edge.control.controller import Controller
from edge.firmware.direct import ask
from edge.firmware.fleet import block_time_s
from edge.site.model import Bus
from firmware_protocol.modbus import Reply, Request

Access = Callable[[], AbstractContextManager[tuple[Controller, Now]]]

LOOK_EVERY_S = 5.0


class Step(NamedTuple):
    """One exchange: chosen under the controller's lock, made outside it, and heard under it."""

    request: Request
    is_fresh: IsFresh
    # Takes the reply, or None for none, and the monotonic time.
    hear: Callable[[Reply | None, float], None]


class Errand:
    def __init__(
        self,
        bus: Bus,
        clock: Clock,
        access: Access,
        next_step: Callable[[Controller, Now], Step | float],
    ) -> None:
        """With nothing to do, `next_step` says how long to leave it alone."""
        self.longest_s = block_time_s(bus) + bus.reply_timeout_s
        self._clock, self._access, self._next_step = clock, access, next_step
        # A daemon that has just started has better uses for the bus than to read versions.
        self._wake_s = clock.now().mono_s + LOOK_EVERY_S

    def wake(self) -> None:
        self._wake_s = -inf

    def run(self, link: Link) -> bool:
        if self._clock.now().mono_s < self._wake_s:
            return False
        with self._access() as (controller, now):
            step = self._next_step(controller, now)
            if not isinstance(step, Step):
                self._wake_s = now.mono_s + step
                return False
        reply = ask(link, step.request, step.is_fresh)
        with self._access() as (_, now):
            step.hear(reply, now.mono_s)
        return True
