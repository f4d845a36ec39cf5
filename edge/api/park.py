"""The operator's routes for seeing and steering the park."""

from aiohttp import web

from edge.api.exchange import HUB, json_body, submit

routes = web.RouteTableDef()


@routes.get("/api/view")
async def view(request: web.Request) -> web.Response:
    return web.json_response(request.app[HUB].view())


@routes.post("/api/orders")
async def order(request: web.Request) -> web.Response:
    return await submit(request, await json_body(request))
