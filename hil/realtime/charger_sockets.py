"""Real WebSockets for the rig's chargers. They run in a thread beside the rig's own loop."""

import asyncio
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from urllib.parse import quote

import aiohttp

from hil.devices.charger.uplink import Caller
from hil.realtime.endpoints import Readers

_STOP_WITHIN_S = 5.0


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
        return port


class ChargerSockets:
    """All but its thread's work is done in the rig's thread, through `readers`."""

    def __init__(self, port: int) -> None:
        self.url = f"ws://127.0.0.1:{port}/ocpp/"
        self._events: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._bell, self._ringer = socket.socketpair()
        self._ringer.setblocking(False)
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, name="sockets", daemon=True)
        self._thread.start()

    def dial(self, caller: Caller) -> "_Socket":
        return _Socket(self, caller)

    def readers(self) -> Readers:
        return {self._bell.fileno(): self._read}

    def hand_over(self, event: Callable[[], None]) -> None:
        self._events.put(event)
        with suppress(OSError):
            self._ringer.send(b".")

    def close(self) -> None:
        async def end() -> None:
            tasks = asyncio.all_tasks() - {asyncio.current_task()}
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

        asyncio.run_coroutine_threadsafe(end(), self.loop).result(_STOP_WITHIN_S)
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join(_STOP_WITHIN_S)
        self.loop.close()
        self._bell.close()
        self._ringer.close()

    def _read(self) -> None:
        self._bell.recv(4096)
        while not self._events.empty():
            self._events.get()()


class _Socket:
    def __init__(self, sockets: ChargerSockets, caller: Caller) -> None:
        self._sockets, self._caller = sockets, caller
        # None ends the connection.
        self._unsent: asyncio.Queue[str | None] = asyncio.Queue()
        self._is_dead = False
        asyncio.run_coroutine_threadsafe(self._run(), sockets.loop)

    def send(self, text: str | None) -> None:
        if not self._is_dead:
            self._sockets.loop.call_soon_threadsafe(self._unsent.put_nowait, text)

    def close(self) -> None:
        self.send(None)

    def go_dead(self) -> None:
        """It stays open, until the daemon finds that its pings go unanswered."""
        self._is_dead = True

    async def _run(self) -> None:
        url, caller = self._sockets.url + quote(self._caller.id), self._caller
        with suppress(aiohttp.ClientError, OSError):
            async with (
                aiohttp.ClientSession() as session,
                session.ws_connect(url, protocols=["ocpp1.6"], autoping=False) as websocket,
            ):
                self._tell(partial(caller.opened, self))
                writer = asyncio.create_task(self._write(websocket))
                try:
                    await self._listen(websocket)
                finally:
                    writer.cancel()
        self._tell(partial(caller.closed, self))

    async def _listen(self, websocket: aiohttp.ClientWebSocketResponse) -> None:
        async for message in websocket:
            if message.type is aiohttp.WSMsgType.TEXT:
                self._tell(partial(self._caller.received, self, message.data))
            elif message.type is aiohttp.WSMsgType.PING and not self._is_dead:
                await websocket.pong(message.data)

    async def _write(self, websocket: aiohttp.ClientWebSocketResponse) -> None:
        with suppress(aiohttp.ClientError, OSError):
            while (text := await self._unsent.get()) is not None:
                await websocket.send_str(text)
            await websocket.close()

    def _tell(self, event: Callable[[], None]) -> None:
        if not self._is_dead:
            self._sockets.hand_over(event)
