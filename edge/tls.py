"""A server's pair of keys: the page's, or the one that chargers dial."""

import ssl
from asyncio.sslproto import SSLProtocol
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from edge.credentials import unusable
from edge.errors import InputError

# OCPP requires the last two, which Python leaves out.
_CIPHERS = "ECDHE+AESGCM:ECDHE+CHACHA20:ECDHE+AES+SHA256:AES128-GCM-SHA256:AES256-GCM-SHA384"
_RECORD_BYTES = 17 * 1024
_HANDSHAKE_TURNS = 4
# OpenSSL's verdicts.
_OUT_OF_DATE = {9: "is not valid yet by this computer's date", 10: "has expired"}
_DAY_S = 86400
# It is time to renew within this long of the end, or within this share of a short life.
_RENEW_WITHIN_S, _RENEW_WITHIN_SHARE = 14 * _DAY_S, 0.2


class KeyPair(Protocol):
    @property
    def cert_file(self) -> Path | None: ...

    @property
    def key_file(self) -> Path | None: ...


def server_context(pair: KeyPair | None) -> ssl.SSLContext | None:
    """It takes up renewed files at the next handshake, if they are a pair. Raises InputError."""
    if pair is None or pair.cert_file is None:
        return None
    # asyncio keeps a buffer of this size for each connection, and its own takes 256 KiB.
    SSLProtocol.max_size = _RECORD_BYTES
    loaded = _stamps(pair)
    first = current = _load(pair)

    def use_newest(connection: ssl.SSLSocket | ssl.SSLObject, *_: object) -> None:
        nonlocal loaded, current
        if (stamps := _stamps(pair)) != loaded:
            loaded = stamps
            with suppress(InputError):
                current = _load(pair)
        connection.context = current

    first.sni_callback = use_newest
    return first


def trouble_with(pair: KeyPair, now_s: float) -> str:
    """Why the files will not do, now or soon; empty if they will."""
    try:
        certificate = _as_a_client_sees_it(pair)
    except InputError as error:
        return str(error)
    except ssl.SSLCertVerificationError as error:
        verdict = _OUT_OF_DATE.get(error.verify_code)
        return f"{pair.cert_file} {verdict}" if verdict else ""
    except OSError:
        return ""
    from_s, until_s = (ssl.cert_time_to_seconds(certificate[k]) for k in ("notBefore", "notAfter"))
    if until_s - now_s > min(_RENEW_WITHIN_S, _RENEW_WITHIN_SHARE * (until_s - from_s)):
        return ""
    return f"{pair.cert_file} expires on {' '.join(certificate['notAfter'].split())}"


def _load(pair: KeyPair) -> ssl.SSLContext:
    assert pair.cert_file
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(_CIPHERS)
    try:
        # Without a password, OpenSSL would ask the terminal for that of an encrypted key.
        context.load_cert_chain(pair.cert_file, pair.key_file, password="")
    except OSError as error:
        files = f"{pair.cert_file} and {pair.key_file}"
        raise unusable(files, "a certificate and its unencrypted key", error) from error
    return context


def _stamps(pair: KeyPair) -> list[tuple[int, int, int]]:
    try:
        stats = [path.stat() for path in (pair.cert_file, pair.key_file) if path]
    except OSError:
        return []
    return [(each.st_ino, each.st_size, each.st_ctime_ns) for each in stats]


def _as_a_client_sees_it(pair: KeyPair) -> dict[str, str]:
    """By a handshake in memory, since a library that reads certificates would take megabytes."""
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusting.check_hostname = False
    trusting.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    server = _load(pair).wrap_bio(up, down, server_side=True)
    trusting.load_verify_locations(pair.cert_file)
    client = trusting.wrap_bio(down, up)
    for side in (client, server) * _HANDSHAKE_TURNS:
        with suppress(ssl.SSLWantReadError):
            side.do_handshake()
    return {key: str(value) for key, value in (client.getpeercert() or {}).items()}
