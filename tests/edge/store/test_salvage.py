"""The database is corrupt and the service will not start: set it aside, alarm, salvage, go on."""

import shutil
import time
from random import Random

import pytest

from edge.model.alarms import Alarm
from edge.model.records import StoredValue
from edge.site.model import Storage
from edge.store import store as store_module
from edge.store.reader import reading
from edge.store.schema import FILE_NAME, PAGE_BYTES
from edge.store.store import Store
from tests.support.records import (
    START_S,
    finished_stay,
    minutes,
    open_stay,
    overwrite,
    running_store,
    stays_in,
    write,
)

STAYS = [*map(finished_stay, range(300)), *map(open_stay, range(300, 305))]
# One of them is longer than a page.
SETTINGS = {"welded": ["Ñ7"], "stopped": [f"space {number}" for number in range(400)]}
ALARM = Alarm("kind", "subject", "problem", "remedy", START_S, START_S + 1)
RECORDS = [*STAYS, *(StoredValue(*item) for item in SETTINGS.items()), ALARM, *minutes(50)]
STAYS_A_PAGE = 15


@pytest.fixture
def path(tmp_path):
    write(tmp_path, RECORDS)
    return tmp_path / FILE_NAME


@pytest.mark.parametrize("damaged_bytes", [16, 100, PAGE_BYTES, 2 * PAGE_BYTES])
def test_a_ruined_header_and_root_cost_no_record(path, damaged_bytes):
    overwrite(path, 0, b"\xa5" * damaged_bytes)
    damaged = path.read_bytes()
    store = Store(path.parent, Storage())
    assert store.memory().open_stays == tuple(STAYS[300:])
    assert store.memory().values == SETTINGS
    store.start()
    store.stop()
    assert (store.last_repair.folder / FILE_NAME).read_bytes() == damaged
    assert store.last_repair.saved_stays == len(STAYS)
    with reading(path) as reader:
        assert list(reader.stays()) == STAYS
        assert (reader.values(), reader.alarms(9)) == (SETTINGS, [ALARM])
        assert reader.loads(0) == minutes(50)
    assert write(path.parent, []).last_repair is None


def test_a_bad_page_of_old_stays_is_found_and_costs_only_its_own(path):
    at = path.read_bytes().index("Ñ100".encode()) // PAGE_BYTES * PAGE_BYTES
    overwrite(path, at, bytes(PAGE_BYTES))
    assert write(path.parent, [finished_stay(400)]).last_repair
    saved = stays_in(path.parent)
    assert saved.pop() == finished_stay(400)
    assert len(STAYS) - STAYS_A_PAGE <= len(saved) < len(STAYS)
    assert all(stay in STAYS for stay in saved)


def test_a_flipped_bit_in_a_setting_drops_that_setting(path):
    overwrite(path, path.read_bytes().index(b'"space 3"'), b'"spacf')
    store = write(path.parent, [])
    assert store.last_repair
    assert store.memory().values == {"welded": ["Ñ7"]}


@pytest.mark.parametrize("kept_bytes", [0, 40])
def test_the_log_is_salvaged_when_the_file_is_cut_short(tmp_path, kept_bytes):
    (live := tmp_path / "live").mkdir()
    with running_store(live) as store:
        store.put(RECORDS)
        assert store.wait_written(30)
        after_power_cut = shutil.copytree(live, tmp_path / "copy")
    (after_power_cut / FILE_NAME).write_bytes((live / FILE_NAME).read_bytes()[:kept_bytes])
    assert write(after_power_cut, []).last_repair
    assert stays_in(after_power_cut) == STAYS


@pytest.mark.parametrize("harm", ["header", "everything", "deleted"])
def test_damage_while_running_loses_no_open_stay_or_setting(path, monkeypatch, harm):
    monkeypatch.setattr(store_module, "_RETRY_S", 0.02)
    with running_store(path.parent) as store:
        assert store.wait_written(30)
        if harm == "deleted":
            path.unlink()
        else:
            overwrite(path, 0, bytes(100 if harm == "header" else path.stat().st_size))
        deadline_s = time.monotonic() + 30
        while not store.last_repair:
            assert time.monotonic() < deadline_s
            time.sleep(0.01)
        store.put([finished_stay(300)])
    expected = [finished_stay(300), *STAYS[301:]]
    assert stays_in(path.parent) == (STAYS[:300] if harm == "header" else []) + expected
    assert Store(path.parent, Storage()).memory().values == SETTINGS


def test_random_damage_never_stops_the_store(path, tmp_path):
    whole = path.read_bytes()
    for seed in range(60):
        random, damaged = Random(seed), bytearray(whole)
        for _ in range(3):
            # Past the header, where a changed format number rightly gets the file refused.
            at, size = random.randrange(100, len(whole) - 200), random.choice([1, 8, 200])
            damaged[at : at + size] = random.randbytes(size)
        (folder := tmp_path / str(seed)).mkdir()
        (folder / FILE_NAME).write_bytes(damaged)
        write(folder, [finished_stay(400)])
        saved = stays_in(folder)
        assert finished_stay(400) in saved, seed
        assert len(saved) >= len(STAYS) - 6 * STAYS_A_PAGE, seed
