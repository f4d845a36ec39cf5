"""What every route needs: the hub, a request's JSON, and failures turned into answers."""

import asyncio
import json
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.errors import InputError, WorkError
from edge.model.json_type import Json
from edge.rate_limit import TooOftenError
from edge.service import NOT_SAVED, Hub
from edge.typed.json_keys import each_key_once

HUB = web.AppKey("hub", Hub)
MOST_JSON_BYTES = 8192
_BODY_WITHIN_S = 10.0
_STORED_WITHIN_S = 5.0
_CODES = {401: "unauthorized", 403: "forbidden", 404: "not_found"}


class DeniedError(InputError):
    """A refusal with another status than 400."""

    def __init__(self, status: int, message: str, code: str) -> None:
        super().__init__(message, code)
        self.status = status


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
    return _done(await asyncio.to_thread(request.app[HUB].submit, order))


async def is_stored(request: web.Request) -> bool:
    """Waits until all that was put in the store is on the disk, or will not be soon."""
    return await asyncio.to_thread(request.app[HUB].store.wait_written, _STORED_WITHIN_S)


async def once_stored(request: web.Request, outcome: str) -> web.Response:
    return _done(outcome + ("" if await is_stored(request) else NOT_SAVED))


def _done(outcome: str) -> web.Response:
    return web.json_response({"outcome": outcome, "is_saved": not outcome.endswith(NOT_SAVED)})


@web.middleware
async def failures_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A route raises InputError to refuse, and WorkError when it cannot do the work."""
    try:
        return await handler(request)
    except TooOftenError as error:
        headers = {"Retry-After": str(error.wait_s)}
        return _refusal(429, str(error), "too_often", {"wait_s": error.wait_s}, headers)
    except InputError as error:
        status = error.status if isinstance(error, DeniedError) else 400
        return _refusal(status, str(error), error.code, error.details)
    except WorkError as error:
        return _refusal(503, str(error), "unavailable", {})
    except web.HTTPError as error:
        headers = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else {}
        return _refusal(error.status, error.text, _CODES.get(error.status, "invalid"), {}, headers)


def _refusal(
    status: int, reason: str | None, code: str, details: Json, headers: dict[str, str] | None = None
) -> web.Response:
    body = {"error": reason, "code": code, "details": details}
    return web.json_response(body, status=status, headers=headers)
