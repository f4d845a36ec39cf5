"""Puts the routes together."""

from aiohttp import web

from edge.api import park
from edge.api.access import check_access
from edge.api.exchange import HUB, MOST_JSON_BYTES, failures_as_json
from edge.daemon.hub import Hub

# Modules with `routes`. A route is the operator's alone unless it is marked `@public`.
_ROUTE_MODULES = (park,)


def make_app(hub: Hub) -> web.Application:
    # The size holds for `request.read`; an upload streams `request.content` under its own limit.
    app = web.Application(
        middlewares=(failures_as_json, check_access), client_max_size=MOST_JSON_BYTES
    )
    app[HUB] = hub
    for module in _ROUTE_MODULES:
        app.add_routes(module.routes)
    return app
