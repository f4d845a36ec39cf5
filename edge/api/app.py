"""Puts the routes together."""

from aiohttp import web

from edge.api import (
    firmware,
    history,
    link_access,
    links,
    login,
    pages,
    park,
    pins,
    prices,
    resident,
)
from edge.api.access import KEYRING, check_access
from edge.api.feed import FEED, Feed
from edge.api.handling import HUB, MOST_JSON_BYTES, failures_as_json
from edge.api.https import insist_on_tls
from edge.api.keyring import Keyring
from edge.api.stored import STORED, StoreCopy
from edge.api.tcp import TCP_PORT, TcpPort
from edge.service import Hub

# Modules with `routes`. A route is the operator's alone unless it is marked `@public`.
_ROUTE_MODULES = (pages, login, park, prices, history, links, resident, pins, firmware)


def make_app(hub: Hub) -> web.Application:
    # The size holds for `request.read`; an upload streams `request.content` under its own limit.
    app = web.Application(
        middlewares=(failures_as_json, check_access), client_max_size=MOST_JSON_BYTES
    )
    if hub.site.web and hub.site.web.cert_file:
        app.middlewares.insert(1, insist_on_tls)
    app[HUB] = hub
    # As they are now, or a restart of this thread would bring back a revoked link.
    app[KEYRING] = Keyring(hub.store.memory().values, hub.store.put)
    app[STORED] = StoreCopy(hub.store)
    app[FEED] = Feed(hub)
    app[TCP_PORT] = TcpPort(hub)
    for limited in (login, link_access, resident, pins):
        limited.add_allowances(app)
    app.on_response_prepare.append(pages.add_headers)
    app.on_shutdown.append(app[FEED].close)
    for module in _ROUTE_MODULES:
        app.add_routes(module.routes)
    return app
