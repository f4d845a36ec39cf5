"""The daemon's Unix socket. Only its own user and root can reach it, and they are the operator."""

import os
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

SOCKET_NAME = "api.sock"
_CREDENTIALS = struct.Struct("iII")


def listen(state_dir: Path) -> socket.socket:
    """The caller holds the folder's lock, so a socket file found there is a dead daemon's."""
    listener = socket.socket(socket.AF_UNIX)
    try:
        with _addresses(state_dir) as (file, spare):
            # The file takes this mode as it is made, so it is never open to others.
            os.fchmod(listener.fileno(), 0o600)
            try:
                Path(file).unlink(missing_ok=True)
                listener.bind(file)
            except OSError:
                listener.bind(spare)
        listener.listen()
    except OSError:
        listener.close()
        raise
    return listener


def remove(state_dir: Path) -> None:
    with suppress(OSError):
        (state_dir / SOCKET_NAME).unlink()


def connect(state_dir: Path, timeout_s: float) -> socket.socket:
    with _addresses(state_dir) as (file, spare):
        with suppress(FileNotFoundError, ConnectionRefusedError):
            return _connect(file, timeout_s)
        connection = _connect(spare, timeout_s)
    # Anybody could have taken the spare name, and must not be handed a password.
    if _peer_user(connection) not in (0, os.geteuid(), state_dir.stat().st_uid):
        connection.close()
        raise ConnectionRefusedError
    return connection


def is_trusted(connection: socket.socket) -> bool:
    """The spare address has no file permissions, so the kernel is asked who is calling."""
    return connection.family == socket.AF_UNIX and _peer_user(connection) in (0, os.geteuid())


@contextmanager
def _addresses(state_dir: Path) -> Iterator[tuple[str, str]]:
    """The socket file, and a spare in the abstract namespace for a full or read-only disk.

    An address holds 108 bytes at most, so the file is named through the open folder.
    """
    folder = os.open(state_dir, os.O_PATH | os.O_DIRECTORY)
    try:
        status = os.fstat(folder)
        spare = f"\0chargepark/{status.st_dev}/{status.st_ino}"
        yield f"/proc/self/fd/{folder}/{SOCKET_NAME}", spare
    finally:
        os.close(folder)


def _connect(address: str, timeout_s: float) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(timeout_s)
    try:
        connection.connect(address)
    except OSError:
        connection.close()
        raise
    return connection


def _peer_user(connection: socket.socket) -> int:
    packed = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    user: int = _CREDENTIALS.unpack(packed)[1]
    return user
