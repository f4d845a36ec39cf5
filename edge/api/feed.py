"""Streams the view to open pages. Each frame is built and serialised once for all of them."""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import cached_property

from aiohttp import web

from edge.control.view import Json
from edge.daemon.hub import Hub

# The hub makes a new view twice a second, and after each order.
_LOOK_EVERY_S = 0.13
_READ_WITHIN_S = 10.0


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
            changed["spaces"] = [space for space, before in pairs if space != before]
        return event(changed | {"time": view["time"]})

    @cached_property
    def spaces(self) -> dict[str, Json]:
        return {space["space"]: space for space in self.view["spaces"]}

    @cached_property
    def cars_ahead(self) -> dict[str, int]:
        """For each waiting car with a promise, how many on its line are to start before it."""
        queues: dict[int, list[tuple[datetime, str]]] = {}
        for name, space in self.spaces.items():
            if space["state"] == "waiting" and space["promised_start"]:
                start = datetime.fromisoformat(space["promised_start"])
                queues.setdefault(space["line"], []).append((start, name))
        return {
            name: ahead
            for queue in queues.values()
            for ahead, (_, name) in enumerate(sorted(queue))
        }


class Feed:
    """Does nothing while nobody watches."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._next: asyncio.Future[Frame] | None = None
        self._frame: Frame | None = None
        self._is_closed = False

    async def close(self, _: web.Application) -> None:
        self._is_closed = True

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
        connection, frame = request.transport, self.frame()
        with suppress(ConnectionError):
            await response.prepare(request)
            while connection and not self._is_closed and (data := event_of(frame)) is not None:
                try:
                    async with asyncio.timeout(_READ_WITHIN_S):
                        await response.write(data)
                except TimeoutError:
                    connection.abort()
                if connection.is_closing():
                    break
                frame = await asyncio.shield(self._next_frame())
        return response

    def _next_frame(self) -> asyncio.Future[Frame]:
        if self._next is None or self._next.done():
            self._next = asyncio.create_task(self._frame_after(self._frame))
        return self._next

    async def _frame_after(self, last: Frame | None) -> Frame:
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            if (frame := self.frame()) is not last:
                return frame


FEED = web.AppKey("feed", Feed)
