"""What the daemon's two HTTP servers share: the page's, and the one that chargers dial."""

import asyncio
import logging
import ssl
from contextlib import suppress

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

_TURNS_TO_SET_UP = 4


class Gate:
    """Hands each new connection to the server, if that has room."""

    def __init__(
        self, server: web.Server, most: int, tls: ssl.SSLContext | None = None, within_s: float = 10
    ) -> None:
        """A TLS handshake gets `within_s`, and takes up room meanwhile."""
        self._server, self._most, self._tls, self._within_s = server, most, tls, within_s
        self._handshakes: set[asyncio.Task[None]] = set()

    def __call__(self) -> asyncio.Protocol:
        return _Newcomer(self)

    def admit(self, transport: asyncio.Transport) -> None:
        if len(self._server.connections) + len(self._handshakes) >= self._most:
            transport.close()
        elif self._tls:
            transport.pause_reading()
            handshake = asyncio.create_task(self._shake_hands(transport, self._tls))
            self._handshakes.add(handshake)
            handshake.add_done_callback(self._handshakes.discard)
        else:
            self._hand_over(transport)

    async def _shake_hands(self, transport: asyncio.Transport, tls: ssl.SSLContext) -> None:
        early = _Early()
        with suppress(OSError):
            secured = await asyncio.get_running_loop().start_tls(
                transport, early, tls, server_side=True, ssl_handshake_timeout=self._within_s
            )
            if secured and not secured.is_closing():
                handler = self._hand_over(secured)
                if early.data:
                    handler.data_received(early.data)

    def _hand_over(self, transport: asyncio.Transport) -> asyncio.Protocol:
        handler = self._server()
        transport.set_protocol(handler)
        handler.connection_made(transport)
        return handler


class _Newcomer(asyncio.Protocol):
    def __init__(self, gate: Gate) -> None:
        self._gate = gate

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._gate.admit(transport)


class _Early(asyncio.Protocol):
    """Keeps what arrives together with the end of a handshake."""

    data = b""

    def data_received(self, data: bytes) -> None:
        self.data += data


async def stop_accepting(server: asyncio.Server) -> None:
    # asyncio leaks a connection that it has accepted but not yet set up when it closes.
    asyncio.get_running_loop().remove_reader(server.sockets[0].fileno())
    for _ in range(_TURNS_TO_SET_UP):
        await asyncio.sleep(0)
    server.close()


def quiet_log(name: str) -> logging.Logger:
    """Strangers must not be able to fill the log with bad requests, nor by hanging up."""
    log = logging.getLogger(name)
    log.addFilter(_is_our_fault)
    return log


def _is_our_fault(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | ConnectionError)
