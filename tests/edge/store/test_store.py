import sqlite3
import threading
import time
from contextlib import closing
from dataclasses import replace
from math import nan

import pytest

from edge.errors import WorkError
from edge.model.alarms import Alarm
from edge.model.records import Memory, StoredValue
from edge.site.model import Storage
from edge.store import store as store_module
from edge.store.database import Database
from edge.store.first_read import FirstRead
from edge.store.reader import reading
from edge.store.schema import FILE_NAME, VERSION
from edge.store.store import Store
from tests.support.records import (
    START_S,
    finished_stay,
    minutes,
    open_stay,
    running_store,
    stays_in,
    write,
)

DAY_MIN = 1440
YEAR_S = 365 * 86400


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(store_module, "_RETRY_S", 0.02)


def wait_until_written(store):
    deadline_s = time.monotonic() + 30
    while not store.wait_written(1):
        assert time.monotonic() < deadline_s, store.trouble
        time.sleep(0.01)


def test_the_next_start_gets_the_open_stays_and_settings(tmp_path):
    settings = [StoredValue("kept", {"a": [1]}), StoredValue("gone", 1), StoredValue("gone", None)]
    write(tmp_path, [open_stay(1), open_stay(2), finished_stay(2), *settings])
    memory = Store(tmp_path, Storage()).memory()
    assert memory.open_stays == (open_stay(1),)
    assert memory.values == {"kept": {"a": [1]}}
    assert memory.last_stay_id == open_stay(2).id


def test_memory_includes_what_is_not_written_yet(tmp_path):
    write(tmp_path, [open_stay(1), open_stay(2)])
    store = Store(tmp_path, Storage())
    store.put([finished_stay(1), open_stay(3), StoredValue("new", 1)])
    assert store.memory().open_stays == (open_stay(2), open_stay(3))
    assert store.memory().values == {"new": 1}


def test_alarms_of_a_run_that_was_killed_are_closed(tmp_path):
    write(tmp_path, [Alarm("kind", "subject", "problem", "remedy", START_S)])
    write(tmp_path, [])
    with reading(tmp_path / FILE_NAME) as reader:
        assert reader.alarms(5)[0].cleared_s >= START_S


def test_a_newer_database_is_refused_untouched(tmp_path):
    write(tmp_path, [open_stay(1)])
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.execute(f"PRAGMA user_version = {VERSION + 1}")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(WorkError, match="newer chargepark"):
        Store(tmp_path, Storage())
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_record_that_cannot_be_stored_holds_up_no_other(tmp_path, caplog):
    write(tmp_path, [open_stay(1, due_s=nan), StoredValue("odd", object()), open_stay(2)])
    assert stays_in(tmp_path) == [open_stay(2)]
    assert "A Stay cannot be stored" in caplog.text


def test_a_disk_that_hangs_holds_up_no_caller_and_is_reported(tmp_path, monkeypatch):
    hanging, released, real_write = threading.Event(), threading.Event(), Database.write

    def hang(self, changes):
        hanging.set()
        released.wait(30)
        real_write(self, changes)

    monkeypatch.setattr(Database, "write", hang)
    monkeypatch.setattr(store_module, "_STUCK_AFTER_S", 0)
    with running_store(tmp_path) as store:
        assert hanging.wait(30)
        store.put([finished_stay(1)])
        assert not store.wait_written(0.01)
        assert store.trouble == "the disk does not answer"
        released.set()
    assert stays_in(tmp_path) == [finished_stay(1)]


def test_open_stays_that_the_first_read_missed_are_not_doubled(tmp_path, monkeypatch):
    write(tmp_path, [open_stay(1), open_stay(2)])

    with monkeypatch.context() as patch:
        patch.setattr(store_module, "read_first", lambda _: FirstRead(Memory(), is_salvaged=True))
        store = Store(tmp_path, Storage())
    assert store.memory().open_stays == ()
    same_car = open_stay(1, id=open_stay(9).id, delivered_wh=900)
    store.put([same_car])
    store.start()
    store.stop()
    first, left_meanwhile = stays_in(tmp_path)
    assert first == same_car
    assert left_meanwhile.departure_s == open_stay(2).counted_s


def test_logging_wears_the_sd_card_out_unless_it_is_batched(tmp_path, monkeypatch):
    commits, real_write = [], Database.write
    with running_store(tmp_path) as store:
        wait_until_written(store)
        monkeypatch.setattr(Database, "write", lambda s, c: (commits.append(c), real_write(s, c)))
        for sample in minutes(60, START_S + 60):
            store.put([sample])
            wait_until_written(store)
        assert [len(commit) for commit in commits] == [15] * 4


def counts(folder):
    with reading(folder / FILE_NAME) as reader:
        return len(list(reader.stays())), len(reader.alarms(99)), len(reader.loads(-YEAR_S))


def test_records_are_deleted_when_they_have_been_kept_long_enough(tmp_path):
    keep = {"keep_stays_days": 2, "keep_history_days": 1}
    alarm = Alarm("kind", "", "problem", "remedy", START_S, START_S + 1)
    write(tmp_path, [finished_stay(1), open_stay(2), alarm, *minutes(DAY_MIN)], **keep)
    assert counts(tmp_path) == (2, 1, DAY_MIN)
    write(tmp_path, minutes(DAY_MIN, START_S + 86400), **keep)
    assert counts(tmp_path) == (2, 0, DAY_MIN + 1)
    write(tmp_path, minutes(DAY_MIN, START_S + 2 * 86400), **keep)
    assert stays_in(tmp_path) == [open_stay(2)]


def test_stays_are_kept_for_ever_by_default(tmp_path):
    write(tmp_path, [finished_stay(1), *minutes(3 * DAY_MIN)], keep_history_days=1)
    assert counts(tmp_path) == (1, 0, DAY_MIN + 1)


@pytest.mark.parametrize("wrong_s", [0, START_S + 20 * YEAR_S])
def test_a_wrong_date_deletes_nothing(tmp_path, monkeypatch, wrong_s):
    keep = {"keep_stays_days": 2, "keep_history_days": 2}
    write(tmp_path, [finished_stay(1), *minutes(10)], **keep)
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: wrong_s)
        misdated = finished_stay(2, arrival_s=wrong_s, departure_s=wrong_s + 9)
        write(tmp_path, [misdated, *minutes(DAY_MIN, wrong_s)], **keep)
    write(tmp_path, minutes(10, START_S + 600), **keep)
    assert counts(tmp_path) == (2, 0, DAY_MIN + 20)


def test_the_next_start_can_learn_from_each_spaces_last_finished_stays(tmp_path):
    def stay(number, space, days_ago=0):
        plain = replace(finished_stay(number), space=space, car_phases=3, car_limit_a=16.0)
        return replace(plain, id=plain.id - days_ago * 86_400_000, has_filled=True)

    stays = [stay(1, "A", 100), stay(2, "A"), *(stay(number, "B") for number in range(3, 40))]
    write(tmp_path, [*stays, open_stay(50)])
    with reading(tmp_path / FILE_NAME) as reader:
        assert reader.last_finished(START_S) == (stays[1], *stays[-30:])
