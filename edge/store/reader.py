"""Reads the database, from any thread or process, whether or not the daemon runs."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import fields
from math import inf
from pathlib import Path
from typing import Any

from edge.control.alarms import Alarm
from edge.control.books import PAST_S
from edge.control.records import LoadSample, Memory
from edge.control.stay import Phase, Source, Stay
from edge.planning.model import PastStay
from edge.site.model import Site
from edge.store.schema import version_of

STAY_COLUMNS = tuple(field.name for field in fields(Stay))
_SELECT_STAYS = f"SELECT {', '.join(STAY_COLUMNS)}, finished FROM stay"


@contextmanager
def reading(path: Path) -> Iterator["Reader"]:
    """Raises sqlite3.Error, or WorkError for a newer format. Never changes the database."""
    with closing(_connect(path)) as connection:
        version_of(connection, path)
        yield Reader(connection)


def _connect(path: Path) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?mode=ro"
    connection = sqlite3.connect(uri, uri=True)
    try:
        connection.execute("PRAGMA user_version")
    except sqlite3.OperationalError:
        # Reading a WAL database makes a file beside it, which a full or read-only disk refuses.
        connection.close()
        return sqlite3.connect(f"{uri}&immutable=1", uri=True)
    except sqlite3.DatabaseError:
        connection.close()
        raise
    return connection


class Reader:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def memory(self, site: Site, now_s: float) -> Memory:
        lines = site.space_lines
        recent = self._connection.execute(
            "SELECT space, arrival_s, due_s, energy_kwh FROM stay "
            "WHERE arrival_s BETWEEN ? AND ? ORDER BY arrival_s",
            (now_s - PAST_S, now_s),
        )
        return Memory(
            open_stays=tuple(self._stays("WHERE finished IS NULL ORDER BY id")),
            settings=self.settings(),
            past=tuple(
                PastStay(lines[space], arrival_s, due_s, energy_kwh / site.point_kw * 3600)
                for space, arrival_s, due_s, energy_kwh in recent
                if space in lines
            ),
            last_stay_id=self._connection.execute("SELECT max(id) FROM stay").fetchone()[0] or 0,
        )

    def settings(self) -> dict[str, Any]:
        rows = self._connection.execute("SELECT key, value FROM setting")
        return {key: json.loads(value) for key, value in rows}

    def stays(self) -> Iterator[Stay]:
        """All of them, by arrival."""
        return self._stays("ORDER BY arrival_s, id")

    def newest_stays(self, most: int, space: str | None, before_id: int | None) -> list[Stay]:
        clause = "WHERE id < ? AND space = coalesce(?, space) ORDER BY id DESC LIMIT ?"
        return list(self._stays(clause, inf if before_id is None else before_id, space, most))

    def stays_between(self, from_s: float, until_s: float) -> Iterator[Stay]:
        """Those that were open at any moment of this span."""
        clause = "WHERE arrival_s < ? AND (departure_s IS NULL OR departure_s >= ?)"
        return self._stays(clause, until_s, from_s)

    def finished_after(self, mark: int, most: int) -> list[tuple[int, Stay]]:
        """Stays in the order in which they finished, each with the mark to go on from."""
        query = f"{_SELECT_STAYS} WHERE finished > ? ORDER BY finished LIMIT ?"
        return [(row[-1], _stay(row)) for row in self._connection.execute(query, (mark, most))]

    def loads(self, from_s: float, until_s: float = inf) -> list[LoadSample]:
        query = "SELECT * FROM load WHERE time_s >= ? AND time_s < ? ORDER BY time_s"
        rows = self._connection.execute(query, (from_s, until_s))
        return [LoadSample(row[0], row[1:4], row[4:7]) for row in rows]

    def alarms(self, most: int) -> list[Alarm]:
        """The newest first."""
        query = "SELECT * FROM alarm ORDER BY raised_s DESC LIMIT ?"
        return [Alarm(*row) for row in self._connection.execute(query, (most,))]

    def _stays(self, clause: str, *values: object) -> Iterator[Stay]:
        return map(_stay, self._connection.execute(f"{_SELECT_STAYS} {clause}", values))


def _stay(row: tuple[Any, ...]) -> Stay:
    stay = Stay(**dict(zip(STAY_COLUMNS, row, strict=False)))
    stay.phase, stay.source = Phase(stay.phase), Source(stay.source)
    stay.priority = bool(stay.priority)
    return stay
