"""What is stored now, for the routes that look at it often."""

from collections.abc import Mapping
from typing import Any

from aiohttp import web

from edge.store.store import Store

# The values by their keys.
Stored = Mapping[str, Any]


class StoreCopy:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._ticket: int | None = None
        self._stored: Stored = {}

    def now(self) -> Stored:
        """Never out of date, and copied from the store only after that has changed."""
        if (ticket := self._store.ticket()) != self._ticket:
            self._ticket, self._stored = ticket, self._store.memory().values
        return self._stored


STORED = web.AppKey("stored", StoreCopy)
