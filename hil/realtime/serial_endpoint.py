"""A bus of the rig on a real serial adapter, with the daemon on another computer."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

from edge.devices.modbus.ports import SerialPort
from edge.errors import InputError
from edge.site.model import Bus, Site
from edge.text import shown
from firmware_protocol.frames import BITS_PER_CHARACTER
from hil.devices.wire import Wire
from hil.model.timeline import Timeline
from hil.realtime.endpoints import Readers, RequestSplitter

_REOPEN_EVERY_S = 1.0
# An adapter that hears itself hands the echo over within this time of its last byte.
_ECHO_WITHIN_S = 0.04
# The far end cannot be seen to reopen its adapter, which the daemon does after 5 s of silence.
_STALL_S = 5.0


def adapters_of(options: Sequence[str], site: Site) -> dict[str, str]:
    """Each option is BUS=DEVICE, or on a site with one bus just DEVICE. Raises InputError."""
    names = [bus.name for bus in site.buses]
    adapters: dict[str, str] = {}
    for option in options:
        name, _, device = option.rpartition("=")
        name = name or (names[0] if len(names) == 1 else "")
        if name not in names or name in adapters:
            raise InputError(
                f"--serial: expected BUS=DEVICE, at most once for each of {', '.join(names)}; "
                f"found {shown(option)}"
            )
        adapters[name] = device
    return adapters


class _WireSplitter(RequestSplitter):
    def feed(self, data: bytes) -> None:
        # A driver that turns on or off may leave a byte, and neither of these is an address.
        super().feed(data if self._buffer else data.lstrip(b"\x00\xff"))


class SerialEndpoint:
    def __init__(self, device: str, bus: Bus, wire: Wire, timeline: Timeline) -> None:
        """Raises InputError. The bus's own port stays the name of the far end."""
        self.port = bus.port
        self._adapter = SerialPort(replace(bus, port=device))
        self._timeline, self._baudrate = timeline, bus.baudrate
        self._splitter = _WireSplitter(wire, timeline, self._deliver)
        self._deaf_until_s = self._echo_until_s = -inf
        # What was sent and may yet be echoed, and what has come that may be the start of that.
        self._sent = self._held = b""
        self._is_closed = False
        # The bytes really take their time here.
        wire.is_paced = False
        try:
            self._adapter.open()
        except OSError as error:
            raise InputError(f"{device}: cannot be used: {error.strerror or error}") from error
        self._is_open = True

    def unplug(self) -> None:
        self._deaf_until_s = inf

    def stall(self) -> None:
        self._deaf_until_s = max(self._deaf_until_s, self._timeline.mono_s + _STALL_S)

    def replug(self) -> None:
        self._deaf_until_s = -inf

    def close(self) -> None:
        self._is_open, self._is_closed = False, True
        self._adapter.close()

    def readers(self) -> Readers:
        return {self._adapter.fileno(): self._read} if self._is_open else {}

    def _read(self) -> None:
        try:
            data = self._without_echo(self._adapter.read(0))
        except OSError:
            self._lose_adapter()
        else:
            if data and self._timeline.mono_s >= self._deaf_until_s:
                self._splitter.feed(data)

    def _without_echo(self, data: bytes) -> bytes:
        if self._timeline.mono_s > self._echo_until_s:
            self._sent = b""
        data, self._held = self._held + data, b""
        if data.startswith(self._sent):
            data, self._sent = data.removeprefix(self._sent), b""
        elif self._sent.startswith(data):
            data, self._held = b"", data
        else:
            self._sent = b""
        return data

    def _deliver(self, data: bytes) -> None:
        now_s = self._timeline.mono_s
        self._sent = (self._sent if now_s <= self._echo_until_s else b"") + data
        sending_s = len(self._sent) * BITS_PER_CHARACTER / self._baudrate
        self._echo_until_s = now_s + sending_s + _ECHO_WITHIN_S
        try:
            self._adapter.write(data)
        except OSError:
            self._lose_adapter()

    def _lose_adapter(self) -> None:
        if self._is_open:
            self._is_open = False
            self._adapter.close()
            self._timeline.after(_REOPEN_EVERY_S, self._reopen)

    def _reopen(self) -> None:
        if self._is_closed:
            return
        with suppress(OSError):
            self._adapter.open()
            self._is_open = True
        if not self._is_open:
            self._timeline.after(_REOPEN_EVERY_S, self._reopen)
