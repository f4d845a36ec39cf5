import shutil
import sqlite3
from contextlib import closing
from datetime import date, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from edge.daemon import upkeep
from edge.errors import WorkError
from edge.model.alarms import Alarm
from edge.model.records import StoredValue
from edge.site.model import Storage
from edge.store import nightly
from edge.store.gaps import BACKUP_MARK
from edge.store.nightly import NightlyBackups, night_of
from edge.store.reader import reading
from edge.store.schema import FILE_NAME
from tests.support.records import finished_stay, minutes, open_stay, overwrite, write
from tests.support.served import serving


@pytest.fixture
def state(tmp_path):
    write(tmp_path, [*map(finished_stay, range(2500)), open_stay(2500), StoredValue("a", 1)])
    return tmp_path


def back_up(state, day, must_stop=lambda: False, **storage):
    backups = NightlyBackups(state / FILE_NAME, Storage(**storage), must_stop)
    return backups.make(date(2026, 1, day), 1000.0 * day)


def names(state):
    return sorted(path.name.removeprefix("nightly-2026-") for path in (state / "backups").iterdir())


def rows(path):
    with closing(sqlite3.connect(path)) as connection:
        return sorted(line for line in connection.iterdump() if BACKUP_MARK not in line)


def test_each_backup_is_the_whole_database_of_its_night_and_a_few_are_kept(state):
    seen = {}
    for day in range(1, 7):
        alarm = Alarm("kind", "", "problem", "remedy", 5.0, day if day % 2 else None)
        values = StoredValue("a", day if day % 2 else None), StoredValue(f"b{day}", day)
        stays = finished_stay(2499 + day), open_stay(2500 + day)
        write(state, [*stays, *values, alarm, *minutes(30, 86400 * day)])
        seen[back_up(state, day)] = day, rows(state / FILE_NAME)
    assert names(state) == ["01-04.db", "01-05.db", "01-06.db"]
    for path, (day, expected) in list(seen.items())[3:]:
        assert rows(path) == expected and path.stat().st_mode & 0o077 == 0
        with reading(path, alone=True) as reader:
            assert reader.values()[BACKUP_MARK] == 1000 * day
    back_up(state, 7, keep_backups=1)
    assert names(state) == ["01-07.db"]


def test_a_night_changes_only_a_few_pages(state):
    before = back_up(state, 1, keep_backups=1).read_bytes()
    write(state, [finished_stay(2500)])
    after = back_up(state, 2, keep_backups=1).read_bytes()
    pages = range(0, len(after), 1024)
    assert len(pages) > 200
    assert sum(before[at : at + 1024] != after[at : at + 1024] for at in pages) < 10


def test_a_further_backup_grows_over_several_nights_while_the_first_stays_fresh(state, monkeypatch):
    monkeypatch.setattr(nightly, "GROWS_BY_BYTES", 10_000)
    listings = [back_up(state, day) and names(state) for day in (1, 2, 3, 4)]
    assert listings[1:] == [
        ["01-02.db", "nightly.draft"],
        ["01-03.db", "nightly.draft"],
        ["01-03.db", "01-04.db"],
    ]
    assert rows(state / "backups/nightly-2026-01-04.db") == rows(state / FILE_NAME)


def test_a_lost_database_does_not_wipe_its_backups(state):
    expected = rows(back_up(state, 1, keep_backups=1))
    (state / FILE_NAME).unlink()
    write(state, [finished_stay(9000)])
    for day in (2, 3):
        back_up(state, day, keep_backups=1, keep_stays_days=30)
    assert names(state) == ["01-01-kept-1.db", "01-03.db"]
    assert rows(state / "backups/nightly-2026-01-01-kept-1.db") == expected


def test_stays_that_are_deleted_for_their_age_leave_the_backups_too(state):
    back_up(state, 1, keep_backups=1)
    write(state, minutes(3000), keep_stays_days=1)
    path = back_up(state, 2, keep_backups=1, keep_stays_days=1)
    assert names(state) == ["01-02.db"] and "Ñ17".encode() not in path.read_bytes()


def test_a_damaged_database_is_not_copied_and_a_damaged_backup_is_replaced(state):
    overwrite(back_up(state, 1, keep_backups=1), 50_176, b"\xff" * 4096)
    expected = rows(path := back_up(state, 2, keep_backups=1))
    assert expected == rows(state / FILE_NAME)
    overwrite(state / FILE_NAME, 50_176, b"\xff" * 4096)
    with pytest.raises(WorkError, match="the records cannot be read"):
        back_up(state, 3, keep_backups=1)
    assert rows(path) == expected


def test_a_backup_that_is_broken_off_leaves_the_old_one_whole(state):
    expected = rows(path := back_up(state, 1, keep_backups=1))
    write(state, [finished_stay(number, pauses=1) for number in range(2500)])
    with pytest.raises(WorkError, match="interrupted"):
        back_up(state, 2, path.with_name(f"{path.name}-journal").exists, keep_backups=1)
    assert names(state) == ["01-01.db"] and rows(path) == expected


def test_the_last_room_on_a_disk_is_left_to_the_records(state, monkeypatch):
    back_up(state, 1)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50_100_000))
    back_up(state, 2)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=9_000_000))
    with pytest.raises(WorkError, match="50 MB must be free, and 9 MB are"):
        back_up(state, 3)
    assert names(state) == ["01-02.db"]


def test_a_backup_of_a_wrong_date_is_the_first_to_be_renewed(state):
    for day in (1, 30, 2):
        back_up(state, day, keep_backups=2)
    assert names(state) == ["01-01.db", "01-02.db"]


@pytest.mark.parametrize(("hour", "day"), [(2, 28), (4, 29), (14, 29)])
def test_the_night_turns_in_the_small_hours(hour, day):
    zone = ZoneInfo("Europe/Oslo")
    assert night_of(datetime(2026, 3, 29, hour - 1, 30, tzinfo=zone).timestamp(), zone).day == day


def test_the_daemon_catches_up_by_day_and_tells_of_a_missing_folder(tmp_path, monkeypatch, capsys):
    for name in ("LOOK_EVERY_S", "BACKUP_AFTER_S", "_RETRY_S"):
        monkeypatch.setattr(upkeep, name, 0.2)
    with serving(storage=Storage(backup_folder=tmp_path / "stick")) as park:
        park.plug("A1")
        hub, wait_for = park.daemon.hub, park.live.wait_for
        wait_for(lambda: [one for one in hub.alarms() if "No such file" in one["problem"]])
        assert hub.store.wait_written(30)
        (tmp_path / "stick").mkdir()
        wait_for(lambda: park.client.view()["backups"]["nights"] and not hub.alarms())
        assert park.command("status") == 0 and "Backups: 1, the newest" in capsys.readouterr().out
        park.close()
        (backup,) = (tmp_path / "stick").iterdir()
        shutil.rmtree(park.live.state_dir)
        park.live.state_dir.mkdir()
        shutil.copy(backup, park.live.state_dir / FILE_NAME)
        assert [stay.space for stay in park.live.stored_stays()] == ["A1"]
        park.start()
        park.daemon.tick()
        assert "backup_restored" in [one["kind"] for one in park.daemon.hub.alarms()]


def test_a_database_that_has_lost_a_table_costs_no_backup(state):
    expected = rows(path := back_up(state, 1, keep_backups=1))
    with closing(sqlite3.connect(state / FILE_NAME)) as connection:
        connection.execute("DROP TABLE load")
    with pytest.raises(WorkError, match="no such table"):
        back_up(state, 2, keep_backups=1)
    assert rows(path) == expected
