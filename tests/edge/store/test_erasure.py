import shutil
import sqlite3
from contextlib import closing
from datetime import date
from struct import pack

import pytest

from edge.errors import WorkError
from edge.model.accounts import HandOver, Naming
from edge.model.alarms import Alarm
from edge.model.records import Moment, Renaming, StoredValue
from edge.site.model import Storage
from edge.store import erasure
from edge.store.erasure import Erasure
from edge.store.nightly import NightlyBackups
from edge.store.reader import reading
from edge.store.schema import FILE_NAME
from tests.support.accounts import at_s, bill, day, figures, stay, tell
from tests.support.records import running_store, stays_in

NAME, HABIT, TOKEN = "Former Person", "06:47", "the-old-token"
MOVED_S = at_s("2026-02-10T12:00")
AFTER_ID = int(MOVED_S * 1000)
MOVE = [
    StoredValue("habit/A1", None),
    StoredValue(f"link/{TOKEN}", None),
    HandOver("A1", AFTER_ID, 20260210, "Newcomer"),
    stay("2026-02-10T18:00", "2026-02-10T19:00", 700),
]


def erasing(space="A1"):
    return [Erasure(space, AFTER_ID, MOVED_S), StoredValue(f"erased/{space}", [AFTER_ID, MOVED_S])]


def back_up(folder, night):
    return NightlyBackups(folder / FILE_NAME, Storage()).make(date(2026, 2, night), MOVED_S)


@pytest.fixture
def traces(tmp_path):
    """The bytes that tell of the former resident. Stays grow, so that rows move between pages."""
    habit, link = StoredValue("habit/A1", [HABIT]), StoredValue(f"link/{TOKEN}", "A1")
    alarm = Alarm("no_current", "A1", "The car at A1 sleeps.", "", MOVED_S - 9, MOVED_S - 5)
    changes = [*day("2026-01-01"), Naming("A1", NAME), habit, link, alarm]
    found = [NAME.encode(), HABIT.encode(), TOKEN.encode(), b"A1 sleeps"]
    for when in [*(f"2026-01-{number:02}" for number in range(1, 32)), "2026-02-01"]:
        times = [(f"{when}T18:0{n}:07.123", f"{when}T23:0{n}:09.456") for n in range(9)]
        cars = [(*pair, ("A1", "B1", "C1")[n % 3]) for n, pair in enumerate(times)]
        changes += [*day(when), *(stay(came, None, 0, space) for came, _, space in cars)]
        for came, left, space in cars:
            car = stay(came, left, 1234, space)
            changes += [car, Moment(car.id, 0, "waiting", f"story of {space}", 0, 0, 3, 3, 0)]
            found += [pack(">d", car.arrival_s), car.id.to_bytes(6)] * (space == "A1")
    first_id = str(stay("2026-01-01T18:00:07.123", None, 0).id)
    tell(tmp_path, changes, StoredValue("readings/2026-01", {first_id: 5}), day("2026-02-10"))
    return [*found, b"story of A1", first_id.encode()]


def holding(folder, traces):
    files = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    return {path.name for path, data in files.items() if any(trace in data for trace in traces)}


def test_nothing_is_left_in_any_file_but_the_sums(tmp_path, traces):
    shutil.copy(back_up(tmp_path, 9), tmp_path / "backups/nightly-2026-02-01-kept-1.db")
    with running_store(tmp_path) as store:
        store.put(MOVE)
        assert store.wait_written(30)
        back_up(tmp_path, 10)
        before = [bill(tmp_path, month) for month in ("2026-01", "2026-02")]
        assert all(holding(tmp_path, [trace]) for trace in traces)
        for changes in (erasing(), [StoredValue("comes after the scrub", 1)]):
            store.put(changes)
            assert store.wait_written(30)
        assert len(holding(tmp_path, traces)) == 3
        NightlyBackups(store.path, Storage()).follow_erasures()
        assert holding(tmp_path, traces) == set()
    for month, earlier in zip(("2026-01", "2026-02"), before, strict=True):
        earlier["residents"][0]["name"] = None
        assert bill(tmp_path, month) == earlier
    assert figures(bill(tmp_path, "2026-02"), "name") == [(None,), ("Newcomer",)]
    assert [one.space for one in stays_in(tmp_path)].count("A1") == 1
    for backup in (tmp_path / "backups").iterdir():
        with reading(backup, alone=True) as reader:
            assert [one.space for one in reader.stays()].count("B1") == 96


def test_a_stay_that_ran_into_the_open_month_is_still_counted_in_it(tmp_path):
    tell(tmp_path, day("2026-01-31"), stay("2026-01-31T22:00", None, 1000), day("2026-02-01"))
    tell(tmp_path, stay("2026-01-31T22:00", "2026-02-01T07:00", 3000))
    tell(tmp_path, stay("2026-02-01T18:00", "2026-02-01T19:00", 500), day("2026-02-10"), MOVE)
    for _ in range(2):
        tell(tmp_path, erasing())
        assert figures(bill(tmp_path, "2026-02"), "stays", "energy_kwh") == [(2, 2.5), (1, 0.7)]


def test_no_backup_is_kept_for_good_for_erased_stays_even_after_a_renaming(tmp_path, traces):
    back_up(tmp_path, 9)
    tell(tmp_path, MOVE, Renaming({"A1": "B1", "B1": "A1"}), erasing("B1"))
    NightlyBackups(tmp_path / FILE_NAME, Storage(keep_backups=1)).make(date(2026, 2, 11), MOVED_S)
    assert [path.name for path in (tmp_path / "backups").iterdir()] == ["nightly-2026-02-11.db"]
    # Past alarms keep the name that the space had.
    traces.remove(b"A1 sleeps")
    assert not holding(tmp_path / "backups", traces)


def test_a_scrub_that_fails_holds_up_no_record_and_is_made_up_for(tmp_path, traces, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patch, running_store(tmp_path) as store:
        patch.setattr(erasure, "scrub", fail)
        for changes in ([*MOVE, *erasing()], [StoredValue("later", 1)]):
            store.put(changes)
            assert store.wait_written(30)
        assert (store.trouble, store.scrub_trouble) == ("", "database or disk is full")
    with running_store(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        assert erasure.is_scrubbed(connection, erasing()[:1])
    assert not holding(tmp_path, traces)


def test_a_backup_that_cannot_be_erased_from_is_named_and_the_others_are_done(tmp_path, traces):
    back_up(tmp_path, 9)
    (tmp_path / "backups/nightly-2026-02-01.db").write_text("no database" * 100)
    tell(tmp_path, MOVE, erasing())
    with pytest.raises(WorkError, match=r"nightly-2026-02-01\.db: file is not a database"):
        NightlyBackups(tmp_path / FILE_NAME, Storage()).follow_erasures()
    assert not holding(tmp_path / "backups", traces)
