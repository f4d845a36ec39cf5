"""The WebSocket server that chargers dial. It lets them in, and bounds what each may send."""

import asyncio
import logging
import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_address
from typing import Protocol

from aiohttp import WSMsgType, web

from edge.devices.ocpp.access import is_logged_in
from edge.devices.ocpp.calls import Line
from edge.devices.ocpp.strangers import MOST_STRANGERS
from edge.errors import InputError
from edge.http import Gate, quiet_log, stop_accepting
from edge.site.ocpp import Ocpp
from edge.tls import server_context

SUBPROTOCOL = "ocpp1.6"
MOST_FRAME_BYTES = 256 * 1024
# A quiet charger is pinged after this long, and given half as long to answer.
PING_S = 10.0
# What a charger may send at once, and then each second. Beyond that it is read more slowly.
_BURST, _FRAMES_A_SECOND = 100.0, 20.0
# A long frame counts as several.
_FRAME_BYTES = 4096
_MOST_UNSENT = 64
_HANDSHAKE_S = 10.0
# Beside one for each charger and each stranger: those that are being set up or closed.
_SPARE_CONNECTIONS = 64


class Switchboard(Protocol):
    def connect(self, charger_id: str, line: Line) -> None: ...

    def receive(self, charger_id: str, line: Line, text: str) -> None: ...

    def disconnect(self, charger_id: str, line: Line, reason: str) -> None: ...

    def note_refusal(self, charger_id: str, reason: str) -> None: ...


class _SocketLine:
    def __init__(self, socket: web.WebSocketResponse, transport: asyncio.Transport) -> None:
        self._socket, self._transport = socket, transport
        self._unsent: asyncio.Queue[str] = asyncio.Queue(_MOST_UNSENT)
        self.writer = asyncio.create_task(self._write())

    def send(self, text: str) -> None:
        try:
            self._unsent.put_nowait(text)
        except asyncio.QueueFull:
            self.close()

    def close(self) -> None:
        """With no closing handshake, after which some chargers never dial again."""
        self._transport.abort()

    async def _write(self) -> None:
        with suppress(ConnectionError):
            while True:
                await self._socket.send_str(await self._unsent.get())


