"""The operator's routes for seeing and steering the park."""

from aiohttp import web

from edge.api.access import is_operator
from edge.api.feed import FEED, Frame
from edge.api.handling import HUB, json_body, submit

routes = web.RouteTableDef()


@routes.get("/api/view")
async def view(request: web.Request) -> web.Response:
    return web.json_response(request.app[HUB].view())


@routes.get("/api/events", allow_head=False)
async def events(request: web.Request) -> web.StreamResponse:
    last_number: int | None = None

    def event_of(frame: Frame) -> bytes | None:
        nonlocal last_number
        if not is_operator(request):
            return None
        if frame.number == last_number:
            return b""
        follows_on, last_number = last_number == frame.number - 1, frame.number
        return frame.changes if follows_on else frame.whole

    return await request.app[FEED].stream(request, event_of)


@routes.post("/api/orders")
async def order(request: web.Request) -> web.Response:
    return await submit(request, await json_body(request))
