"""A bus in virtual time: waiting on it is what moves the rig's clocks."""

import errno
from collections.abc import Callable

from edge.devices.modbus.gateway_link import link_to
from edge.devices.modbus.link import ExchangeError, IsFresh, Link, PortLink, RefusedError
from edge.site.model import Bus
from firmware_protocol.frames import wire_time_s
from firmware_protocol.modbus import Refusal, Registers, Request
from hil.devices.wire import Wire
from hil.model.timeline import Timeline


class VirtualPort:
    def __init__(self, wire: Wire, timeline: Timeline) -> None:
        self._wire, self._timeline = wire, timeline
        self._received = bytearray()
        self._is_open = False
        self._plugged_in = True
        self._stalled = False

    def unplug(self) -> None:
        self._plugged_in = self._is_open = False

    def replug(self) -> None:
        self._plugged_in = True

    def stall(self) -> None:
        """It takes bytes and passes nothing, until it is opened again."""
        self._stalled = True

    def open(self) -> None:
        if not self._plugged_in:
            raise OSError(errno.ENOENT, "No such file or directory")
        self._is_open, self._stalled = True, False
        self._received.clear()

    def close(self) -> None:
        self._is_open = False

    def write(self, data: bytes) -> None:
        self._check_open()
        if not self._stalled:
            self._wire.send(data, self._received.extend)

    def read(self, timeout_s: float) -> bytes:
        timeline = self._timeline
        deadline_s = timeline.mono_s + timeout_s
        while not self._received and timeline.mono_s < deadline_s:
            timeline.run_until(min(deadline_s, timeline.next_mono_s))
        self._check_open()
        data = bytes(self._received)
        self._received.clear()
        return data

    def sleep(self, duration_s: float) -> None:
        self._timeline.run_until(self._timeline.mono_s + duration_s)

    def monotonic_s(self) -> float:
        return self._timeline.mono_s

    def _check_open(self) -> None:
        if not self._is_open:
            raise OSError(errno.EIO, "Input/output error")


class DirectLink:
    """On a faultless wire, frames change nothing but the cost of a replay, so this skips them."""

    trouble, splits = "", False

    def __init__(self, bus: Bus, wire: Wire, timeline: Timeline) -> None:
        self._bus, self._wire, self._timeline = bus, wire, timeline

    def exchange(self, request: Request, is_fresh: IsFresh | None = None) -> Registers:
        timeline, reply = self._timeline, None
        end_s = timeline.mono_s + wire_time_s(request, self._bus.baudrate)
        for device in self._wire.devices:
            if device.address == request.address:
                reply = device.handle(request)
        timeline.run_until(end_s + (self._bus.reply_timeout_s if reply is None else 0))
        if reply is None:
            raise ExchangeError("no reply")
        if isinstance(reply, Refusal):
            raise RefusedError(reply)
        return reply


class SwitchedLink:
    """Frames cross the wire for as long as `is_framed` says so."""

    def __init__(self, framed: PortLink, direct: DirectLink, is_framed: Callable[[], bool]) -> None:
        self._framed, self._direct, self._is_framed = framed, direct, is_framed
        self.trouble, self.splits = "", False

    def exchange(self, request: Request, is_fresh: IsFresh | None = None) -> Registers:
        link: Link = self._framed if self._is_framed() else self._direct
        try:
            return link.exchange(request, is_fresh)
        finally:
            self.trouble, self.splits = link.trouble, link.splits


def framed_link(bus: Bus, port: VirtualPort) -> PortLink:
    link = link_to(bus, port)
    link.open()
    return link
