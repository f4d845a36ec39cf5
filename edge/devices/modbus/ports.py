"""Bytes to and from a serial adapter or a TCP gateway. Every failure is an OSError."""

import errno
import fcntl
import hashlib
import os
import select
import socket
import termios
import time
from contextlib import suppress
from typing import Protocol
from urllib.parse import urlsplit

import serial

from edge.site.model import Bus

_WRITE_TIMEOUT_S = 0.5
_CONNECT_TIMEOUT_S = 2.0
_MOST_BYTES = 1024


class PortInUseError(OSError):
    """Another program drives this bus."""


class Port(Protocol):
    def open(self) -> None: ...

    def close(self) -> None:
        """Harmless on a port that is closed."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Whatever has come, as soon as anything has; empty after the time-out."""

    def sleep(self, duration_s: float) -> None: ...

    def monotonic_s(self) -> float: ...


def make_port(bus: Bus) -> Port:
    return _TcpPort(bus) if bus.is_gateway else SerialPort(bus)


class _RealPort:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._file: serial.Serial | socket.socket | None = None

    def _opened(self) -> serial.Serial | socket.socket:
        if self._file is None:
            raise OSError(errno.EBADF, "the port is closed")
        return self._file

    def close(self) -> None:
        file, self._file = self._file, None
        if isinstance(file, serial.Serial):
            # Closing waits for unsent bytes, which a stalled adapter never sends.
            with suppress(OSError, termios.error):
                file.reset_output_buffer()
                # It would outlast this program if another had the port open.
                fcntl.ioctl(file, termios.TIOCNXCL)
        if file is not None:
            with suppress(OSError):
                file.close()

    def write(self, data: bytes) -> None:
        file = self._opened()
        if isinstance(file, socket.socket):
            file.sendall(data)
        else:
            file.write(data)

    def read(self, timeout_s: float) -> bytes:
        descriptor = self._opened().fileno()
        if not select.select([descriptor], [], [], timeout_s)[0]:
            return b""
        if data := os.read(descriptor, _MOST_BYTES):
            return data
        raise OSError(errno.EPIPE, "the other end has gone")

    def sleep(self, duration_s: float) -> None:
        time.sleep(duration_s)

    def monotonic_s(self) -> float:
        return time.monotonic()


class SerialPort(_RealPort):
    def fileno(self) -> int:
        return self._opened().fileno()

    def open(self) -> None:
        try:
            self._file = port = serial.Serial(
                self._bus.port,
                self._bus.baudrate,
                parity=self._bus.parity,
                stopbits=self._bus.stop_bits,
                write_timeout=_WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except serial.SerialException as error:
            if error.errno in (errno.EAGAIN, errno.EBUSY):
                raise PortInUseError("another program is using it") from error
            raise OSError(error.errno, os.strerror(error.errno or errno.ENOTTY)) from error
        except (termios.error, ValueError) as error:
            raise OSError(f"it does not take this baud rate and parity: {error}") from error
        # The lock above binds only programs that ask for it. This binds all but root's.
        with suppress(OSError):
            fcntl.ioctl(port, termios.TIOCEXCL)
        # FTDI adapters otherwise hold each reply back for 16 ms. Others lack the setting.
        with suppress(OSError, ValueError):
            port.set_low_latency_mode(True)


class _TcpPort(_RealPort):
    _claim: socket.socket | None = None

    def open(self) -> None:
        address = urlsplit(self._bus.port)
        host, port = address.hostname or "", address.port or 502
        self._claim_gateway(f"{host}:{port}")
        self._file = connection = socket.create_connection((host, port), _CONNECT_TIMEOUT_S)
        connection.settimeout(_WRITE_TIMEOUT_S)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        super().close()
        if self._claim:
            self._claim.close()
            self._claim = None

    def _claim_gateway(self, name: str) -> None:
        """A gateway takes many clients, so an abstract socket stands in for a port's lock."""
        if self._claim:
            return
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0chargepark-{hashlib.sha256(name.encode()).hexdigest()}")
        except OSError as error:
            claim.close()
            raise PortInUseError("another chargepark on this computer is using it") from error
        self._claim = claim
