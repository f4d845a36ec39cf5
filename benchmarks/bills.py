"""How long bills and answers take over ten years of stays, one a night in each of 180 spaces.

`python -m benchmarks.bills` also times erasing a resident, and the first start on an older format.
"""

import argparse
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.backups import fill, written_bytes
from edge.model.accounts import TODAY, HandOver
from edge.model.calendar import Month, day_at, days_later
from edge.model.records import StoredValue
from edge.model.stored_keys import ERASED
from edge.reports.bills import Period, describe_bill, make_bill
from edge.reports.spreadsheets import bill_csv
from edge.reports.statements import statements_html
from edge.reports.stays import explained, find_stays
from edge.reports.words import Words
from edge.store.database import Database, create_database
from edge.store.erasure import Erasure
from edge.store.reader import Reader, reading
from edge.store.schema import FILE_NAME
from hil.model.small_site import small_site

_SITE, _SPACE = small_site(timezone="UTC"), "P017"


def time_reading(path: Path) -> None:
    with reading(path) as reader:
        accounts, (newest,) = reader.accounts(), reader.newest_stays(1, None, None)
        resident, now_s = accounts.present_resident(_SPACE), newest.due_s
    assert resident
    whole = Period(days_later(accounts.first_month.first_day, 19), accounts.today.day)
    month = Period.of(Month.of(days_later(accounts.open_day, -1)))

    def as_csv(reader: Reader, period: Period) -> str:
        bill = make_bill(reader.accounts(), period, reader.values(), _SITE.zone)
        return bill_csv(describe_bill(bill, _SITE.zone))

    def as_statements(reader: Reader, period: Period) -> str:
        accounts = reader.accounts()
        return statements_html(accounts, make_bill(accounts, period, {}, _SITE.zone), "", Words())

    def own_page(reader: Reader) -> object:
        stays = explained(reader, reader.stays_after(_SPACE, 0, 14), _SITE, now_s, Words())
        return stays, make_bill(reader.accounts(), whole, {}, _SITE.zone, resident.id)

    queries: dict[str, Callable[[Reader], object]] = {
        f"CSV of {whole}": lambda reader: as_csv(reader, whole),
        "its statements": lambda reader: as_statements(reader, whole),
        f"CSV of {month}": lambda reader: as_csv(reader, month),
        "that month's statements": lambda reader: as_statements(reader, month),
        "a resident's costs and stays": own_page,
        "why, for a day": lambda reader: explained(
            reader, find_stays(reader, _SITE, _SPACE, "tuesday", now_s), _SITE, now_s, Words()
        ),
    }
    for name, query in queries.items():
        started_s, used_s = time.monotonic(), time.process_time()
        with reading(path) as reader:
            query(reader)
        took_s, used_s = time.monotonic() - started_s, time.process_time() - used_s
        print(f"{name:40} {took_s:6.2f} s, {used_s:.2f} s of CPU", flush=True)


def time_writing(path: Path) -> None:
    with reading(path) as reader:
        today, (newest,) = reader.values()[TODAY], reader.newest_stays(1, None, None)
    after_id, now_s = newest.id + 1, newest.due_s

    def erase(database: Database) -> None:
        moved = HandOver(_SPACE, after_id, day_at(now_s, _SITE.zone), "")
        mark = StoredValue(ERASED + _SPACE, [after_id, now_s])
        database.write([moved, Erasure(_SPACE, after_id, now_s), mark])
        assert database.scrub()

    def timed(name: str, work: Callable[[Database], None]) -> None:
        before, started_s = written_bytes(), time.monotonic()
        with closing(Database(path)) as database:
            work(database)
        took_s, written_mb = time.monotonic() - started_s, (written_bytes() - before) / 1e6
        print(f"{name:40} {took_s:6.1f} s, {written_mb:.0f} MB written", flush=True)

    timed("erasing a resident", erase)
    with closing(sqlite3.connect(path)) as connection, connection:
        for table in ("entry", "statement", "month", "resident"):
            connection.execute(f"DELETE FROM {table}")
    timed("accounts for an older format", lambda one: one.write([StoredValue(TODAY, today)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=10)
    parser.add_argument("--dir", type=Path, default=Path(), help="a folder on a real disk")
    arguments = parser.parse_args()
    with TemporaryDirectory(dir=arguments.dir) as name:
        create_database(path := Path(name, FILE_NAME))
        with closing(Database(path)) as database:
            fill(database, round(arguments.years * 365))
        print(f"The database has {path.stat().st_size / 1e6:.0f} MB.")
        time_reading(path)
        time_writing(path)


if __name__ == "__main__":
    main()
