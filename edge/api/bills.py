"""The operator's routes for bills, statements, and why a car was not full."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from aiohttp import web

from edge.api.handling import HUB, is_stored
from edge.api.history import read_records
from edge.api.pages import printable
from edge.errors import InputError, WorkError
from edge.model.calendar import Month
from edge.model.json_type import Json
from edge.model.records import Moment
from edge.model.stay import Stay
from edge.reports.bills import Bill, Period, describe_bill, describe_energy, make_bill
from edge.reports.spreadsheets import bill_csv, energy_csv
from edge.reports.statements import statements_html
from edge.reports.stays import explained, find_stays
from edge.reports.words import Words
from edge.store.accounts import Accounts
from edge.store.reader import Reader
from edge.text import shown
from edge.typed.names import Names

routes = web.RouteTableDef()
_Answer = TypeVar("_Answer")


@routes.get("/api/billing/{month:[^/.]+}{suffix:(?:[.]csv)?}")
async def energy(request: web.Request) -> web.Response:
    site, period = request.app[HUB].site, Period.of(Month.parse(request.match_info["month"]))
    found = await _read_bill(request, period, lambda _, bill: bill)
    answer = describe_energy(found, list(site.points), site.zone)
    if request.match_info["suffix"]:
        return _download("energy", found, energy_csv(answer))
    return web.json_response(answer)


@routes.get("/api/bill")
@routes.get("/api/bill.csv")
async def bill(request: web.Request) -> web.Response:
    found = await _read_bill(request, _period(request), lambda _, bill: bill)
    answer = describe_bill(found, request.app[HUB].site.zone)
    if request.path.endswith(".csv"):
        return _download("bill", found, bill_csv(answer))
    return web.json_response(answer)


@routes.get("/statements")
async def statements(request: web.Request) -> web.Response:
    name, words = request.app[HUB].site.name, words_for(request)

    def sheets(accounts: Accounts, bill: Bill) -> str:
        return statements_html(accounts, bill, name, words)

    return printable(await _read_bill(request, _period(request), sheets))


@routes.get("/api/stays/{id}")
async def stay(request: web.Request) -> web.Response:
    stay_id = _id("id", request.match_info["id"])
    found = await _read_stays(request, lambda r: [one] if (one := r.stay(stay_id)) else [])
    if not found:
        raise web.HTTPNotFound(text=f"no stay with the id {stay_id} is on record")
    return web.json_response(found[0])


@routes.get("/api/why")
async def why(request: web.Request) -> web.Response:
    hub, given, day = request.app[HUB], request.query.get("space", ""), request.query.get("day")
    if (space := Names(hub.site.points).find(given)) is None:
        raise InputError(f"space: expected a space of this site, found {shown(given)}")
    now_s = hub.clock.now().site_s
    found = await _read_stays(request, lambda r: find_stays(r, hub.site, space, day, now_s))
    return web.json_response({"stays": found})


def words_for(request: web.Request) -> Words:
    return Words(request.query.get("lang", "en"))


async def require_stored(request: web.Request) -> None:
    if not await is_stored(request):
        raise WorkError("records are not being saved now, so a bill would be incomplete")


async def _read_bill(
    request: web.Request, period: Period, use: Callable[[Accounts, Bill], _Answer]
) -> _Answer:
    hub, given = request.app[HUB], request.query.get("resident")
    only = None if given is None else _id("resident", given)
    hub.save_open_stays()
    await require_stored(request)
    stored = hub.store.memory().values

    def read(reader: Reader) -> _Answer:
        accounts = reader.accounts()
        return use(accounts, make_bill(accounts, period, stored, hub.site.zone, only))

    return await read_records(request, read)


async def _read_stays(request: web.Request, find: Callable[[Reader], Sequence[Stay]]) -> list[Json]:
    hub, words = request.app[HUB], words_for(request)
    hub.save_open_stays()
    unwritten, now_s = hub.store.unwritten(Moment), hub.clock.now().site_s
    return await read_records(
        request, lambda reader: explained(reader, find(reader), hub.site, now_s, words, unwritten)
    )


def _period(request: web.Request) -> Period:
    return Period.read(*map(request.query.get, ("month", "from", "to")))


def _id(name: str, text: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text):
        raise InputError(f"{name}: expected a whole number, found {shown(text)}")
    return int(text)


def _download(kind: str, bill: Bill, text: str) -> web.Response:
    name = f"{kind}-{bill.period}{'-so-far' * (not bill.is_over)}{'-with-gap' * bool(bill.gaps)}"
    return web.Response(
        # Without the byte-order mark, Excel garbles names with accents.
        body=text.encode("utf-8-sig"),
        content_type="text/csv",
        charset="utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
    )
