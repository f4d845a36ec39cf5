"""One request and its reply, with no retries, over a port that may misbehave in any way."""

from collections.abc import Callable
from math import inf
from typing import Protocol

from edge.devices.modbus.ports import Port, PortInUseError
from edge.model.reports import Objection
from edge.site.model import Bus
from firmware_protocol.frames import RTU, TCP, Framing, gap_s, wire_time_s
from firmware_protocol.modbus import Function, Refusal, Registers, Request

_REOPEN_EVERY_S = 1.0
# An adapter can stall while it is still there, and then only reopening brings it back.
_REOPEN_AFTER_SILENCE_S = 5.0
_QUIET_S = 0.02
_MOST_BUFFERED_BYTES = 2048
_REFUSALS = {
    1: "it does not know the function",
    2: "it has no such register",
    3: "it refused the value",
    10: "the gateway has no path to it",
    11: "the gateway got no reply from it",
}

# Tells the answer to this request from an answer to an earlier one of the same shape.
IsFresh = Callable[[Registers], bool]


class ExchangeError(Exception):
    """No usable reply came. The request may have been obeyed all the same."""

    def __init__(self, reason: str = "", objection: Objection | None = None) -> None:
        super().__init__(reason)
        self.objection = objection


class RefusedError(ExchangeError):
    def __init__(self, refusal: Refusal) -> None:
        super().__init__(
            _REFUSALS.get(refusal.code, f"Modbus exception {refusal.code}"),
            Objection.UNKNOWN_KIND if refusal.code in (1, 2) else None,
        )
        self.refusal = refusal
        # Otherwise a gateway has answered in its place.
        self.is_from_device = refusal.code not in (10, 11)


class NotSentError(ExchangeError):
    """The port is not open, so the device has heard nothing."""


class GarbledError(ExchangeError):
    """Bytes came, but no answer was among them."""


class Link(Protocol):
    # Why the port cannot be used at all; empty while it can.
    trouble: str
    # A write-then-read costs two exchanges here.
    splits: bool

    def exchange(self, request: Request, is_fresh: IsFresh | None = None) -> Registers:
        """The registers that were read. Raises ExchangeError."""


def framing_of(bus: Bus) -> Framing:
    return TCP if bus.is_modbus_tcp else RTU


class PortLink:
    def __init__(self, bus: Bus, port: Port) -> None:
        self.trouble, self.splits = "", False
        self._bus, self._port = bus, port
        self._framing = framing_of(bus)
        self._is_open = self._echoes = False
        self._transaction = 0
        self._opened_s = self._answered_s = self._free_s = -inf

    def open(self) -> None:
        """Raises only PortInUseError. A port that is missing is tried again by `exchange`."""
        self._opened_s = self._answered_s = self._port.monotonic_s()
        try:
            self._port.open()
        except OSError as error:
            self._fail(error)
            if isinstance(error, PortInUseError):
                raise
        else:
            self._is_open, self.trouble = True, ""

    def close(self) -> None:
        self._is_open = False
        self._port.close()

    def exchange(self, request: Request, is_fresh: IsFresh | None = None) -> Registers:
        try:
            self._reopen_if_needed()
            if self._is_open:
                return self._exchange(request, is_fresh)
        except OSError as error:
            self._fail(error)
            raise ExchangeError(f"{self._bus.port}: {self.trouble}") from error
        raise NotSentError(f"{self._bus.port}: {self.trouble}")

    def _fail(self, error: OSError) -> None:
        self.trouble = error.strerror or str(error)
        self.close()

    def _reopen_if_needed(self) -> None:
        now_s = self._port.monotonic_s()
        if self._is_open and now_s - self._answered_s > _REOPEN_AFTER_SILENCE_S:
            self.close()
        if not self._is_open and now_s - self._opened_s >= _REOPEN_EVERY_S:
            self.open()

    def _exchange(self, request: Request, is_fresh: IsFresh | None) -> Registers:
        port = self._port
        self._transaction = self._transaction % 0xFFFF + 1
        frame = self._framing.request_frame(request, self._transaction)
        if (wait_s := self._free_s - port.monotonic_s()) > 0:
            port.sleep(wait_s)
        self._drain(quiet_s=0)
        port.write(frame)
        allowed_s = wire_time_s(request, self._bus.baudrate) + self._bus.timeout_s
        deadline_s = port.monotonic_s() + allowed_s
        received = heard = b""
        while True:
            left_s = deadline_s - port.monotonic_s()
            # One last look after the deadline: this thread may have been the late one.
            received = (received + port.read(max(0.0, left_s)))[-_MOST_BUFFERED_BYTES:]
            heard = self._without_echo(received, frame, request)
            for reply in self._framing.find_replies(heard, request, self._transaction):
                if isinstance(reply, Refusal) or is_fresh is None or is_fresh(reply):
                    self._answered_s = port.monotonic_s()
                    self._free_s = self._answered_s + gap_s(self._bus.baudrate)
                    if isinstance(reply, Refusal):
                        raise RefusedError(reply)
                    return reply
            if left_s <= 0:
                break
        if not heard:
            raise ExchangeError("no reply")
        self._drain(_QUIET_S)
        raise GarbledError("the reply was damaged or late")

    def _without_echo(self, received: bytes, frame: bytes, request: Request) -> bytes:
        """Some adapters hear themselves. A single write's reply equals its request, though."""
        if received and request.function != Function.WRITE_ONE:
            self._echoes = frame in received
        return received.replace(frame, b"", 1) if self._echoes else received

    def _drain(self, quiet_s: float) -> None:
        """Throws bytes away until the wire is quiet; on a babbling wire, gives up."""
        deadline_s = self._port.monotonic_s() + self._bus.reply_timeout_s
        while self._port.read(quiet_s) and self._port.monotonic_s() < deadline_s:
            pass
