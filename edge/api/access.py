"""Who is calling, and whether they may. A route is the operator's unless marked `@public`."""

import hashlib
from ipaddress import ip_address
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.api import local
from edge.api.handling import HUB
from edge.api.keyring import Keyring

KEYRING = web.AppKey("keyring", Keyring)

# A form on another site cannot send these, and a script there would need our consent.
_BODY_TYPES = ("application/json", "application/octet-stream")
_Route = TypeVar("_Route", bound=Handler)
_public_routes: set[Handler] = set()


def public(route: _Route) -> _Route:
    """Needs no login. Goes under the decorator that names the path."""
    _public_routes.add(route)
    return route


@web.middleware
async def check_access(request: web.Request, handler: Handler) -> web.StreamResponse:
    if request.match_info.http_exception or is_local(request):
        return await handler(request)
    if request.method not in ("GET", "HEAD"):
        _refuse_other_sites(request)
    if request.match_info.handler not in _public_routes and not is_operator(request):
        raise web.HTTPUnauthorized(text="log in first")
    return await handler(request)


def is_local(request: web.Request) -> bool:
    connection = request.get_extra_info("socket")
    return connection is not None and local.is_trusted(connection)


def is_operator(request: web.Request) -> bool:
    return is_local(request) or request.app[KEYRING].is_session(session_token(request))


def session_token(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else request.cookies.get(cookie_name(request), "")


def cookie_name(request: web.Request) -> str:
    """Browsers share cookies between ports, and two sites may run on one computer."""
    return "chargepark-" + hashlib.sha256(request.app[HUB].site.name.encode()).hexdigest()[:8]


def caller(request: web.Request) -> str:
    """The address that a rate limit is kept for."""
    address = request.remote or ""
    if address and _origin(request) and ip_address(address).is_loopback:
        # A proxy on this computer adds the last entry; those before it are the caller's own word.
        forwarded = request.headers.getall("X-Forwarded-For", [address])
        return forwarded[-1].rpartition(",")[2].strip()[:64]
    return address


def _origin(request: web.Request) -> str | None:
    settings = request.app[HUB].site.web
    return settings.origin if settings else None


def _refuse_other_sites(request: web.Request) -> None:
    ours = (None, _origin(request), f"{request.scheme}://{request.host}", f"https://{request.host}")
    if request.headers.get("Origin") not in ours:
        raise web.HTTPForbidden(text="other sites' pages may not post here")
    # Without the header, aiohttp reports octet-stream.
    is_typed = "Content-Type" in request.headers and request.content_type in _BODY_TYPES
    if request.method == "POST" and not is_typed:
        raise web.HTTPUnsupportedMediaType(text="expected Content-Type: application/json")
