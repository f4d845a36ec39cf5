"""The operator's routes for what is on record."""

import asyncio
import re
import sqlite3
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import TypeVar

from aiohttp import web

from edge.api.handling import HUB, is_stored
from edge.control.alarm_view import describe_alarm
from edge.control.space_view import describe_stay
from edge.errors import InputError, WorkError
from edge.model.clock import iso
from edge.model.json_type import Json
from edge.store.billing import Month, bill, bill_csv
from edge.store.gaps import note_on_bill
from edge.store.reader import Reader, reading
from edge.text import shown
from edge.typed.moments import read_date
from edge.typed.names import Names
from edge.typed.spelling import UnreadableError

routes = web.RouteTableDef()
_DAY_S = 86400
_STAYS_A_PAGE, _MOST_ALARMS = 50, 100
_Answer = TypeVar("_Answer")


@routes.get("/api/load")
async def load(request: web.Request) -> web.Response:
    hub, zone = request.app[HUB], request.app[HUB].site.zone
    until_s = hub.clock.now().site_s
    from_s = until_s - _DAY_S
    if "day" in request.query:
        midnight = datetime.combine(_day(request.query["day"]), time(), zone)
        from_s, until_s = midnight.timestamp(), (midnight + timedelta(days=1)).timestamp()
    unwritten = [one for one in hub.store.unwritten_loads() if from_s <= one.time_s < until_s]

    def answer(reader: Reader) -> web.Response:
        by_time = {one.time_s: one for one in (*reader.loads(from_s, until_s), *unwritten)}
        samples = [
            {"time": iso(time_s, zone), "currents_a": one.currents_a, "limits_a": one.limits_a}
            for time_s, one in sorted(by_time.items())
        ]
        span = {"from": iso(from_s, zone), "until": iso(until_s, zone)}
        return web.json_response(span | {"samples": samples})

    return await read_records(request, answer)


@routes.get("/api/stays")
async def stays(request: web.Request) -> web.Response:
    site, space, before = request.app[HUB].site, *map(request.query.get, ("space", "before"))
    if before is not None and not re.fullmatch("[0-9]{1,18}", before):
        raise InputError(f"before: expected the id of a stay, found {shown(before)}")
    # A space that has left the site file still has its stays.
    space = Names(site.points).find(space) or space
    before_id = None if before is None else int(before)
    found = await read_records(
        request, lambda r: r.newest_stays(_STAYS_A_PAGE + 1, space, before_id)
    )
    # An open stay's energy reaches the disk only every few minutes.
    spaces = request.app[HUB].view()["spaces"]
    now_open = {one["stay"]["id"]: one["stay"] for one in spaces if one["stay"]}
    page = [now_open.get(stay.id) or describe_stay(stay, site) for stay in found[:_STAYS_A_PAGE]]
    return web.json_response({"stays": page, "more": len(found) > _STAYS_A_PAGE})


@routes.get("/api/alarms")
async def alarms(request: web.Request) -> web.Response:
    site = request.app[HUB].site
    found = await read_records(request, lambda reader: reader.alarms(_MOST_ALARMS))
    # Only the controller knows more of those that are still on.
    active = {_identity(alarm): alarm for alarm in request.app[HUB].view()["alarms"]}
    stored = (describe_alarm(alarm, site) for alarm in found)
    return web.json_response({"alarms": [active.get(_identity(one), one) for one in stored]})


def _identity(alarm: Json) -> tuple[object, ...]:
    return alarm["kind"], alarm["subject"], alarm["raised"], alarm["cleared"]


@routes.get("/api/billing/{month:[^/.]+}{suffix:(?:[.]csv)?}")
async def billing(request: web.Request) -> web.Response:
    hub, month = request.app[HUB], Month.parse(request.match_info["month"])
    now = hub.clock.now()
    hub.save_open_stays()
    if not await is_stored(request):
        raise WorkError("records are not being saved now, so a bill would be incomplete")
    rows = await read_records(request, lambda reader: bill(reader, hub.site, month))
    is_over = month < Month.at(now.site_s, hub.site.zone)
    note = note_on_bill(hub.store.memory().values, month, hub.site.zone)
    if not request.match_info["suffix"]:
        spaces = [row._asdict() for row in rows]
        return web.json_response(
            {"month": str(month), "complete": is_over, "spaces": spaces, "note": note}
        )
    name = f"energy-{month}{'' if is_over else '-so-far'}{'-with-gap' if note else ''}.csv"
    return web.Response(
        # Without the byte-order mark, Excel garbles names with accents.
        body=bill_csv(month, rows).encode("utf-8-sig"),
        content_type="text/csv",
        charset="utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


def _day(text: str) -> date:
    try:
        return read_date(text)
    except UnreadableError as error:
        raise InputError(f"day: {error}") from error


async def read_records(request: web.Request, query: Callable[[Reader], _Answer]) -> _Answer:
    def read() -> _Answer:
        with reading(request.app[HUB].store.path) as reader:
            return query(reader)

    # At a first start there is no database until the first write.
    await is_stored(request)
    try:
        return await asyncio.to_thread(read)
    except sqlite3.Error as error:
        raise WorkError(f"the records cannot be read: {error}") from error
