import csv
import io
import subprocess
import sys
from pathlib import Path

import pytest

from edge.cli import main
from edge.site.writer import site_toml
from edge.store.schema import FILE_NAME
from hil.logs.charging_log import read_log
from hil.realtime.live import live_site
from tests.support.records import (
    finished_stay,
    open_stay,
    overwrite,
    running_store,
    stays_in,
    write,
)

STAYS = [finished_stay(2, space="A1", delivered_wh=1250), open_stay(4, space="B2")]


@pytest.fixture
def place(tmp_path):
    (tmp_path / "site.toml").write_text(site_toml(live_site()))
    return ["--config", str(tmp_path / "site.toml"), "--state-dir", str(tmp_path)]


def test_the_export_is_a_log_that_can_be_replayed(tmp_path, place, capsys):
    write(tmp_path, STAYS)
    assert main(["export", *place]) == 0
    text = capsys.readouterr().out
    gone, parked = csv.DictReader(io.StringIO(text))
    assert (gone["arrival"], gone["delivered_kwh"]) == ("2026-01-12T18:20:01+01:00", "1.25")
    assert (parked["departure"], parked["delivered_kwh"]) == ("", "0.028")
    (tmp_path / "log.csv").write_text(text)
    replayed = read_log(tmp_path / "log.csv", live_site())
    assert [(s.space, s.arrival_s) for s in replayed] == [(s.space, s.arrival_s) for s in STAYS]


def test_a_name_stays_text_in_a_spreadsheet(tmp_path, place, capsys):
    write(tmp_path, [open_stay(1, space="=1+1")])
    main(["export", *place])
    assert not capsys.readouterr().out.splitlines()[1].startswith("=")


@pytest.mark.parametrize("command", ["export", "backup"])
def test_a_missing_or_damaged_database_gets_one_message(tmp_path, place, capsys, command):
    words = [command, *place, *([str(tmp_path / "copy.db")] * (command == "backup"))]
    assert main(words) == 2
    assert "--state-dir" in capsys.readouterr().err
    write(tmp_path, STAYS)
    overwrite(tmp_path / FILE_NAME, 0, bytes(50))
    assert main(words) == 1
    assert "salvages" in capsys.readouterr().err
    assert not (tmp_path / "copy.db").exists()


def test_an_export_to_a_full_disk_says_so(tmp_path, place):
    write(tmp_path, STAYS)
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "edge", "export", *place]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "No space left" in result.stderr


def test_a_backup_of_a_running_store_can_be_restored(tmp_path, place):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    copy = elsewhere / FILE_NAME
    with running_store(tmp_path) as store:
        store.put(STAYS)
        assert store.wait_written(30)
        subprocess.run([sys.executable, "-m", "edge", "backup", copy, *place], check=True)
    assert list(elsewhere.iterdir()) == [copy]
    assert copy.stat().st_mode & 0o077 == 0
    assert write(elsewhere, [open_stay(9)]).last_repair is None
    assert stays_in(elsewhere) == [*STAYS, open_stay(9)]


def test_a_backup_overwrites_nothing(tmp_path, place, capsys):
    write(tmp_path, STAYS)
    assert main(["backup", str(tmp_path / FILE_NAME), *place]) == 2
    assert main(["backup", str(tmp_path / "no" / "folder.db"), *place]) == 2
    assert stays_in(tmp_path) == STAYS
