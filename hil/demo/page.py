"""Asks the demo's daemon for an address that opens the operator's page, logged in."""

import threading
from contextlib import suppress
from pathlib import Path

from edge.api.client import Client
from edge.errors import WorkError

_ASK_EVERY_S = 0.2


class PageAddress:
    """Asks in a thread of its own, since the rig must go on answering the daemon meanwhile."""

    def __init__(self, state_dir: Path) -> None:
        self.url: str | None = None
        self._client = Client(state_dir)
        self._closing = threading.Event()
        threading.Thread(target=self._ask, name="page address", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _ask(self) -> None:
        while self.url is None and not self._closing.wait(_ASK_EVERY_S):
            with suppress(WorkError):
                if self._client.view()["web"]["address"]:
                    self.url = self._client.call("POST", "/api/session", {})["url"]
