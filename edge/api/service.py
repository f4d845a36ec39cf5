"""Runs the API in a thread of its own, beside the control loop."""

import asyncio
import logging
import socket
import threading
from concurrent.futures import Future

from edge.api import local
from edge.service import Hub

_log = logging.getLogger("chargepark")

_STOP_WITHIN_S = 8.0


class ApiService:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._listener: socket.socket | None = None
        self._stopping: Future[None] = Future()
        self._thread = threading.Thread(target=self._run, name="api", daemon=True)
        # In every view from the first one on; the server puts in its own answer.
        hub.view_sections["web"] = lambda: {"address": None}

    def start(self) -> None:
        try:
            # Callers queue here while the thread is still loading the server.
            self._listener = local.listen(self._hub.state_dir)
        except OSError as error:
            _log.error("Commands such as `status` cannot reach this daemon: %s", error)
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

        try:
            asyncio.run(serve(self._hub, self._listener, self._stopping))
        except Exception:  # noqa: BLE001 - no fault in a page may stop charging
            _log.exception("The page and the API have failed. Charging goes on.")
