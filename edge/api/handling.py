"""What every route needs: the hub, a request's JSON, and failures turned into answers."""

import asyncio
import json
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.errors import InputError, WorkError
from edge.rate_limit import TooOftenError
from edge.service import NOT_SAVED, Hub
from edge.typed.json_keys import each_key_once

HUB = web.AppKey("hub", Hub)
MOST_JSON_BYTES = 8192
_BODY_WITHIN_S = 10.0
_STORED_WITHIN_S = 5.0


async def body_of(request: web.Request) -> bytes:
    try:
        async with asyncio.timeout(_BODY_WITHIN_S):
            return await request.read()
    except TimeoutError:
        raise web.HTTPRequestTimeout(text="the request's body did not arrive") from None
    except web.RequestPayloadError:
        raise InputError("expected a body as the headers describe it, found another") from None


async def json_body(request: web.Request) -> dict[str, Any]:
    try:
        body = json.loads(await body_of(request), object_pairs_hook=each_key_once)
    except (ValueError, RecursionError):
        raise InputError("expected a JSON object, found a body that is not JSON") from None
    if not isinstance(body, dict):
        raise InputError("expected a JSON object, found another JSON value")
    return body


async def submit(request: web.Request, order: dict[str, Any]) -> web.Response:
    # In another thread, because it waits for the disk.
    outcome = await asyncio.to_thread(request.app[HUB].submit, order)
    return web.json_response({"outcome": outcome})


async def is_stored(request: web.Request) -> bool:
    """Waits until all that was put in the store is on the disk, or will not be soon."""
    return await asyncio.to_thread(request.app[HUB].store.wait_written, _STORED_WITHIN_S)


async def once_stored(request: web.Request, outcome: str) -> web.Response:
    return web.json_response({"outcome": outcome + ("" if await is_stored(request) else NOT_SAVED)})


@web.middleware
async def failures_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A route raises InputError to refuse, and WorkError when it cannot do the work."""
    try:
        return await handler(request)
    except TooOftenError as error:
        headers = {"Retry-After": str(error.wait_s)}
        return web.json_response({"error": str(error)}, status=429, headers=headers)
    except (InputError, WorkError) as error:
        status = 400 if isinstance(error, InputError) else 503
        return web.json_response({"error": str(error)}, status=status)
    except web.HTTPError as error:
        headers = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else {}
        return web.json_response({"error": error.text}, status=error.status, headers=headers)
