"""Streams the view to open pages. Each frame is built and serialised once for all of them."""

import asyncio
import json
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from aiohttp import web

from edge.model.json_type import Json
from edge.service import Hub

# The hub makes a new view twice a second, and after each order.
_LOOK_EVERY_S = 0.13
# Past a connection's limit, a write would wait for the reader.
_MORE_THAN_A_FRAME_BYTES = 2**26


def event(data: Json) -> bytes:
    return b"data: %b\n\n" % json.dumps(data, separators=(",", ":")).encode()


class Frame:
    def __init__(self, view: Json, earlier: "Frame | None" = None) -> None:
        self.view = view
        self.number: int = earlier.number + 1 if earlier else 0
        self._earlier_view: Json = earlier.view if earlier else {}

    @cached_property
    def whole(self) -> bytes:
        return event(self.view)

    @cached_property
    def changes(self) -> bytes:
        """The time, the keys that changed, and of `spaces` only those that did."""
        view, earlier = self.view, self._earlier_view
        changed = {key: value for key, value in view.items() if value != earlier.get(key, ())}
        if "spaces" in changed:
            pairs = zip(view["spaces"], earlier["spaces"], strict=True)
            changed["spaces"] = [new for new, old in pairs if new is not old and new != old]
        return event(changed | {"time": view["time"]})

    @cached_property
    def spaces(self) -> dict[str, Json]:
        return {space["space"]: space for space in self.view["spaces"]}

    @cached_property
    def without_current(self) -> set[str]:
        """The spaces whose car has been found asleep, and has taken nothing since."""
        return {alarm["subject"] for alarm in self.view["alarms"] if alarm["kind"] == "no_current"}

    @cached_property
    def cars_ahead(self) -> dict[str, int]:
        """For each waiting car with a promise, how many that share a line start before it."""
        queue = sorted(
            (datetime.fromisoformat(space["promised_start"]), name)
            for name, space in self.spaces.items()
            if space["state"] == "waiting" and space["promised_start"]
        )
        earlier: Counter[frozenset[int]] = Counter()
        ahead = {}
        for _, name in queue:
            own = frozenset(self.spaces[name]["lines"])
            ahead[name] = sum(cars for lines, cars in earlier.items() if lines & own)
            earlier[own] += 1
        return ahead


class _Watcher(NamedTuple):
    connection: asyncio.Transport
    response: web.StreamResponse
    event_of: Callable[[Frame], bytes | None]
    ended: asyncio.Event

    async def send(self, frame: Frame) -> None:
        """Never waits: a reader that has not taken the last frame misses this one."""
        if self.connection.is_closing():
            self.ended.set()
        elif self.ended.is_set() or self.connection.get_write_buffer_size():
            pass
        elif (data := self.event_of(frame)) is None:
            self.ended.set()
        elif data:
            with suppress(ConnectionError):
                await self.response.write(data)


class Feed:
    """One task writes to all watchers, and none runs while nobody watches."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._frame: Frame | None = None
        self._watchers: list[_Watcher] = []
        self._sending: asyncio.Task[None] | None = None

    async def close(self, _: web.Application) -> None:
        self._end_streams()

    def frame(self) -> Frame:
        view = self._hub.view()
        if self._frame is None or self._frame.view is not view:
            self._frame = Frame(view, self._frame)
        return self._frame

    async def stream(
        self, request: web.Request, event_of: Callable[[Frame], bytes | None]
    ) -> web.StreamResponse:
        """Sends what `event_of` makes of each frame, until it gives None."""
        # The second header keeps nginx from holding events back.
        headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        response = web.StreamResponse(headers=headers)
        response.force_close()
        await response.prepare(request)
        if connection := request.transport:
            connection.set_write_buffer_limits(_MORE_THAN_A_FRAME_BYTES)
            watcher = _Watcher(connection, response, event_of, asyncio.Event())
            await watcher.send(self.frame())
            self._watchers.append(watcher)
            if self._sending is None or self._sending.done():
                self._sending = asyncio.create_task(self._send_frames(self._frame))
            await watcher.ended.wait()
        return response

    async def _send_frames(self, sent: Frame | None) -> None:
        try:
            while self._watchers:
                await asyncio.sleep(_LOOK_EVERY_S)
                if (frame := self.frame()) is not sent:
                    sent = frame
                    for watcher in self._watchers:
                        await watcher.send(frame)
                    self._watchers = [one for one in self._watchers if not one.ended.is_set()]
        finally:
            self._end_streams()

    def _end_streams(self) -> None:
        while self._watchers:
            self._watchers.pop().ended.set()


FEED = web.AppKey("feed", Feed)
