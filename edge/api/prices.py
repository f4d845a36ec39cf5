"""The operator's route for sending prices. Its body is the document itself."""

from aiohttp import web

from edge.api.handling import body_of, submit
from edge.prices.reader import MOST_SENT_BYTES
from edge.text import decode_text

routes = web.RouteTableDef()


@routes.post("/api/prices")
async def send(request: web.Request) -> web.Response:
    data = await body_of(request.clone(client_max_size=MOST_SENT_BYTES + 1))
    return await submit(request, {"action": "prices", "prices": decode_text(data, "prices")})
