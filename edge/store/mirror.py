"""Brings a copy of the database up to date by writing only the rows that differ.

A whole copy of years of records would take several days' share of an SD card's life each night.
"""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from math import inf
from pathlib import Path

from edge.store.files import DamageError
from edge.store.gaps import mark_as_backup
from edge.store.schema import PAGE_BYTES, migrate

_ROWS_AT_ONCE = 1000
_CACHE_KIB = 256
_STEPS_BETWEEN_LOOKS = 50_000
_DAY_MIN = 1440


class Mirror:
    """Every method may raise sqlite3.Error. In its queries, the database itself is `live`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def has_lost_stays(self, keep_days: int) -> bool:
        """Whether the copy has finished stays that the database lacks, and not for their age."""
        query = """SELECT 1 FROM main.stay AS old
            WHERE finished IS NOT NULL AND NOT EXISTS (SELECT 1 FROM live.stay WHERE id = old.id)
            AND (:keep_min = 0 OR
                ran_min >= (SELECT coalesce(max(ran_min), 0) FROM live.load) - :keep_min)"""
        found = self._connection.execute(query, {"keep_min": keep_days * _DAY_MIN})
        return found.fetchone() is not None

    def catch_up(self, now_s: float, most_bytes: float = inf) -> bool:
        """In one transaction. Returns False if the copy has grown by that much, and lacks more."""
        connection = self._connection
        most_pages = self._pages() + most_bytes / PAGE_BYTES
        query = (
            "SELECT name FROM live.sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
        )
        connection.execute("BEGIN")
        for (table,) in connection.execute(query).fetchall():
            for _ in self._copy_rows(table):
                if self._pages() >= most_pages:
                    connection.commit()
                    return False
        # This commits.
        mark_as_backup(connection, now_s)
        check(connection)
        return True

    def _copy_rows(self, table: str) -> Iterator[None]:
        """Pauses after each batch."""
        execute = self._connection.execute
        columns = [f'"{row[1]}"' for row in execute(f'PRAGMA live.table_info("{table}")')]
        execute(
            f'DELETE FROM main."{table}" AS old '
            f'WHERE NOT EXISTS (SELECT 1 FROM live."{table}" WHERE rowid = old.rowid)'
        )
        names, same = ", ".join(columns), " AND ".join(f"old.{c} IS new.{c}" for c in columns)
        query = f"""REPLACE INTO main."{table}" (rowid, {names})
            SELECT rowid, {names} FROM live."{table}" AS new WHERE rowid > ? AND NOT EXISTS
                (SELECT 1 FROM main."{table}" AS old WHERE old.rowid = new.rowid AND {same})
            ORDER BY rowid LIMIT {_ROWS_AT_ONCE}"""
        batch = execute(query, (-inf,))
        while batch.rowcount >= _ROWS_AT_ONCE:
            yield
            batch = execute(query, (batch.lastrowid,))

    def _pages(self) -> int:
        pages: int = self._connection.execute("PRAGMA main.page_count").fetchone()[0]
        return pages


@contextmanager
def mirroring(database: Path, copy: Path, must_stop: Callable[[], bool]) -> Iterator[Mirror]:
    """Makes the copy if there is none. What is not committed is undone, also after a power cut."""
    if not copy.exists():
        # Readable by its owner alone, since it holds the residents' keys.
        os.close(os.open(copy, os.O_CREAT | os.O_WRONLY, 0o600))
    with closing(_connect(copy, "rw", must_stop)) as connection:
        connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
        # What is deleted from the records must not linger here.
        connection.execute("PRAGMA secure_delete = ON")
        migrate(connection, copy)
        connection.execute("ATTACH ? AS live", (_uri(database, "ro"),))
        connection.execute(f"PRAGMA live.cache_size = -{_CACHE_KIB}")
        yield Mirror(connection)


def check_database(database: Path, must_stop: Callable[[], bool]) -> None:
    with closing(_connect(database, "ro", must_stop)) as connection:
        check(connection)


def check(connection: sqlite3.Connection) -> None:
    if connection.execute("PRAGMA main.quick_check(1)").fetchone()[0] != "ok":
        raise DamageError("database disk image is malformed")


def _connect(path: Path, mode: str, must_stop: Callable[[], bool]) -> sqlite3.Connection:
    connection = sqlite3.connect(_uri(path, mode), uri=True, isolation_level=None)
    connection.set_progress_handler(must_stop, _STEPS_BETWEEN_LOOKS)
    try:
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        connection.execute("PRAGMA temp_store = MEMORY")
    except BaseException:
        connection.close()
        raise
    return connection


def _uri(path: Path, mode: str) -> str:
    return f"{path.resolve().as_uri()}?mode={mode}"
