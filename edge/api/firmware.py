"""The operator's routes for firmware. A roll-out's progress is in the view."""

import asyncio

from aiohttp import web

from edge.api.handling import HUB, is_stored, json_body
from edge.api.history import read_records
from edge.control.view import describe_firmware_event
from edge.errors import WorkError
from edge.service import FirmwareUpdates
from firmware_protocol.image import MOST_IMAGE_BYTES

routes = web.RouteTableDef()
_UPLOAD_WITHIN_S = 120.0
_MOST_EVENTS = 500


@routes.get("/api/firmware/devices")
async def devices(request: web.Request) -> web.Response:
    return web.json_response({"devices": await asyncio.to_thread(_service(request).devices)})


@routes.post("/api/firmware/images")
async def upload(request: web.Request) -> web.Response:
    try:
        async with asyncio.timeout(_UPLOAD_WITHIN_S):
            data = await request.clone(client_max_size=MOST_IMAGE_BYTES + 1).read()
    except (TimeoutError, web.RequestPayloadError):
        raise web.HTTPRequestTimeout(text="the image did not arrive") from None
    return web.json_response(await asyncio.to_thread(_service(request).take_image, data, "the API"))


@routes.post("/api/firmware/rollouts")
async def start(request: web.Request) -> web.Response:
    plan = await asyncio.to_thread(_service(request).order, await json_body(request))
    return web.json_response(plan | ({"saved": await is_stored(request)} if "id" in plan else {}))


@routes.get("/api/firmware/audit")
async def audit(request: web.Request) -> web.Response:
    events = await read_records(request, lambda reader: reader.firmware_events(_MOST_EVENTS))
    return web.json_response(
        {"events": [describe_firmware_event(e, request.app[HUB].site) for e in events]}
    )


def _service(request: web.Request) -> FirmwareUpdates:
    if service := request.app[HUB].firmware:
        return service
    raise WorkError("this daemon does not update firmware")
