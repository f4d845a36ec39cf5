import errno
import os
import sqlite3
from pathlib import Path

import pytest

from edge.errors import WorkError
from edge.model.records import StoredValue
from edge.site.model import Storage
from edge.store import first_read
from edge.store.schema import FILE_NAME
from edge.store.store import Store
from tests.support.records import failing, open_stay, running_store, write

SETTINGS = {"stopped": ["A1"]}
IO_ERROR = OSError(errno.EIO, os.strerror(errno.EIO))


@pytest.fixture(autouse=True)
def _stored(tmp_path, monkeypatch):
    monkeypatch.setattr(first_read, "_PAUSES_S", (0, 0, 0))
    write(tmp_path, [open_stay(1), StoredValue("stopped", ["A1"])])


@pytest.mark.parametrize(
    ("error", "times"),
    [(IO_ERROR, 1), (IO_ERROR, 3), (sqlite3.DatabaseError("database disk image is malformed"), 1)],
)
def test_an_error_that_passes_costs_nothing(tmp_path, monkeypatch, error, times):
    monkeypatch.setattr(first_read, "reading", failing(first_read.reading, error, times))
    store = write(tmp_path, [])
    assert (store.memory().values, store.memory().open_stays) == (SETTINGS, (open_stay(1),))
    assert store.first_read_error in str(error) and store.first_read_error
    assert store.last_repair is None


def test_settings_in_a_log_that_is_out_of_reach_for_a_moment_are_not_missed(tmp_path, monkeypatch):
    with running_store(tmp_path) as earlier:
        earlier.put([StoredValue("stopped", ["A1", "A2"])])
        assert earlier.wait_written(30)
        real_stat, bad_stat = Path.stat, failing(Path.stat, IO_ERROR, 1)
        monkeypatch.setattr(
            Path,
            "stat",
            lambda path, **how: (bad_stat if path.name.endswith("-wal") else real_stat)(
                path, **how
            ),
        )
        assert Store(tmp_path, Storage()).memory().values == {"stopped": ["A1", "A2"]}


def test_a_database_that_stays_unreadable_is_refused_untouched(tmp_path, monkeypatch):
    before = (tmp_path / FILE_NAME).read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(first_read, "reading", failing(None, IO_ERROR, 99))
        patch.setattr(os, "pread", failing(None, IO_ERROR, 9999))
        with pytest.raises(WorkError, match=r"Input/output error.*stopped space would charge"):
            Store(tmp_path, Storage())
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_block_that_stays_bad_is_damage_and_the_settings_are_salvaged(tmp_path, monkeypatch):
    monkeypatch.setattr(first_read, "reading", failing(None, IO_ERROR, 99))
    store = write(tmp_path, [])
    assert store.memory().values == SETTINGS
    assert store.last_repair.cause == "Input/output error"
