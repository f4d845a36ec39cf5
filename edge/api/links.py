"""The operator's routes for the spaces' secret links."""

import asyncio
import logging

from aiohttp import web

from edge.api.handling import HUB, is_stored, json_body, once_stored
from edge.api.link_tokens import LINKS
from edge.api.pages import printable
from edge.api.tcp import TCP_PORT
from edge.errors import InputError, WorkError
from edge.model.json_type import Json
from edge.text import shown, suggestion
from edge.typed.names import Names

_log = logging.getLogger("chargepark")

routes = web.RouteTableDef()
_REVOKED = (
    "the old code of {} no longer works. The new one shows the same habit and stays, so if the "
    "space changes hands, give it a new resident"
)


@routes.get("/api/links")
async def links(request: web.Request) -> web.Response:
    return web.json_response(await _links(request))


@routes.get("/codes")
async def sheet(request: web.Request) -> web.Response:
    # Few runs of the daemon ever draw a QR code, so the others do not load the library.
    from edge.api.qr_sheet import sheet_html

    return printable(await asyncio.to_thread(sheet_html, await _links(request)))


@routes.post("/api/links/revoke")
async def revoke(request: web.Request) -> web.Response:
    space = _known(request, (await json_body(request)).get("space"))
    request.app[LINKS].revoke(space)
    _log.info("The link of %s was revoked", space)
    return await once_stored(request, _REVOKED.format(space))


async def _links(request: web.Request) -> Json:
    site, port = request.app[HUB].site, request.app[TCP_PORT]
    spaces = [_known(request, name) for name in request.query.getall("space", [])]
    address = port.public_address or port.address
    if address is None:
        raise WorkError("the page is not listening; `chargepark status` says why")
    tokens = request.app[LINKS].tokens(spaces or site.points)
    if not await is_stored(request):
        raise WorkError("the links cannot be saved now, so a restart would void printed codes")
    return {
        "site": site.name,
        "reachable": port.public_address is not None,
        "links": [
            {"space": space, "url": f"{address}/s/{token}"} for space, token in tokens.items()
        ],
    }


def _known(request: web.Request, name: object) -> str:
    spaces = request.app[HUB].site.points
    if space := Names(spaces).find(name):
        return space
    found = shown(name) + suggestion(name, spaces) if isinstance(name, str) else "nothing"
    raise InputError(f"space: expected a space of this site, found {found}")
