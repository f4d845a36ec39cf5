"""A port with TLS still answers plain HTTP, so that codes which were printed before still work."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.api.handling import HUB

_TLS_HANDSHAKE = b"\x16"
_FIRST_BYTE_WITHIN_S = 10.0

_Admit = Callable[[asyncio.Transport], None]


class SchemeSwitch:
    """Hands each new connection on by its first byte."""

    def __init__(self, admit_secure: _Admit, admit_plain: _Admit, most_waiting: int) -> None:
        self._admit_secure, self._admit_plain = admit_secure, admit_plain
        self._most_waiting = most_waiting
        self._waiting: dict[asyncio.Task[None], None] = {}

    def __call__(self) -> asyncio.Protocol:
        return _Newcomer(self._admit)

    def _admit(self, transport: asyncio.Transport) -> None:
        if len(self._waiting) >= self._most_waiting:
            # The one that has been silent for longest gives way.
            oldest = next(iter(self._waiting))
            del self._waiting[oldest]
            oldest.cancel()
        task = asyncio.create_task(self._sort(transport))
        self._waiting[task] = None

        def forget(_: object) -> None:
            self._waiting.pop(task, None)
            if task.cancelled():
                transport.close()

        task.add_done_callback(forget)

    async def _sort(self, transport: asyncio.Transport) -> None:
        transport.pause_reading()
        first = b""
        with suppress(OSError), transport.get_extra_info("socket").dup() as twin:
            async with asyncio.timeout(_FIRST_BYTE_WITHIN_S):
                await _readable(twin)
            first = twin.recv(1, socket.MSG_PEEK)
        if first == _TLS_HANDSHAKE:
            self._admit_secure(transport)
        elif first:
            self._admit_plain(transport)
            transport.resume_reading()
        else:
            transport.close()


class _Newcomer(asyncio.Protocol):
    def __init__(self, admit: _Admit) -> None:
        self._admit = admit

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._admit(transport)


async def _readable(connection: socket.socket) -> None:
    loop, is_ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(connection, is_ready.set)
    try:
        await is_ready.wait()
    finally:
        loop.remove_reader(connection)


@web.middleware
async def insist_on_tls(request: web.Request, handler: Handler) -> web.StreamResponse:
    connection = request.get_extra_info("socket")
    if request.secure or (connection and connection.family == socket.AF_UNIX):
        return await handler(request)
    settings = request.app[HUB].site.web
    origin = (settings and settings.origin) or f"https://{request.host}"
    if request.method not in ("GET", "HEAD") or request.path.startswith("/api/"):
        # A script that was sent onwards would go on giving its secret away in its first try.
        raise web.HTTPForbidden(text=f"this site takes only HTTPS, at {origin}")
    # Not for good, so that the pair of keys can be taken out again.
    return web.Response(status=307, headers={"Location": f"{origin}{request.rel_url}"})
