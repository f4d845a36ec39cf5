"""Which space a resident's link reaches, and whether its PIN lets this phone in."""

from aiohttp import web

from edge.api.access import caller
from edge.api.handling import HUB, DeniedError
from edge.api.link_tokens import LINKS
from edge.api.pin_lock import PinLock
from edge.api.stored import STORED
from edge.model.stored_keys import PIN
from edge.rate_limit import RateLimit

PHONE_COOKIE = "chargepark-phone"
_WRONG_LINKS = web.AppKey("wrong_links", RateLimit)


def add_allowances(app: web.Application) -> None:
    app[_WRONG_LINKS] = RateLimit(burst=20, every_s=3)


def own_space(request: web.Request) -> str:
    """Every route under a link begins with this, but for the one that takes the PIN."""
    space = linked_space(request)
    if not is_admitted(request, space):
        raise DeniedError(401, "this page is locked; give its PIN first", "locked")
    return space


def linked_space(request: web.Request) -> str:
    """It may be locked."""
    app, address = request.app, caller(request)
    app[_WRONG_LINKS].check(address)
    space = app[LINKS].space_of(request.match_info["token"])
    if space is None or space not in app[HUB].site.points:
        app[_WRONG_LINKS].spend(address)
        raise DeniedError(
            404, "this link does not work; ask the operator for a new code", "bad_link"
        )
    return space


def is_admitted(request: web.Request, space: str) -> bool:
    """As things are now, so that a stream can ask again before each event."""
    if request.app[LINKS].space_of(request.match_info["token"]) != space:
        return False
    lock = lock_of(request, space)
    return lock is None or lock.admits(request.cookies.get(PHONE_COOKIE, ""))


def lock_of(request: web.Request, space: str) -> PinLock | None:
    stored = request.app[STORED].now().get(PIN + space)
    return PinLock.from_json(stored) if stored else None
