"""Who may use a route."""

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.api import local


@web.middleware
async def check_access(request: web.Request, handler: Handler) -> web.StreamResponse:
    connection = request.get_extra_info("socket")
    if not (connection and local.is_trusted(connection)):
        raise web.HTTPUnauthorized(text="log in first")
    return await handler(request)
