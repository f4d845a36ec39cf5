"""A charger's password, and the server's certificate."""

import ssl
from base64 import b64decode
from contextlib import suppress
from hmac import compare_digest

from edge.errors import InputError
from edge.site.ocpp import Ocpp

# OCPP requires the last two, which Python leaves out.
_CIPHERS = "ECDHE+AESGCM:ECDHE+CHACHA20:ECDHE+AES+SHA256:AES128-GCM-SHA256:AES256-GCM-SHA384"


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


def tls_context(settings: Ocpp | None) -> ssl.SSLContext | None:
    """Raises InputError."""
    if settings is None or settings.cert_file is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(_CIPHERS)
    files = f"{settings.cert_file} and {settings.key_file}"
    try:
        # Without a password, OpenSSL would ask the terminal for that of an encrypted key.
        context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except ssl.SSLError as error:
        is_mismatch = error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED")
        found = "the key of another certificate" if is_mismatch else "something else"
        raise InputError(
            f"{files}: expected a certificate and its unencrypted key as PEM, found {found}"
        ) from error
    except OSError as error:
        raise InputError(f"{files}: cannot be read: {error.strerror}") from error
    return context
