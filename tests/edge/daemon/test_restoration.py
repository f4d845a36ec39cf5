import re
import shutil
import subprocess
from datetime import datetime
from pathlib import Path

import pytest

from edge.api.client import Client
from edge.cli import main
from edge.daemon import running_site
from edge.site.writer import site_toml
from edge.store.schema import FILE_NAME

SPAN = r"from 2026-01-31 12:0\d to 2026-02-03 09:0\d"


def boot_at(inside, computer, text):
    inside.stop()
    computer.boots += 1
    set_date(computer, text)
    inside.start()


def set_date(computer, text):
    computer.error_s += datetime.fromisoformat(f"{text}+01:00").timestamp() - computer.date_s()


@pytest.fixture
def restored(inside, computer, tmp_path):
    """A stopped daemon, whose folder holds a backup of 31 January."""
    folder, site_file = inside.live.state_dir, tmp_path / "site.toml"
    site_file.write_text(site_toml(inside.site))
    boot_at(inside, computer, "2026-01-31T12:00")
    assert inside.daemon.hub.store.wait_written(30)
    place = ["--config", str(site_file), "--state-dir", str(folder)]
    assert main(["backup", str(tmp_path / "copy.db"), *place]) == 0
    boot_at(inside, computer, "2026-02-01T12:00")
    assert not inside.alarms()
    inside.stop()
    shutil.rmtree(folder)
    folder.mkdir()
    shutil.copy(tmp_path / "copy.db", folder / FILE_NAME)
    return inside


def notes(inside):
    client = Client(inside.live.state_dir)
    months = ("2025-12", "2026-01", "2026-02", "2026-03")
    found = {month: client.call("GET", f"/api/billing/{month}")["note"] for month in months}
    return {month: note for month, note in found.items() if note}


def test_the_operator_is_told_what_a_restored_backup_lacks(restored, computer):
    for date in ("2026-02-03T09:00", "2026-02-09T09:00"):
        boot_at(restored, computer, date)
        problem = restored.alarms()["backup_restored"].problem
        assert re.search(f"{SPAN}.*2026-01 to 2026-02.*revoked.*settings", problem)
    boot_at(restored, computer, "2026-03-20T09:00")
    assert not restored.alarms()
    assert notes(restored).keys() == {"2026-01", "2026-02"}
    assert all(re.search(SPAN, note) for note in notes(restored).values())


def test_the_span_follows_a_date_that_is_corrected_after_the_restore(restored, computer):
    boot_at(restored, computer, "2025-06-01T09:00")
    assert notes(restored).keys() == {"2026-01"}
    restored.stop()
    restored.start()
    set_date(computer, "2026-02-03T09:01")
    assert re.search(r"to 2026-02-03 09:0\d", restored.alarms()["backup_restored"].problem)
    boot_at(restored, computer, "2025-06-01T09:00")
    set_date(computer, "2026-03-20T09:00")
    restored.daemon.tick()
    assert notes(restored).keys() == {"2026-01", "2026-02"}


def test_the_books_are_told_until_the_counters_have_been_read(restored, monkeypatch):
    told, real_hub = [], running_site.ControllerHub
    monkeypatch.setattr(
        running_site, "ControllerHub", lambda *a: told.append(a[-1].is_restored) or real_hub(*a)
    )
    restored.start()
    restored.stop()
    restored.start()
    restored.wait_for(lambda: "has_old_counters" not in restored.daemon.hub.store.memory().values)
    restored.stop()
    restored.start()
    assert told == [True, True, False]


def test_the_manuals_restore_works_again_and_again_and_overwrites_nothing(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/install.md").read_text()
    steps = manual.partition("## Restore")[2].split("```")[1].removeprefix("sh")
    steps = steps.replace("/var/lib/", f"{tmp_path}/").replace("-o chargepark -g chargepark", "")

    def restore():
        script = f'sudo() {{ [ "$1" = systemctl ] || "$@"; }}\n{steps}'
        return subprocess.run(["sh", "-c", script], cwd=tmp_path).returncode

    for content in "123":
        (tmp_path / "BACKUP.db").write_text(content)
        assert restore() == 0
    (tmp_path / "BACKUP.db").unlink()
    assert restore() != 0
    assert (tmp_path / "chargepark" / FILE_NAME).read_text() == "3"
    assert sorted(path.read_text() for path in tmp_path.glob(f"*/{FILE_NAME}")) == ["1", "2", "3"]


def test_what_a_counter_gained_since_the_backup_is_set_aside_and_not_billed_again(
    inside, computer, tmp_path
):
    folder, site_file = inside.live.state_dir, tmp_path / "site.toml"
    site_file.write_text(site_toml(inside.site))
    boot_at(inside, computer, "2026-01-31T12:00")
    inside.live.plug("A1")
    inside.wait_for(lambda: "A1" in inside.stays())
    inside.stop()
    place = ["--config", str(site_file), "--state-dir", str(folder)]
    assert main(["backup", str(tmp_path / "copy.db"), *place]) == 0
    shutil.rmtree(folder)
    folder.mkdir()
    shutil.copy(tmp_path / "copy.db", folder / FILE_NAME)
    outlet = inside.live.rig.park.outlets["A1"]
    outlet.miscounted_wh += 20_000
    inside.live.in_rig(outlet.update)
    boot_at(inside, computer, "2026-02-03T09:00")
    inside.wait_for(lambda: inside.stays()["A1"].doubtful_wh)
    assert inside.alarms().keys() == {"backup_restored"}
    row = Client(folder).call("GET", "/api/billing/2026-02")["spaces"][0]
    assert row["doubtful_kwh"] == pytest.approx(20, abs=1) and row["energy_kwh"] < 1
