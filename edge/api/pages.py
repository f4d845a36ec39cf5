"""The pages' files. They hold no data, so anybody may have them."""

from functools import cache
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web

from edge.api.access import public

routes = web.RouteTableDef()
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex",
}
_PRINTABLE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"


def printable(html: str) -> web.Response:
    """A document that holds its own style, and no script."""
    headers = {"Content-Security-Policy": _PRINTABLE_POLICY}
    return web.Response(text=html, content_type="text/html", headers=headers)


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    """For every answer, whichever route gives it."""
    response.headers["Server"] = "chargepark"
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


@routes.get("/")
@public
async def operator_page(_: web.Request) -> web.Response:
    return _file("operator.html")


@routes.get("/s/{token}")
@public
async def resident_page(_: web.Request) -> web.Response:
    return _file("resident.html")


@routes.get("/static/{name}")
@public
async def static(request: web.Request) -> web.Response:
    return _file(request.match_info["name"])


def _file(name: str) -> web.Response:
    if name not in _contents():
        raise web.HTTPNotFound
    kind = _TYPES[PurePath(name).suffix]
    return web.Response(body=_contents()[name], content_type=kind, charset="utf-8")


@cache
def _contents() -> dict[str, bytes]:
    """Read once, so that no request names a path and the pages outlive a failing disk."""
    return {
        file.name: file.read_bytes()
        for file in files("edge.web").iterdir()
        if PurePath(file.name).suffix in _TYPES
    }
