"""What logs the daemon in elsewhere. It is read at each use, so that a new one needs no restart."""

import os
import ssl
from pathlib import Path

from edge.errors import InputError
from edge.text import read_text

_MOST_SECRET_BYTES = 16_384


def read_secret(path: Path | None, credential: str, noun: str = "password") -> str | None:
    """From the file, or else from systemd's credential of that name. Raises InputError."""
    path = path or systemd_credential(credential)
    if path is None:
        return None
    text = read_text(path, most_bytes=_MOST_SECRET_BYTES)
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) != 1:
        raise InputError(f"{path}: expected one line with the {noun}, found {len(lines)}")
    return lines[0]


def systemd_credential(name: str) -> Path | None:
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(folder, name) if folder and Path(folder, name).exists() else None


def client_context(ca_file: Path | None) -> ssl.SSLContext:
    """Verifies the server, by default against the system's authorities. Raises InputError."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise unusable(f"{ca_file}", "a certificate", error) from error


def unusable(files: str, expected: str, error: OSError) -> InputError:
    if not isinstance(error, ssl.SSLError):
        return InputError(f"{files}: cannot be read: {error.strerror}")
    is_mismatch = error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED")
    found = "the key of another certificate" if is_mismatch else "something else"
    return InputError(f"{files}: expected {expected} as PEM, found {found}")
