"""Setting a page's PIN, and unlocking a phone with it. The order `clear_pin` takes it away."""

import asyncio
import logging

from aiohttp import web

from edge.api.access import public
from edge.api.handling import HUB, DeniedError, json_body, once_stored
from edge.api.link_access import PHONE_COOKIE, linked_space, lock_of, own_space
from edge.api.pin_lock import PinLock, read_pin
from edge.model.records import StoredValue
from edge.model.stored_keys import PIN
from edge.rate_limit import RateLimit

_log = logging.getLogger("chargepark")

routes = web.RouteTableDef()
# The longest that browsers keep a cookie.
_UNLOCKED_S = 400 * 86400
_WRONG_PINS = web.AppKey("wrong_pins", RateLimit)
_HASHES = web.AppKey("pin_hashes", RateLimit)
_HASHING = web.AppKey("pin_hashing", asyncio.Lock)


def add_allowances(app: web.Application) -> None:
    # For each PIN and not for each address, since addresses are cheap.
    app[_WRONG_PINS] = RateLimit(burst=5, every_s=3600)
    app[_HASHES] = RateLimit(burst=10, every_s=60)
    # One at a time, so that hashes never take up the workers that orders need.
    app[_HASHING] = asyncio.Lock()


@routes.post("/api/s/{token}/pin")
@public
async def set_pin(request: web.Request) -> web.Response:
    fields, space = await json_body(request), own_space(request)
    pin = read_pin(fields.get("pin"))
    request.app[_HASHES].spend(space)
    async with request.app[_HASHING]:
        lock = await asyncio.to_thread(PinLock.of, pin)
    # Meanwhile the link may have been revoked, or locked from another phone.
    own_space(request)
    _log.info("The page of %s was locked with a PIN", space)
    return await _admit(request, space, lock, "the page is locked for every other phone")


@routes.post("/api/s/{token}/unlock")
@public
async def unlock(request: web.Request) -> web.Response:
    app, fields, space = request.app, await json_body(request), linked_space(request)
    if (tried := lock_of(request, space)) is None:
        return await once_stored(request, "this page has no PIN")
    pin, salt = read_pin(fields.get("pin")), tried.hashed.salt
    app[_WRONG_PINS].check(salt)
    app[_HASHES].spend(space)
    # Spent before the slow check, so that guesses sent side by side count too.
    app[_WRONG_PINS].spend(salt)
    async with app[_HASHING]:
        is_right = await asyncio.to_thread(tried.matches, pin)
    lock = lock_of(request, space)
    if not (is_right and lock and lock.hashed == tried.hashed):
        _log.warning("A wrong PIN was given for %s", space)
        raise DeniedError(401, "that is not the PIN", "wrong_pin")
    app[_WRONG_PINS].refund(salt)
    return await _admit(request, space, lock, "this phone is unlocked")


async def _admit(request: web.Request, space: str, lock: PinLock, outcome: str) -> web.Response:
    lock, key = lock.with_new_phone()
    request.app[HUB].store.put([StoredValue(PIN + space, lock.to_json())])
    response = await once_stored(request, outcome)
    response.set_cookie(
        PHONE_COOKIE,
        key,
        # A phone may hold the keys of several spaces.
        path=f"/api/s/{request.match_info['token']}",
        max_age=_UNLOCKED_S,
        httponly=True,
        samesite="Strict",
        secure=request.secure or request.headers.get("Origin", "").startswith("https:"),
    )
    return response
