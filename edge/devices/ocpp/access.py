"""A charger's password."""

from base64 import b64decode
from contextlib import suppress
from hmac import compare_digest


def is_logged_in(authorization: str | None, charger_id: str, password: str) -> bool:
    """A key that is set as hexadecimal is sent as text, in either case, or as its bytes."""
    scheme, _, encoded = (authorization or "").partition(" ")
    try:
        given = b64decode(encoded.strip())
    except ValueError:
        return False
    keys = [password.encode()]
    with suppress(ValueError):
        keys += [bytes.fromhex(password), password.upper().encode(), password.lower().encode()]
    logins = (charger_id.encode() + b":" + key for key in keys)
    return scheme.lower() == "basic" and any(compare_digest(given, login) for login in logins)
