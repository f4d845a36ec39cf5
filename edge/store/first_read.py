"""Reads what the last run left. An error of the disk is never taken for an empty database."""

import logging
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.errors import WorkError
from edge.model.records import Memory
from edge.store.files import cause_of, is_damage, wal_of
from edge.store.reader import reading
from edge.store.salvage import salvage_memory

_log = logging.getLogger("chargepark")

# Short in all, so that the cars' leases outlast a restart.
_PAUSES_S = (0.1, 0.5, 1.0, 2.0, 4.0)
_CHUNK_BYTES = 1 << 20


class FirstRead(NamedTuple):
    memory: Memory
    # Whether it had to be picked from the pages, without SQLite.
    is_salvaged: bool = False
    # Why the file must be repaired, if it must.
    damage: str = ""
    # An error that went away when the read was tried again.
    passing_error: str = ""


def read_first(path: Path) -> FirstRead:
    """Changes nothing. Raises WorkError if it stays unreadable, or is of a newer release."""
    cause = ""
    for pause_s in (0.0, *_PAUSES_S):
        time.sleep(pause_s)
        try:
            found = _read(path)
        except OSError as error:
            cause = cause_of(error)
            _log.warning("%s cannot be read: %s", path, cause)
        else:
            return found._replace(passing_error=cause or found.passing_error)
    with suppress(OSError):
        # A block that is bad for good costs only its own rows, as other damage does.
        if (memory := salvage_memory(path)).values:
            return FirstRead(memory, is_salvaged=True, damage=cause)
    raise WorkError(
        f"{path}: cannot be read: {cause}. Without its settings a stopped space would charge, so "
        "nothing is started. Check the disk and the file's owner, or restore a backup."
    )


def _read(path: Path) -> FirstRead:
    """Raises OSError."""
    try:
        path.stat()
    except FileNotFoundError:
        return FirstRead(Memory())
    errors: list[Exception] = []
    # SQLite reports some failed reads as damage, so its first word is not believed.
    while len(errors) < 2:
        try:
            with reading(path, alone=True) as reader:
                return FirstRead(
                    reader.memory(), passing_error=cause_of(errors[0]) if errors else ""
                )
        except (sqlite3.Error, UnicodeError) as error:
            errors.append(error)
    # A salvage would skip in silence what cannot be read just now.
    _read_through(path)
    with suppress(FileNotFoundError):
        _read_through(wal_of(path))
    # This also gets past a disk that is too full for SQLite to open the file.
    damage = cause_of(errors[-1]) if is_damage(errors[-1]) else ""
    return FirstRead(salvage_memory(path), is_salvaged=True, damage=damage)


def _read_through(path: Path) -> None:
    with path.open("rb") as file:
        while file.read(_CHUNK_BYTES):
            pass
