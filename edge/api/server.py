"""Serves the app until told to stop."""

import asyncio
import socket
from concurrent.futures import Future

from aiohttp import web

from edge.api.app import make_app
from edge.daemon.hub import Hub


async def serve(hub: Hub, listener: socket.socket | None, stopping: Future[None]) -> None:
    runner = web.AppRunner(make_app(hub), access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        if listener:
            await web.SockSite(runner, listener).start()
        await asyncio.wrap_future(stopping)
    finally:
        await runner.cleanup()
