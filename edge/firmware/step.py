"""One exchange: chosen under the controller's lock, made outside it, and heard under it again."""

from collections.abc import Callable
from typing import NamedTuple

from edge.bus.link import IsFresh
from firmware_protocol.modbus import Reply, Request


class Step(NamedTuple):
    request: Request
    is_fresh: IsFresh
    # Takes the reply, or None for none, and the monotonic time.
    hear: Callable[[Reply | None, float], None]
