"""The database as files on a disk."""

import os
import sqlite3
from pathlib import Path

MAGIC = b"SQLite format 3\0"
# Our statements are sound, so a plain error such as "no such table" is the file's fault too.
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class DamageError(sqlite3.DatabaseError):
    """Damage that SQLite does not notice by itself."""


def is_damage(error: Exception) -> bool:
    """Whether the file's content is at fault, as against the disk being full or out of reach."""
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:
        # These come of text that is not UTF-8, in a row or in SQLite's message about it.
        return isinstance(error, sqlite3.DatabaseError | UnicodeError)
    return code & 0xFF in _DAMAGE


def cause_of(error: Exception) -> str:
    """Without the garbled text that SQLite may quote."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text if text.isascii() and text.isprintable() and len(text) < 80 else "it is garbled"


def size_of(path: Path) -> int | None:
    """None if there is no such file. Any other error is raised as SQLite would raise it."""
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return None
    except OSError as error:
        failure = sqlite3.OperationalError(cause_of(error))
        failure.sqlite_errorcode = sqlite3.SQLITE_IOERR
        raise failure from error


def wal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def companions_of(path: Path) -> list[Path]:
    """The files that SQLite may keep beside a database."""
    return [path.with_name(f"{path.name}-{suffix}") for suffix in ("wal", "shm", "journal")]


def put_in_place(draft: Path, path: Path) -> None:
    """After a power cut, `path` is the whole draft or what it was before."""
    _sync(draft)
    draft.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
