"""What the nightly backups write, at 180 spaces with a stay in each every night.

`python -m benchmarks.backups --years 10` begins with that many years of stays and no backup.
"""

import argparse
import resource
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from edge.model.accounts import RATE, TODAY, Rate, Today
from edge.model.calendar import day_at
from edge.model.money import Terms
from edge.model.records import LoadSample, Moment, StoredValue
from edge.model.stay import Phase, Stay
from edge.site.model import Storage
from edge.store.database import Change, Database, create_database
from edge.store.files import put_in_place
from edge.store.nightly import NightlyBackups, night_of
from edge.store.schema import FILE_NAME, PAGE_BYTES

_DAY_S, _SPACES = 86400, 180
_START_S = 1_768_237_200
_MOMENTS = 15
_TERMS = Terms(300_000, True, 50_000, 10_000, True, "EUR", 2)


def records_of(day: int, *, has_history: bool) -> Iterator[Change]:
    """Each stay takes energy before and after midnight. Days run from 17:00 UTC."""
    random, from_s = Random(day), _START_S + day * _DAY_S
    stays = [_stay(number, from_s, random) for number in range(_SPACES)]
    yield StoredValue(RATE, Rate(from_s, [random.randrange(500_000), _TERMS.surcharge_micro], {}))
    yield from (replace(s, departure_s=None, delivered_wh=s.delivered_wh // 3) for s in stays)
    yield today_at(from_s + _DAY_S)
    yield from stays
    if not has_history:
        return
    for stay in stays:
        yield StoredValue(f"stands in for what is booked at {stay.space}", [day, stay.due_s])
        for number in range(_MOMENTS):
            yield Moment(stay.id, 900 * number, "waiting", "line_full", 16, 15.8, 3.68, 3.68, 999)
    for minute in range(_DAY_S // 60):
        currents_a = tuple(round(random.uniform(0, 320), 1) for _ in range(3))
        yield LoadSample(from_s + 60 * minute, currents_a, (320.0,) * 3)


def today_at(time_s: float) -> StoredValue:
    spaces = [f"P{number:03}" for number in range(_SPACES)]
    return StoredValue(TODAY, Today(day_at(time_s, UTC), "UTC", _TERMS, spaces, True, False))


def fill(database: Database, days: int) -> None:
    database.write([today_at(_START_S)])
    for day in range(days):
        database.write(records_of(day, has_history=days - day <= Storage().keep_history_days))


def _stay(number: int, from_s: float, random: Random) -> Stay:
    arrival_s = from_s + 100 * number + random.random()
    leaves_s = arrival_s + random.uniform(9, 14) * 3600
    return Stay(
        id=int(arrival_s * 1000),
        space=f"P{number:03}",
        arrival_s=arrival_s,
        due_s=leaves_s,
        departure_s=leaves_s,
        energy_kwh=random.uniform(5, 20),
        delivered_wh=random.randrange(5000, 20000),
        phase=Phase.GONE,
        since_s=arrival_s,
        counted_s=leaves_s,
        counter_wh=random.randrange(65536),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=10)
    parser.add_argument("--nights", type=int, default=4, help="to measure, at the start and later")
    parser.add_argument("--dir", type=Path, default=Path(), help="a folder on a real disk")
    arguments, storage = parser.parse_args(), Storage()
    days = round(arguments.years * 365)
    with TemporaryDirectory(dir=arguments.dir) as name:
        path = Path(name, FILE_NAME)
        create_database(path)
        database, backups = Database(path), NightlyBackups(path, storage)
        fill(database, days)
        print(f"The database has {path.stat().st_size / 1e6:.0f} MB.")
        print("night  backups  written, MB  took, s")
        for night in range(1, 2 * arguments.nights + storage.keep_backups + 1):
            day = days + night - 1
            database.write(records_of(day, has_history=True))
            database.prune(storage)
            if night == arguments.nights + 1:
                _skip_the_growing(backups, storage)
            now_s = _START_S + (day + 1) * _DAY_S
            before, started_s = written_bytes(), time.monotonic()
            backups.make(night_of(now_s, UTC), now_s)
            written_mb, took_s = (written_bytes() - before) / 1e6, time.monotonic() - started_s
            print(f"{night:5}  {len(backups.nights()):7}  {written_mb:11.2f}  {took_s:7.1f}")
        database.close()


def written_bytes() -> int:
    """As the kernel hands them to the disk."""
    return 512 * resource.getrusage(resource.RUSAGE_SELF).ru_oublock


def _skip_the_growing(backups: NightlyBackups, storage: Storage) -> None:
    """Copies stand in for the further backups, which take weeks to grow."""
    nights = backups.nights()
    newest = backups.folder / f"nightly-{nights[-1]}.db"
    for number in range(len(nights), storage.keep_backups):
        copy = backups.folder / f"nightly-2000-01-{number:02}.db"
        draft = copy.with_suffix(".copy")
        # Page by page, as SQLite writes. The kernel would keep larger writes in larger pieces,
        # and count a whole piece for each page that changes later.
        with newest.open("rb") as source, draft.open("wb", buffering=0) as target:
            shutil.copyfileobj(source, target, PAGE_BYTES)
        put_in_place(draft, copy)


if __name__ == "__main__":
    main()
