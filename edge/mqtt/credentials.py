"""The password and the certificates, read for each connection, so that new ones need no restart."""

import os
import ssl
from pathlib import Path

from edge.errors import InputError
from edge.site.mqtt import Mqtt
from edge.text import read_text

_MOST_PASSWORD_BYTES = 16_384


def read_password(settings: Mqtt) -> str | None:
    """Raises InputError."""
    path = settings.password_file or _systemd_credential("mqtt-password")
    if path is None:
        return None
    text = read_text(path, most_bytes=_MOST_PASSWORD_BYTES)
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) != 1:
        raise InputError(f"{path}: expected one line with the password, found {len(lines)}")
    return lines[0]


def tls_context(settings: Mqtt) -> ssl.SSLContext:
    """Raises InputError."""
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise _unusable(f"{settings.ca_file}", "a certificate", error) from error
    if settings.cert_file:
        key_file = settings.key_file or _systemd_credential("mqtt-key")
        try:
            # Without a password, OpenSSL would ask the terminal for that of an encrypted key.
            context.load_cert_chain(settings.cert_file, key_file, password="")
        except OSError as error:
            files = f"{settings.cert_file} and {key_file}" if key_file else f"{settings.cert_file}"
            raise _unusable(files, "a certificate and its unencrypted key", error) from error
    return context


def _unusable(files: str, expected: str, error: OSError) -> InputError:
    if isinstance(error, ssl.SSLError):
        return InputError(f"{files}: expected {expected} as PEM, found something else")
    return InputError(f"{files}: cannot be read: {error.strerror}")


def _systemd_credential(name: str) -> Path | None:
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(folder, name) if folder and Path(folder, name).exists() else None
