"""What a space's secret link reaches: that space, and nothing of any other."""

import time
from datetime import datetime
from math import inf

from aiohttp import web

from edge.api.access import public
from edge.api.feed import FEED, Frame, event
from edge.api.handling import HUB, DeniedError, json_body, submit
from edge.api.history import read_records
from edge.api.link_access import is_admitted, own_space
from edge.api.stored import STORED, Stored
from edge.control.resident_orders import RESIDENT_ACTIONS
from edge.control.resident_view import describe_choices, describe_suggested_habit
from edge.model.json_type import Json
from edge.model.money import Terms
from edge.model.plan import HISTORY_STAYS
from edge.rate_limit import RateLimit
from edge.site.model import Site

routes = web.RouteTableDef()
_ACTIONS = tuple(RESIDENT_ACTIONS)
_SIGN_OF_LIFE_S = 5.0
_MOST_WATCHERS_A_SPACE = 8
# The history leaves out the open stay, and those of no length.
_STAYS_TO_READ = 2 * HISTORY_STAYS
_ORDERS = web.AppKey("orders", RateLimit)
_READS = web.AppKey("reads", RateLimit)
_WATCHERS = web.AppKey("watchers", dict[str, list[object]])


def add_allowances(app: web.Application) -> None:
    # Each order costs a plan and a write to the SD card.
    app[_ORDERS] = RateLimit(burst=30, every_s=10)
    app[_READS] = RateLimit(burst=30, every_s=10)
    app[_WATCHERS] = {}


@routes.get("/api/s/{token}")
@public
async def view(request: web.Request) -> web.Response:
    space, frame = own_space(request), request.app[FEED].frame()
    return web.json_response(_describe(request.app, frame, space) | {"time": frame.view["time"]})


@routes.get("/api/s/{token}/events", allow_head=False)
@public
async def events(request: web.Request) -> web.StreamResponse:
    space, watcher = own_space(request), object()
    # The newest pages win, so one link cannot take up every connection.
    watchers = request.app[_WATCHERS].setdefault(space, [])
    watchers[:] = [*watchers, watcher][-_MOST_WATCHERS_A_SPACE:]
    sent: Json = {}
    sent_s = -inf

    def event_of(frame: Frame) -> bytes | None:
        nonlocal sent, sent_s
        if watcher not in watchers or not is_admitted(request, space):
            return None
        described = _describe(request.app, frame, space)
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
    fields, space = await json_body(request), own_space(request)
    if fields.get("action") not in _ACTIONS or fields.get("space", space) != space:
        allowed = f"this link allows {', '.join(_ACTIONS)}, for its own space"
        raise DeniedError(403, allowed, "forbidden")
    request.app[_ORDERS].spend(space)
    return await submit(request, fields | {"space": space})


@routes.get("/api/s/{token}/suggested_habit")
@public
async def suggested_habit(request: web.Request) -> web.Response:
    hub, space = request.app[HUB], own_space(request)
    request.app[_READS].spend(space)
    stays = await read_records(request, lambda r: r.newest_stays(_STAYS_TO_READ, space, None))
    stored, now_s = request.app[STORED].now(), hub.clock.now().site_s
    habit = describe_suggested_habit(space, stays, stored, now_s, hub.site.zone)
    return web.json_response({"habit": habit})


def _describe(app: web.Application, frame: Frame, name: str) -> Json:
    return describe_own_space(frame, name, app[STORED].now(), app[HUB].site)


def describe_own_space(frame: Frame, name: str, stored: Stored, site: Site) -> Json:
    view, space = frame.view, frame.spaces[name]
    now_s = datetime.fromisoformat(view["time"]).timestamp()
    terms, site_price = Terms.of(site), view["prices"] and view["prices"]["price"]
    return {
        "site": view["site"],
        "point_kw": space["max_kw"],
        "cars_ahead": frame.cars_ahead.get(name),
        "prices": view["prices"],
        "billed_price": terms and terms.billed_price(site_price),
        "takes_no_power": name in frame.without_current,
        **describe_choices(name, stored, now_s, site.zone),
        **space,
    }
