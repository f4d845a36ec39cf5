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
    """
    CREATE TABLE resident (
        id INTEGER PRIMARY KEY,
        space TEXT NOT NULL,
        after_id INTEGER NOT NULL,
        name TEXT NOT NULL,
        from_day INTEGER NOT NULL,
        until_day INTEGER NOT NULL
    );
    CREATE INDEX resident_by_space ON resident (space, after_id);
    -- What one stay was given on one day.
    CREATE TABLE entry (
        id INTEGER PRIMARY KEY,
        stay INTEGER NOT NULL,
        resident INTEGER NOT NULL,
        day INTEGER NOT NULL,
        new_stays INTEGER NOT NULL,
        wh INTEGER NOT NULL,
        unpriced_wh INTEGER NOT NULL,
        doubtful_wh INTEGER NOT NULL,
        cost_nano INTEGER NOT NULL,
        surcharge_nano INTEGER NOT NULL
    );
    CREATE INDEX entry_by_stay ON entry (stay);
    CREATE INDEX entry_by_day ON entry (day);
    CREATE TABLE month (
        first_day INTEGER PRIMARY KEY,
        terms TEXT NOT NULL,
        checksum INTEGER NOT NULL,
        is_closed INTEGER NOT NULL
    );
    -- What one resident owes for one closed month.
    CREATE TABLE statement (
        id INTEGER PRIMARY KEY,
        resident INTEGER NOT NULL,
        space TEXT NOT NULL,
        name TEXT NOT NULL,
        first_day INTEGER NOT NULL,
        last_day INTEGER NOT NULL,
        stays INTEGER NOT NULL,
        new_stays INTEGER NOT NULL,
        wh INTEGER NOT NULL,
        unpriced_wh INTEGER NOT NULL,
        doubtful_wh INTEGER NOT NULL,
        energy_milli INTEGER NOT NULL,
        surcharge_milli INTEGER NOT NULL,
        fee_milli INTEGER NOT NULL
    );
    -- Its id is never below its stay's, which does for an index and costs no writes.
    CREATE TABLE moment (
        id INTEGER PRIMARY KEY,
        stay INTEGER NOT NULL,
        after_s INTEGER NOT NULL,
        state TEXT NOT NULL,
        reason TEXT NOT NULL,
        offer_a REAL NOT NULL,
        current_a REAL NOT NULL,
        car_kw REAL NOT NULL,
        point_kw REAL NOT NULL,
        delivered_wh INTEGER NOT NULL,
        ran_min INTEGER NOT NULL
    );
    """,
)
VERSION = len(_MIGRATIONS)
# The first format with accounts and timelines.
ACCOUNTS_SINCE = 4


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
