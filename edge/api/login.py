"""Logging in and out, and setting the password."""

import asyncio
import logging

from aiohttp import web

from edge.api.access import (
    KEYRING,
    caller,
    cookie_name,
    is_local,
    is_operator,
    public,
    session_token,
)
from edge.api.handling import json_body, once_stored
from edge.api.keyring import SESSION_S
from edge.api.password import PasswordHash
from edge.api.tcp import TCP_PORT
from edge.errors import InputError
from edge.rate_limit import RateLimit

_log = logging.getLogger("chargepark")

routes = web.RouteTableDef()
_TRIES_EACH = web.AppKey("tries_each", RateLimit)
_TRIES_IN_ALL = web.AppKey("tries_in_all", RateLimit)


def add_allowances(app: web.Application) -> None:
    app[_TRIES_EACH] = RateLimit(burst=5, every_s=60)
    # Addresses are cheap, so all callers together have a limit too.
    app[_TRIES_IN_ALL] = RateLimit(burst=30, every_s=10)


@routes.get("/api/session")
@public
async def session(request: web.Request) -> web.Response:
    has_password = request.app[KEYRING].password is not None
    return web.json_response({"logged_in": is_operator(request), "has_password": has_password})


@routes.post("/api/session")
@public
async def log_in(request: web.Request) -> web.Response:
    body, keyring = await json_body(request), request.app[KEYRING]
    if "token" in body:
        if not (isinstance(body["token"], str) and keyring.is_session(body["token"])):
            raise web.HTTPUnauthorized(text="this address no longer logs anybody in")
        return _logged_in(request, body["token"])
    if not is_local(request):
        await _check_password(request, body.get("password"))
    return _logged_in(request, keyring.open_session())


@routes.delete("/api/session")
async def log_out(request: web.Request) -> web.Response:
    request.app[KEYRING].close_session(session_token(request))
    response = await once_stored(request, "logged out")
    response.del_cookie(cookie_name(request))
    return response


@routes.post("/api/password")
async def set_password(request: web.Request) -> web.Response:
    if not is_local(request):
        raise web.HTTPForbidden(text="set the password with `chargepark password`")
    password = (await json_body(request)).get("password")
    request.app[KEYRING].set_password(await asyncio.to_thread(PasswordHash.of, password))
    _log.info("The operator's password was set")
    return await once_stored(request, "the password is set, and everybody is logged out")


async def _check_password(request: web.Request, typed: object) -> None:
    app, address = request.app, caller(request)
    password = app[KEYRING].password
    if password is None:
        raise web.HTTPForbidden(text="no password is set yet; run `chargepark password`")
    if not isinstance(typed, str):
        raise InputError("password: expected text, found none")
    # Spent before the slow check, so that guesses sent side by side count too.
    app[_TRIES_IN_ALL].check()
    app[_TRIES_EACH].spend(address)
    app[_TRIES_IN_ALL].spend()
    is_right = await asyncio.to_thread(password.matches, typed)
    if not is_right or password is not app[KEYRING].password:
        _log.warning("A wrong password came from %r", address)
        raise web.HTTPUnauthorized(text="that is not the password")
    app[_TRIES_EACH].refund(address)
    app[_TRIES_IN_ALL].refund()


def _logged_in(request: web.Request, token: str) -> web.Response:
    address = request.app[TCP_PORT].login_address
    response = web.json_response({"token": token, "url": address and f"{address}/#login={token}"})
    response.set_cookie(
        cookie_name(request),
        token,
        max_age=SESSION_S,
        httponly=True,
        samesite="Strict",
        secure=request.secure or request.headers.get("Origin", "").startswith("https:"),
    )
    return response
