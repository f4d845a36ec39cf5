"""What a resident's link reaches of the records: their own stays and statements, and no others.

These routes make no write to the disk, so an open stay's energy is up to five minutes old.
"""

from collections.abc import Callable
from typing import TypeVar

from aiohttp import web

from edge.api.access import public
from edge.api.bills import require_stored, words_for
from edge.api.handling import HUB
from edge.api.history import read_records
from edge.api.link_access import own_space
from edge.api.pages import printable
from edge.errors import WorkError
from edge.model.calendar import Month
from edge.model.json_type import Json
from edge.model.money import amount_text
from edge.model.records import Moment
from edge.rate_limit import RateLimit
from edge.reports.bills import Period, make_bill
from edge.reports.statements import statements_html
from edge.reports.stays import explained
from edge.store.accounts import Accounts, Line
from edge.store.reader import Reader
from edge.store.residents import Resident

routes = web.RouteTableDef()
_MOST_STAYS = 14
_READS = web.AppKey("record_reads", RateLimit)
_Answer = TypeVar("_Answer")


def add_allowances(app: web.Application) -> None:
    app[_READS] = RateLimit(burst=30, every_s=10)


@routes.get("/api/s/{token}/records")
@public
async def records(request: web.Request) -> web.Response:
    hub, unwritten = request.app[HUB], request.app[HUB].store.unwritten(Moment)

    def read(reader: Reader, accounts: Accounts, resident: Resident) -> Json:
        stays = reader.stays_after(resident.space, resident.after_id, _MOST_STAYS)
        now_s, present = hub.clock.now().site_s, Month.of(accounts.booking_day)
        period = Period(accounts.first_month.first_day, present.last_day)
        lines = make_bill(accounts, period, {}, hub.site.zone, resident.id).monthly_lines
        return {
            "stays": explained(reader, stays, hub.site, now_s, words_for(request), unwritten),
            "months": [_describe(accounts, line) for line in reversed(lines)],
        }

    return web.json_response(await _read_own(request, read))


@routes.get("/api/s/{token}/statement")
@public
async def statement(request: web.Request) -> web.Response:
    hub = request.app[HUB]

    def read(reader: Reader, accounts: Accounts, resident: Resident) -> str:
        period = Period.of(Month.parse(request.query.get("month", "")))
        bill = make_bill(accounts, period, hub.store.memory().values, hub.site.zone, resident.id)
        return statements_html(accounts, bill, hub.site.name, words_for(request))

    return printable(await _read_own(request, read))


async def _read_own(
    request: web.Request, query: Callable[[Reader, Accounts, Resident], _Answer]
) -> _Answer:
    space = own_space(request)
    request.app[_READS].spend(space)
    # Until a change of resident is on the disk, the records there are still the last one's.
    await require_stored(request)

    def read(reader: Reader) -> _Answer:
        accounts = reader.accounts()
        if (resident := accounts.present_resident(space)) is None:
            raise WorkError("this space has no account yet; try again in a moment")
        return query(reader, accounts, resident)

    answer = await read_records(request, read)
    # The space may have changed hands meanwhile.
    own_space(request)
    return answer


def _describe(accounts: Accounts, line: Line) -> Json:
    month = Month.of(line.first_day)
    terms = accounts.terms(month)
    return {
        "month": str(month),
        "complete": month.last_day < accounts.booking_day,
        "energy_kwh": line.wh / 1000,
        "fee": terms and amount_text(line.fee_milli, terms.decimals),
        "total": terms and amount_text(line.total_milli, terms.decimals),
        "currency": terms and terms.currency,
    }
