import errno
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

from benchmarks.kills import kill_repeatedly
from edge.api.client import Client
from edge.store import first_read
from edge.store.schema import FILE_NAME
from tests.support.records import failing, overwrite


def test_the_daemon_charges_what_fits_and_records_every_stay(live):
    live.plug("A1", "A2", "A3", "B1")
    live.wait_for(lambda: len(live.charging()) == 3)
    assert live.stop() == 0
    assert live.peak_cars_on_a_line() == 2
    assert sorted(stay.space for stay in live.stored_stays()) == ["A1", "A2", "A3", "B1"]


def test_kill_9_overloads_loses_doubles_and_interrupts_nothing(tmp_path):
    outcome = kill_repeatedly(tmp_path, kills=5, seed=1)
    assert outcome.faults == []
    assert outcome.stays == 12
    assert outcome.requests


def test_a_second_daemon_refuses_the_same_folder_and_the_same_port(live, tmp_path):
    same_folder = live.command("run")
    assert same_folder.returncode == 1
    assert "another chargepark is running on it" in same_folder.stderr
    command = [sys.executable, "-m", "edge", "run", "--config", live.site_file]
    same_port = subprocess.run(
        [*command, "--state-dir", tmp_path], capture_output=True, text=True, timeout=60
    )
    assert same_port.returncode == 1
    assert "another program is using it" in same_port.stderr
    assert not list(tmp_path.iterdir())
    live.plug("A1")
    live.wait_for(live.charging)


def test_a_database_of_a_newer_release_is_refused_untouched(make_live):
    live = make_live()
    live.state_dir.mkdir()
    with closing(sqlite3.connect(live.state_dir / FILE_NAME)) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA user_version = 99")
    before = (live.state_dir / FILE_NAME).read_bytes()
    result = live.command("run")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "newer chargepark" in result.stderr
    assert [path.read_bytes() for path in live.state_dir.iterdir()] == [before]


def test_the_database_is_corrupt_and_the_service_starts_all_the_same(live):
    live.plug("A1", "B1")
    live.wait_for(lambda: len(live.charging()) == 2)
    Client(live.state_dir).order({"action": "request", "space": "A1", "energy_kwh": 33})
    live.stop()
    before = live.stored_stays()
    overwrite(live.state_dir / FILE_NAME, 0, b"\xff" * 1000)
    live.start()
    live.plug("C1")
    live.wait_for(lambda: len(live.charging()) == 3 and "database was damaged" in live.log())
    assert "has the 2 stays" in live.log()
    shutil.rmtree(live.state_dir / "damaged-1")
    live.wait_for(lambda: "Cleared: The database" in live.log())
    *old, new = live.stored_stays()
    assert [(s.id, s.energy_kwh) for s in old] == [(s.id, s.energy_kwh) for s in before]
    assert new.space == "C1"
    assert live.rig.park.outlets["A1"].closings == 1


def test_the_daemon_loads_no_rig_or_plotting_code(make_live, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    live = make_live()
    live.plug("A1")
    live.start()
    live.wait_for(live.charging)
    Client(live.state_dir).view()
    modules = {line.split("|")[-1].strip() for line in live.log().splitlines()}
    assert "edge.api.server" in modules
    assert not modules & {
        "hil.realtime.rig",
        "hil.devices.park",
        "hil.simulation.simulator",
        "matplotlib",
        "rich",
    }


def test_one_io_error_at_the_first_read_raises_an_alarm_and_drops_no_setting(inside, monkeypatch):
    inside.start()
    inside.daemon.hub.submit({"action": "stop", "space": "A1"})
    inside.stop()
    error = OSError(errno.EIO, "Input/output error")
    monkeypatch.setattr(first_read, "reading", failing(first_read.reading, error, 1))
    inside.live.plug("A1", "A2")
    inside.start()
    assert "Input/output error" in inside.alarms()["database_unreadable"].problem
    assert inside.wait_for(inside.live.charging) == {"A2"}
    assert inside.live.rig.park.outlets["A1"].closings == 0
