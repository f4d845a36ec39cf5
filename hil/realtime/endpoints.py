"""Where a daemon reaches a bus of the rig: a pseudo-terminal, or a TCP port on loopback."""

import fcntl
import os
import socket
import termios
import tty
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Protocol

from edge.site.model import MODBUS_TCP, RAW_RTU
from hil.devices.wire import Wire
from hil.model.timeline import Timeline

# Descriptors to watch, and what to do when each has something.
Readers = dict[int, Callable[[], None]]

# Bytes that make no whole request by then are taken for one, which the devices ignore or refuse.
_FRAME_TIMEOUT_S = 0.02
_MOST_BYTES = 4096
_MOST_CLIENTS = 16


class Endpoint(Protocol):
    # What the site file calls it.
    port: str

    def readers(self) -> Readers: ...

    def unplug(self) -> None: ...

    def replug(self) -> None: ...

    def stall(self) -> None: ...

    def close(self) -> None: ...


class RequestSplitter:
    """Cuts a stream of bytes into requests, and puts each on the wire."""

    def __init__(self, wire: Wire, timeline: Timeline, deliver: Callable[[bytes], None]) -> None:
        self._wire, self._timeline, self._deliver = wire, timeline, deliver
        self._buffer = b""

    def feed(self, data: bytes) -> None:
        self._buffer += data
        while (length := self._wire.framing.request_length(self._buffer)) is not None:
            if len(self._buffer) < length:
                break
            self._send(length)
        if self._buffer:
            self._timeline.after(_FRAME_TIMEOUT_S, partial(self._give_up_on, self._buffer))

    def _give_up_on(self, buffer: bytes) -> None:
        if buffer is self._buffer:
            self._send(len(buffer))

    def _send(self, length: int) -> None:
        frame, self._buffer = self._buffer[:length], self._buffer[length:]
        self._wire.send(frame, self._deliver)


class PtyEndpoint:
    """Like a USB adapter, it has a stable name that outlives being unplugged."""

    def __init__(self, link: Path, wire: Wire, timeline: Timeline) -> None:
        self.port = str(link)
        self._link = link
        self._splitter = RequestSplitter(wire, timeline, self._deliver)
        self._ends: tuple[int, int] | None = None
        self._stalled_ends: tuple[int, int] | None = None
        self.replug()

    def unplug(self) -> None:
        self.close()

    def stall(self) -> None:
        """The old terminal stays open but unread, and the name leads to a new one."""
        ends, self._ends = self._ends, None
        if ends:
            self.replug()
            self._stalled_ends = ends

    def replug(self) -> None:
        self.close()
        # The far end stays open here too, or reading would fail whenever no daemon has it.
        self._ends = ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self._link.symlink_to(os.ttyname(theirs))

    def close(self) -> None:
        self._link.unlink(missing_ok=True)
        for descriptor in (*(self._ends or ()), *(self._stalled_ends or ())):
            os.close(descriptor)
        self._ends = self._stalled_ends = None

    def readers(self) -> Readers:
        return {self._ends[0]: self._read} if self._ends else {}

    def _read(self) -> None:
        if self._ends:
            # A real port is free again once its program has been killed. This one stays open here.
            fcntl.ioctl(self._ends[1], termios.TIOCNXCL)
            with suppress(BlockingIOError):
                self._splitter.feed(os.read(self._ends[0], _MOST_BYTES))

    def _deliver(self, data: bytes) -> None:
        if self._ends:
            # As on a wire, what nobody takes is lost.
            with suppress(BlockingIOError):
                os.write(self._ends[0], data)


class TcpEndpoint:
    """A gateway of either kind, with the bus behind it."""

    def __init__(self, wire: Wire, timeline: Timeline) -> None:
        self._wire, self._timeline = wire, timeline
        self._listener = socket.create_server(("127.0.0.1", 0))
        scheme = MODBUS_TCP if wire.framing.tcp else RAW_RTU
        self.port = f"{scheme}127.0.0.1:{self._listener.getsockname()[1]}"
        self._clients: dict[socket.socket, RequestSplitter] = {}
        self._stalled: list[socket.socket] = []
        self._plugged_in = True

    def unplug(self) -> None:
        self._plugged_in = False
        for client in (*self._clients, *self._stalled):
            client.close()
        self._clients, self._stalled = {}, []

    def replug(self) -> None:
        self._plugged_in = True

    def stall(self) -> None:
        self._stalled += self._clients
        self._clients = {}

    def close(self) -> None:
        self.unplug()
        self._listener.close()

    def readers(self) -> Readers:
        readers: Readers = {c.fileno(): partial(self._read, c) for c in self._clients}
        return readers | {self._listener.fileno(): self._accept}

    def _accept(self) -> None:
        client, _ = self._listener.accept()
        if len(self._clients) >= _MOST_CLIENTS or not self._plugged_in:
            client.close()
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients[client] = RequestSplitter(self._wire, self._timeline, partial(_send, client))

    def _read(self, client: socket.socket) -> None:
        data = b""
        with suppress(OSError):
            data = client.recv(_MOST_BYTES)
        if data and client in self._clients:
            self._clients[client].feed(data)
        else:
            self._clients.pop(client, None)
            client.close()


def _send(client: socket.socket, data: bytes) -> None:
    with suppress(OSError):
        client.send(data)
