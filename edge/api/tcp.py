"""The page's TCP port. One that cannot be had is an alarm, and is tried again."""

import asyncio
import logging
import os
import socket
from ipaddress import ip_address

from aiohttp import web

from edge.api.https import SchemeSwitch
from edge.errors import InputError
from edge.http import Gate, stop_accepting
from edge.model.alarms import AlarmKind
from edge.service import Hub
from edge.site.web import Web
from edge.tls import server_context

_log = logging.getLogger("chargepark")

# Well under the usual 1,024 open files, of which the buses and the database need some.
MOST_CONNECTIONS = 600
# Each takes two files until its first byte has told whether it speaks TLS.
_MOST_SILENT = 100
_RETRY_S = 5.0
_UNREAD_FOR_MS = 30_000
_PAGE_DOWN = AlarmKind(
    "page_down",
    "The page cannot listen on {detail}. Charging goes on.",
    "Stop what holds the port, or change [web] in the site file. It is tried again by itself.",
)


class TcpPort:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._settings = hub.site.web or Web()
        self._ip = ip_address(self._settings.listen)
        self._scheme = "https" if self._settings.cert_file else "http"
        self._port: int | None = None
        self._server: asyncio.Server | None = None
        self._retrying: asyncio.Task[None] | None = None

    @property
    def address(self) -> str | None:
        """For a browser on this computer; None while nothing listens."""
        if self._port is None:
            return None
        host = f"[{self._ip}]" if self._ip.version == 6 else str(self._ip)
        return f"{self._scheme}://{'localhost' if self._ip.is_unspecified else host}:{self._port}"

    @property
    def public_address(self) -> str | None:
        """For other people's phones; None if they cannot reach it."""
        if self._settings.origin or self._ip.is_loopback or self._port is None:
            return self._settings.origin
        if self._ip.is_unspecified:
            return f"{self._scheme}://{socket.gethostname().partition('.')[0]}.local:{self._port}"
        return self.address

    @property
    def login_address(self) -> str | None:
        """For a browser on this computer, which wants the name that a certificate is made for."""
        return (self._settings.cert_file and self._settings.origin) or self.address

    async def open(self, server: web.Server) -> None:
        """Tries once before it returns, and then in the background for as long as it must."""
        if not await self._try(server):
            self._retrying = asyncio.create_task(self._retry(server))

    async def close(self) -> None:
        if self._retrying:
            self._retrying.cancel()
        if self._server:
            await stop_accepting(self._server)

    async def _try(self, server: web.Server) -> bool:
        try:
            # Without its keys the page stays down, since a password would go in the clear.
            tls = server_context(self._settings)
            listener = self._bind()
        except (InputError, OSError) as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number else str(error)
            detail = f"{self._ip}, port {self._settings.port}: {reason}"
            self._hub.set_alarm(_PAGE_DOWN, on=True, detail=detail)
            return False
        # Connections inherit this. It ends one whose browser has stopped reading.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNREAD_FOR_MS)
        loop = asyncio.get_running_loop()
        plain, secure = Gate(server, MOST_CONNECTIONS), Gate(server, MOST_CONNECTIONS, tls)
        door = SchemeSwitch(secure.admit, plain.admit, _MOST_SILENT) if tls else plain
        self._server = await loop.create_server(door, sock=listener)
        self._port = listener.getsockname()[1]
        self._hub.set_alarm(_PAGE_DOWN, on=False)
        _log.info("The page is at %s", self.public_address or self.address)
        return True

    async def _retry(self, server: web.Server) -> None:
        while self._server is None:
            await asyncio.sleep(_RETRY_S)
            await self._try(server)

    def _bind(self) -> socket.socket:
        try:
            return self._listener(self._settings.port)
        except OSError:
            if self._hub.site.web:
                raise
            # Nobody asked for this port, and no phone can reach it.
            return self._listener(0)

    def _listener(self, port: int) -> socket.socket:
        if self._ip.version == 4:
            return socket.create_server((str(self._ip), port))
        return socket.create_server(
            (str(self._ip), port), family=socket.AF_INET6, dualstack_ipv6=self._ip.is_unspecified
        )


TCP_PORT = web.AppKey("tcp_port", TcpPort)
