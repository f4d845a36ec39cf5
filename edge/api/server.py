"""Serves the app on both sockets until told to stop."""

import asyncio
import socket
from concurrent.futures import Future

from aiohttp import web

from edge.api.app import make_app
from edge.api.tcp import TCP_PORT
from edge.http import quiet_log
from edge.service import Hub

_IDLE_CONNECTION_S = 10.0


async def serve(hub: Hub, listener: socket.socket | None, stopping: Future[None]) -> None:
    app = make_app(hub)
    tcp_port = app[TCP_PORT]
    hub.view_sections["web"] = lambda: {"address": tcp_port.public_address or tcp_port.address}
    runner = web.AppRunner(
        app,
        # Paths hold residents' secrets, so none is logged.
        access_log=None,
        logger=quiet_log("chargepark.api"),
        auto_decompress=False,
        keepalive_timeout=_IDLE_CONNECTION_S,
        shutdown_timeout=1,
    )
    await runner.setup()
    assert runner.server
    try:
        await tcp_port.open(runner.server)
        if listener:
            # The server closes its copy, and callers queue for the next one if this one fails.
            await web.SockSite(runner, listener.dup()).start()
        await asyncio.wrap_future(stopping)
    finally:
        await tcp_port.close()
        connections = [handler.transport for handler in runner.server.connections]
        await runner.cleanup()
        # A browser that has stopped reading would keep its socket open past a reload.
        for connection in filter(None, connections):
            connection.abort()
