"""What is stored now, for the routes that look at it often."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from aiohttp import web

from edge.model.records import Memory
from edge.model.stay import Stay
from edge.store.store import Store


class Stored(NamedTuple):
    values: Mapping[str, Any]
    # The open ones, by space.
    stays: Mapping[str, Stay]

    @classmethod
    def of(cls, memory: Memory) -> Self:
        return cls(memory.values, {stay.space: stay for stay in memory.open_stays})


class StoreCopy:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._ticket: int | None = None
        self._stored = Stored({}, {})

    def now(self) -> Stored:
        """Never out of date, and copied from the store only after that has changed."""
        if (ticket := self._store.ticket()) != self._ticket:
            self._ticket, self._stored = ticket, Stored.of(self._store.memory())
        return self._stored


STORED = web.AppKey("stored", StoreCopy)
