"""The master under test, and the few things that the checks do with it."""

from collections.abc import Callable
from typing import TypeVar

from pymodbus.framer import FramerRTU

from edge.devices.modbus.link import PortLink, RefusedError, framing_of
from edge.devices.modbus.ports import Port
from edge.model.clock import Now
from edge.site.model import Bus
from firmware_protocol import registers as layout
from firmware_protocol.modbus import Function, Registers, Request, read
from firmware_protocol.registers import Command, Header, Identity, Reading

T = TypeVar("T")

STATUS_SIZE = layout.HEADER_SIZE + layout.POINTS * layout.READING_SIZE
# Far more than the protocol allows, so that a slow master fails the check of its speed alone.
REPLY_TIMEOUT_S = 0.5
POLL_EVERY_S = 0.1
_MOST_HEARD_BYTES = 2048


class FailedError(Exception):
    """The master broke the protocol. Says what was expected and what was found."""


class SkippedError(Exception):
    """The check could not be made. Says why."""


def expect(what: str, expected: T, found: T) -> None:
    if found != expected:
        raise FailedError(f"{what}: expected {expected}, found {found}")


class Status:
    def __init__(self, registers: Registers) -> None:
        self.header = Header.decode(registers)
        words = registers[layout.HEADER_SIZE :]
        self.points = [Reading.decode(pair) for pair in zip(words[::2], words[1::2], strict=True)]

    @property
    def closed(self) -> list[int]:
        return [point for point, reading in enumerate(self.points) if reading.closed]

    @property
    def online(self) -> list[int]:
        """Points, not slaves."""
        return [point for point in range(len(self.points)) if self._has(self.header.online, point)]

    def is_settled(self, point: int) -> bool:
        return self._has(self.header.settled, point)

    @staticmethod
    def _has(slaves: int, point: int) -> bool:
        return bool(slaves >> point // layout.POINTS_PER_SLAVE & 1)


class Bench:
    """Every exchange may raise ExchangeError, and none is tried twice."""

    def __init__(self, bus: Bus, port: Port, address: int) -> None:
        self.bus, self.address = bus, address
        self.link = PortLink(bus, port)
        self.framing = framing_of(bus)
        self.sleep = port.sleep
        self._port = port
        self._sequence = 0

    def now_s(self) -> float:
        return self._port.monotonic_s()

    def now(self) -> Now:
        return Now(self.now_s(), self.now_s())

    def sleep_until(self, time_s: float) -> None:
        self.sleep(max(0.0, time_s - self.now_s()))

    def wait_for(self, condition: Callable[[], object], within_s: float) -> bool:
        deadline_s = self.now_s() + within_s
        while self.now_s() < deadline_s:
            if condition():
                return True
            self.sleep(POLL_EVERY_S)
        return bool(condition())

    def read(self, at: int, count: int) -> Registers:
        return self.link.exchange(read(self.address, at, count))

    def identity(self) -> Identity:
        return Identity.decode(self.read(layout.IDENTITY_AT, layout.IDENTITY_SIZE))

    def header(self) -> Header:
        return Header.decode(self.read(layout.STATUS_AT, layout.HEADER_SIZE))

    def status(self) -> Status:
        return Status(self.read(layout.STATUS_AT, STATUS_SIZE))

    def command(self, boot_id: int, token: int, wish: int = 0) -> Command:
        self._sequence += 1
        return Command(self._sequence & 0xFFFF, boot_id, token, wish)

    def probe(self) -> Command:
        return self.command(layout.PROBE_BOOT_ID, 0)

    def poll_request(self, values: Registers, count: int = STATUS_SIZE) -> Request:
        function, address = Function.WRITE_THEN_READ, self.address
        return Request(address, function, layout.STATUS_AT, count, layout.COMMAND_AT, values)

    def poll(self, command: Command) -> Status:
        return Status(self.link.exchange(self.poll_request(command)))

    def answer(self, header: Header, wish: int = 0) -> Status:
        """Sends a wish with that header's boot id and token."""
        return self.poll(self.command(header.boot_id, header.token, wish))

    def wish(self, wish: int) -> Status:
        status = self.answer(self.header(), wish)
        expect("verdict on a proper command", layout.Verdict.ACCEPTED.value, status.header.verdict)
        return status

    def exception_to(self, request: Request) -> int | None:
        try:
            self.link.exchange(request)
        except RefusedError as error:
            return error.refusal.code
        return None

    def frame(self, request: Request, read_count: int | None = None) -> bytes:
        """`read_count` replaces the request's own, with a value that the encoder would refuse."""
        frame = self.framing.request_frame(request)
        if read_count is None:
            return frame
        if self.framing.tcp:
            return frame[:-2] + read_count.to_bytes(2)
        body = frame[:-4] + read_count.to_bytes(2)
        return body + FramerRTU.compute_CRC(body).to_bytes(2)

    def listen_after(self, frame: bytes) -> bytes:
        """Sends any bytes, and returns all that comes back but an adapter's echo of them."""
        # The link opens the port if need be, and the pause is the gap between frames.
        self.identity()
        self.sleep(POLL_EVERY_S)
        self._port.read(0)
        self._port.write(frame)
        heard, deadline_s = b"", self.now_s() + REPLY_TIMEOUT_S
        while (left_s := deadline_s - self.now_s()) > 0 and len(heard) < _MOST_HEARD_BYTES:
            heard += self._port.read(left_s)
        return heard.replace(frame, b"", 1)
