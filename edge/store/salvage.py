"""Sets a damaged database aside, and puts in its place a new one with every row that survived."""

import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

from edge.model.records import Memory
from edge.model.stay import Stay
from edge.store.database import draft_database
from edge.store.files import companions_of, put_in_place
from edge.store.raw_pages import rows_in
from edge.store.rows import (
    FINISHED_AT,
    TABLE_BY_WIDTH,
    Row,
    is_sound,
    stay_of,
    stored_value_of,
    widened,
)


class Repair(NamedTuple):
    cause: str
    # Where the damaged files are now.
    folder: Path
    saved_stays: int
    # Monotonic.
    done_s: float


def salvage_memory(path: Path) -> Memory:
    """Writes nothing, so it works on a full disk too. Raises OSError."""
    open_stays: dict[int, Stay] = {}
    values, last_stay_id = [], 0
    for table, row in _sound_rows(path):
        if table == "setting":
            values.append(stored_value_of(row))
        elif table == "resident":
            last_stay_id = max(last_stay_id, row[2])
        elif table == "stay":
            last_stay_id = max(last_stay_id, row[0])
            if row[FINISHED_AT] is None:
                open_stays[row[0]] = stay_of(row)
    by_id = tuple(stay for _, stay in sorted(open_stays.items()))
    return Memory(open_stays=by_id, values=dict(values), last_stay_id=last_stay_id)


def repair(path: Path, cause: str) -> Repair:
    """Raises OSError or sqlite3.Error, and has then left the damaged files where they were."""
    with draft_database(path) as (draft, connection):
        with connection:
            for table, row in _sound_rows(path):
                connection.execute(f"REPLACE INTO {table} VALUES ({','.join('?' * len(row))})", row)
        saved_stays = connection.execute("SELECT count(*) FROM stay").fetchone()[0]
        connection.close()
        folder = next(f for n in count(1) if not (f := path.with_name(f"damaged-{n}")).exists())
        folder.mkdir()
        for file in (*companions_of(path), path):
            if file.exists():
                file.rename(folder / file.name)
        put_in_place(draft, path)
    return Repair(cause, folder, saved_stays, time.monotonic())


def _sound_rows(path: Path) -> Iterator[tuple[str, Row]]:
    for row in map(widened, rows_in(path) if path.exists() else ()):
        if (table := TABLE_BY_WIDTH.get(len(row))) and is_sound(table, row):
            yield table, row
