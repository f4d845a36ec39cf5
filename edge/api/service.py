"""Runs the API in a thread of its own, beside the control loop."""

import asyncio
import socket
from concurrent.futures import Future

from edge.api import local
from edge.api.loop import watched_loop
from edge.model.alarms import AlarmKind
from edge.service import Hub
from edge.threads import WatchedThread

_STOP_WITHIN_S = 8.0
# Longer than any request waits for a bus or the disk.
_STUCK_AFTER_S = 60.0
_SOCKET_DOWN = AlarmKind(
    "socket_down",
    "Commands such as `status` cannot reach this daemon: {detail}. Charging goes on.",
    "Check the state folder, and reload chargepark.",
)


class ApiService:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._listener: socket.socket | None = None
        self._stopping: Future[None] = Future()
        # Otherwise a server that fails would cancel it, and the next would end at once.
        self._stopping.set_running_or_notify_cancel()
        self._thread = WatchedThread("api", self._run, stuck_after_s=_STUCK_AFTER_S)
        self.threads = (self._thread,)
        # In every view from the first one on; the server puts in its own answer.
        hub.view_sections["web"] = lambda: {"address": None}

    def start(self) -> None:
        try:
            # Callers queue here while the thread is still loading the server.
            self._listener = local.listen(self._hub.state_dir)
        except OSError as error:
            self._hub.set_alarm(_SOCKET_DOWN, on=True, detail=error.strerror or str(error))
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set_result(None)
        self._thread.join(_STOP_WITHIN_S)
        if self._listener:
            self._listener.close()
            local.remove(self._hub.state_dir)

    def _run(self) -> None:
        # aiohttp is slow to load, and the first plan should not wait for it.
        from edge.api.server import serve

        with asyncio.Runner(loop_factory=lambda: watched_loop(self._thread)) as runner:
            runner.run(serve(self._hub, self._listener, self._stopping))