class Listener:
    def __init__(
        self, settings: Ocpp, passwords: Mapping[str, str | None], switchboard: Switchboard
    ) -> None:
        """`passwords` has the chargers that are expected, each with its own if it has one."""
        self._settings, self._passwords, self._switchboard = settings, passwords, switchboard
        self._server: asyncio.Server | None = None
        self._admitted: dict[_SocketLine, tuple[str, web.BaseRequest]] = {}
        self._web = web.Server(
            self._handle,
            access_log=None,
            logger=quiet_log("chargepark.ocpp"),
            keepalive_timeout=_HANDSHAKE_S,
        )

    @property
    def address(self) -> str:
        """A charger adds its id."""
        ip = ip_address(self._settings.listen)
        host = f"[{ip}]" if ip.version == 6 else str(ip)
        if ip.is_unspecified:
            host = f"{socket.gethostname().partition('.')[0]}.local"
        return f"ws{'s' * bool(self._settings.cert_file)}://{host}:{self._settings.port}/ocpp"

    async def open(self, former_count: int = 0) -> None:
        """It leaves room for that many chargers that are no longer listed. Raises InputError."""
        settings, ip = self._settings, ip_address(self._settings.listen)
        context = server_context(settings)
        most = len(self._passwords) + former_count + MOST_STRANGERS + _SPARE_CONNECTIONS
        try:
            listener = socket.create_server(
                (str(ip), settings.port),
                family=socket.AF_INET6 if ip.version == 6 else socket.AF_INET,
                dualstack_ipv6=ip.version == 6 and ip.is_unspecified,
            )
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else str(error)
            raise InputError(f"{ip}, port {settings.port}: {reason}") from error
        self._server = await asyncio.get_running_loop().create_server(
            Gate(self._web, most, context, _HANDSHAKE_S), sock=listener, backlog=most
        )

    async def change(self, settings: Ocpp, passwords: Mapping[str, str | None]) -> None:
        """Ends the connections that would not be let in now. It must then be opened again."""
        await self._stop_accepting()
        was_listed = self._passwords
        self._settings, self._passwords = settings, passwords
        for line, (charger_id, request) in self._admitted.items():
            # Its password has gone with its table, and it has yet to be switched off.
            is_removed = charger_id in was_listed and charger_id not in passwords
            is_refused = self._reason_to_refuse(charger_id, request) and not is_removed
            if is_refused:
                line.close()

    async def _stop_accepting(self) -> None:
        if server := self._server:
            self._server = None
            await stop_accepting(server)

    async def close(self) -> None:
        await self._stop_accepting()
        for handler in self._web.connections:
            if handler.transport:
                handler.transport.abort()
        await self._web.shutdown(1.0)

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        # Chargers join their id to the address in many ways, and some double a slash.
        charger_id = next((part for part in reversed(request.url.parts[1:]) if part), "")
        socket = web.WebSocketResponse(
            protocols=(SUBPROTOCOL,),
            heartbeat=PING_S,
            max_msg_size=MOST_FRAME_BYTES,
            compress=False,
            timeout=1.0,
        )
        if request.headers.get("Upgrade", "").strip().lower() != "websocket" or not charger_id:
            return _refusal(404, "Chargers dial /ocpp/ID here, over WebSocket.")
        if reason := self._reason_to_refuse(charger_id, request):
            self._switchboard.note_refusal(charger_id, reason[1])
            return _refusal(reason[0], f"Refused: {reason[1]}.")
        await socket.prepare(request)
        if request.transport:
            line = _SocketLine(socket, request.transport)
            self._admitted[line] = charger_id, request
            try:
                await self._serve(charger_id, socket, line)
            finally:
                del self._admitted[line]
        return socket

    def _reason_to_refuse(
        self, charger_id: str, request: web.BaseRequest
    ) -> tuple[int, str] | None:
        password = self._passwords.get(charger_id) or self._settings.password
        if password is None and self._settings.needs_passwords:
            return 401, "the site file has no password for it"
        if password and not is_logged_in(
            request.headers.get("Authorization"), charger_id, password
        ):
            return 401, "it gave a wrong password, or none"
        # Any page that is open in a browser nearby could otherwise pose as a charger.
        if not password and "Sec-Fetch-Mode" in request.headers:
            return 403, "a browser dialled in its name"
        offered = ",".join(request.headers.getall("Sec-WebSocket-Protocol", ()))
        if SUBPROTOCOL not in (name.strip() for name in offered.split(",")):
            return 400, f"it does not offer the protocol {SUBPROTOCOL}"
        return None

    async def _serve(
        self, charger_id: str, socket: web.WebSocketResponse, line: _SocketLine
    ) -> None:
        switchboard, clock = self._switchboard, asyncio.get_running_loop().time
        reason, rested_s = "its connection has ended", 0.0
        switchboard.connect(charger_id, line)
        try:
            async for message in socket:
                if message.type is WSMsgType.ERROR:
                    is_quiet = isinstance(message.data, TimeoutError)
                    reason = "it answers no ping" if is_quiet else "it sent a frame that is refused"
                    break
                text = message.data
                text = text if isinstance(text, str) else text.decode(errors="replace")
                switchboard.receive(charger_id, line, text)
                frames = 1 + len(text) // _FRAME_BYTES
                rested_s = max(rested_s, clock()) + frames / _FRAMES_A_SECOND
                if (wait_s := rested_s - clock() - _BURST / _FRAMES_A_SECOND) > 0:
                    await asyncio.sleep(wait_s)
        except Exception:
            # A slip that one charger's frame brings out must not take the others down.
            logging.getLogger("chargepark").exception(
                "A frame of %r was not dealt with", charger_id
            )
        finally:
            line.writer.cancel()
            line.close()
            switchboard.disconnect(charger_id, line, reason)


def _refusal(status: int, text: str) -> web.Response:
    headers = {"WWW-Authenticate": 'Basic realm="chargepark"'} if status == 401 else {}
    response = web.Response(status=status, text=text + "\n", headers=headers)
    response.force_close()
    return response
