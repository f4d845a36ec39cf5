"""Open pages: the streams that browsers would hold, read in a process of their own."""

import asyncio
import json
import time
from collections.abc import Sequence
from functools import lru_cache
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import NamedTuple

import aiohttp

_PATIENCE_S = 20.0


class Page(NamedTuple):
    events_url: str
    # An operator's page has a session and shows every space; a resident's shows this one.
    session: str | None = None
    space: str | None = None


class Change(NamedTuple):
    space: str
    # What the stay asks for afterwards; None if the car has left.
    energy_kwh: float | None


class Crowd:
    def __init__(self, pages: Sequence[Page]) -> None:
        """Returns when every page has had its first event."""
        context = get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_run, args=(pages, theirs), daemon=True)
        self._process.start()
        self._answer()

    def expect(self, change: Change) -> None:
        self._pipe.send(change)
        self._answer()

    def shown_s(self) -> float:
        """When the last page that shows the space had the expected change; monotonic."""
        return self._answer()

    def close(self) -> None:
        self._process.terminate()
        self._process.join()

    def _answer(self) -> float:
        if not self._pipe.poll(_PATIENCE_S):
            raise TimeoutError("a page was not opened, or did not show a change")
        return float(self._pipe.recv())


class _Pages:
    def __init__(self, pages: Sequence[Page], pipe: Connection) -> None:
        self._pages, self._pipe = pages, pipe
        self._change: Change | None = None
        self._behind = set(range(len(pages)))

    async def run(self) -> None:
        asyncio.get_running_loop().add_reader(self._pipe, self._expect)
        connector = aiohttp.TCPConnector(limit=0)
        async with aiohttp.ClientSession(connector=connector, read_bufsize=2**20) as session:
            await asyncio.gather(*(self._read(session, at) for at in range(len(self._pages))))

    def _expect(self) -> None:
        self._change = change = self._pipe.recv()
        pages = enumerate(self._pages)
        self._behind = {at for at, page in pages if page.space in (None, change.space)}
        self._pipe.send(time.monotonic())

    async def _read(self, session: aiohttp.ClientSession, at: int) -> None:
        page = self._pages[at]
        headers = {"Authorization": f"Bearer {page.session}"} if page.session else {}
        async with session.get(page.events_url, headers=headers, raise_for_status=True) as response:
            async for line in response.content:
                if at in self._behind and line.strip() and self._shows_change(line):
                    self._behind.remove(at)
                    if not self._behind:
                        self._pipe.send(time.monotonic())
        raise ConnectionError("the daemon closed a page's stream")

    def _shows_change(self, line: bytes) -> bool:
        return self._change is None or self._change in _changes_in(line)


@lru_cache(maxsize=8)
def _changes_in(line: bytes) -> set[Change]:
    """Cached, since real pages each have a computer of their own to parse on."""
    event = json.loads(line.removeprefix(b"data:"))
    spaces = [event] if "space" in event else event.get("spaces", [])
    return {Change(one["space"], one["stay"] and one["stay"]["energy_kwh"]) for one in spaces}


def _run(pages: Sequence[Page], pipe: Connection) -> None:
    asyncio.run(_Pages(pages, pipe).run())
