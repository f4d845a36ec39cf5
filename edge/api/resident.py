"""What a space's secret link reaches: that space, and nothing of any other."""

import time
from math import inf

from aiohttp import web

from edge.api.access import KEYRING, caller, public
from edge.api.feed import FEED, Frame, event
from edge.api.handling import HUB, json_body, submit
from edge.model.json_type import Json
from edge.rate_limit import RateLimit

routes = web.RouteTableDef()
# Not `release`, which would undo the operator's stop, nor `priority`.
_ACTIONS = ("request", "habit", "clear_habit", "charge_now")
_SIGN_OF_LIFE_S = 5.0
_MOST_WATCHERS_A_SPACE = 8
_WRONG_LINKS = web.AppKey("wrong_links", RateLimit)
_ORDERS = web.AppKey("orders", RateLimit)
_WATCHERS = web.AppKey("watchers", dict[str, list[object]])


def add_allowances(app: web.Application) -> None:
    app[_WRONG_LINKS] = RateLimit(burst=20, every_s=3)
    # Each order costs a plan and a write to the SD card.
    app[_ORDERS] = RateLimit(burst=30, every_s=10)
    app[_WATCHERS] = {}


@routes.get("/api/s/{token}")
@public
async def view(request: web.Request) -> web.Response:
    space, frame = _space(request), request.app[FEED].frame()
    return web.json_response(_describe(frame, space) | {"time": frame.view["time"]})


@routes.get("/api/s/{token}/events", allow_head=False)
@public
async def events(request: web.Request) -> web.StreamResponse:
    space, watcher = _space(request), object()
    # The newest pages win, so one link cannot take up every connection.
    watchers = request.app[_WATCHERS].setdefault(space, [])
    watchers[:] = [*watchers, watcher][-_MOST_WATCHERS_A_SPACE:]
    sent: Json = {}
    sent_s = -inf

    def event_of(frame: Frame) -> bytes | None:
        nonlocal sent, sent_s
        if watcher not in watchers or not request.app[KEYRING].space_of(
            request.match_info["token"]
        ):
            return None
        described = _describe(frame, space)
        if described == sent and time.monotonic() - sent_s < _SIGN_OF_LIFE_S:
            return b""
        sent, sent_s = described, time.monotonic()
        return event(described | {"time": frame.view["time"]})

    try:
        return await request.app[FEED].stream(request, event_of)
    finally:
        watchers[:] = [other for other in watchers if other is not watcher]


@routes.post("/api/s/{token}/orders")
@public
async def order(request: web.Request) -> web.Response:
    fields, space = await json_body(request), _space(request)
    if fields.get("action") not in _ACTIONS or fields.get("space", space) != space:
        raise web.HTTPForbidden(text=f"this link allows {', '.join(_ACTIONS)}, for its own space")
    request.app[_ORDERS].spend(space)
    return await submit(request, fields | {"space": space})


def _space(request: web.Request) -> str:
    app, address = request.app, caller(request)
    app[_WRONG_LINKS].check(address)
    space = app[KEYRING].space_of(request.match_info["token"])
    if space is None or space not in app[HUB].site.points:
        app[_WRONG_LINKS].spend(address)
        raise web.HTTPNotFound(text="this link does not work; ask the operator for a new code")
    return space


def _describe(frame: Frame, name: str) -> Json:
    view, space = frame.view, frame.spaces[name]
    return {
        "site": view["site"],
        "point_kw": space["max_kw"],
        "cars_ahead": frame.cars_ahead.get(name),
        "prices": view["prices"],
        **space,
    }
