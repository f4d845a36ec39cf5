"""The tables. A released migration is never edited: a change is a new entry at the end.

Salvage reads pages without SQLite. So every table has a rowid, and rows.py can tell the tables
apart by their number of columns.

`ran_min` is how many minutes the daemon had run, over all its starts, when a row was finished.
Rows age by that and not by the date, which can be wrong.
"""

import sqlite3
from pathlib import Path

from edge.errors import WorkError

FILE_NAME = "chargepark.db"
# Small, because every commit writes whole pages to the SD card.
PAGE_BYTES = 1024

_MIGRATIONS = (
    """
    CREATE TABLE stay (
        id INTEGER PRIMARY KEY,
        space TEXT NOT NULL,
        arrival_s REAL NOT NULL,
        due_s REAL NOT NULL,
        energy_kwh REAL NOT NULL,
        source TEXT NOT NULL,
        departure_s REAL,
        delivered_wh INTEGER NOT NULL,
        phase TEXT NOT NULL,
        since_s REAL NOT NULL,
        pauses INTEGER NOT NULL,
        priority INTEGER NOT NULL,
        boots INTEGER NOT NULL,
        plugs INTEGER NOT NULL,
        requests INTEGER NOT NULL,
        counter_wh INTEGER NOT NULL,
        counted_s REAL NOT NULL,
        -- Grows in the order in which stays finish; NULL while one is open.
        finished INTEGER,
        ran_min INTEGER
    );
    CREATE INDEX stay_by_finished ON stay (finished);
    CREATE TABLE setting (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL);
    CREATE TABLE alarm (
        kind TEXT NOT NULL,
        subject TEXT NOT NULL,
        problem TEXT NOT NULL,
        remedy TEXT NOT NULL,
        raised_s REAL NOT NULL,
        cleared_s REAL,
        ran_min INTEGER NOT NULL,
        PRIMARY KEY (raised_s, kind, subject)
    );
    CREATE TABLE load (
        time_s INTEGER PRIMARY KEY,
        current_1_a REAL NOT NULL, current_2_a REAL NOT NULL, current_3_a REAL NOT NULL,
        limit_1_a REAL NOT NULL, limit_2_a REAL NOT NULL, limit_3_a REAL NOT NULL,
        ran_min INTEGER NOT NULL
    );
    -- Only ever added to.
    CREATE TABLE firmware_event (
        time_s REAL NOT NULL,
        rollout INTEGER,
        device TEXT NOT NULL,
        event TEXT NOT NULL,
        detail TEXT NOT NULL,
        UNIQUE (time_s, device, event, detail)
    );
    """,
    """
    ALTER TABLE stay ADD COLUMN doubtful_wh INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE stay ADD COLUMN woke_s REAL;
    """,
    """
    ALTER TABLE stay ADD COLUMN car_phases INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE stay ADD COLUMN car_limit_a REAL;
    ALTER TABLE stay ADD COLUMN has_filled INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE stay ADD COLUMN is_due_default INTEGER NOT NULL DEFAULT 0;
    """,
)
VERSION = len(_MIGRATIONS)


def version_of(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise WorkError(
            f"{path} was written by a newer chargepark (format {version}; this one reads up to "
            f"{VERSION}) and has been left untouched. Upgrade, or restore an older backup."
        )
    return version


def migrate(connection: sqlite3.Connection, path: Path) -> None:
    for version in range(version_of(connection, path), VERSION):
        script = _MIGRATIONS[version]
        connection.executescript(f"BEGIN; {script} PRAGMA user_version = {version + 1}; COMMIT;")
