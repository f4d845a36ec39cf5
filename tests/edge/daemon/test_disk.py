"""A disk that really is full or read-only: a small tmpfs that only the daemon can see."""

import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from edge.api.client import Client


class SmallDisk:
    def __init__(self, live, holder):
        self.live = live
        self.enter = ["nsenter", f"-t{holder.pid}", "-U", "-m", "--preserve-credentials"]
        self.folder = Path(f"/proc/{holder.pid}/root{live.state_dir}")

    def fill(self):
        with suppress(OSError):
            (self.folder / "filler").write_bytes(bytes(2 << 20))

    def free(self):
        (self.folder / "filler").unlink()

    def remount(self, mode):
        subprocess.run(
            [*self.enter, "mount", "-o", f"remount,{mode}", self.live.state_dir], check=True
        )

    def exported(self):
        """Each stay's space, and whether it has ended."""
        result = self.live.command("export")
        assert result.returncode == 0, result.stderr
        rows = [line.split(",") for line in result.stdout.splitlines()[1:]]
        return sorted((row[0], bool(row[3])) for row in rows)


@pytest.fixture
def disk(make_live, monkeypatch):
    live = make_live()
    live.state_dir.mkdir()
    script = 'mount -t tmpfs -o size=1m none "$0" && echo mounted && cat'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, live.state_dir]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("this computer allows no user namespaces")
        disk, python = SmallDisk(live, holder), live.folder / "python"
        python.write_text(f'#!/bin/sh\nexec {shlex.join([*disk.enter, sys.executable])} "$@"\n')
        python.chmod(0o755)
        monkeypatch.setattr(sys, "executable", str(python))
        yield disk
        live.stop()


def hand_over(live):
    live.wait_for(lambda: live.charging() == {"A1", "A2"})
    live.plug("A3")
    live.unplug("A1")
    live.wait_for(lambda: live.charging() == {"A2", "A3"} and "cannot be saved" in live.log())


def assert_all_is_saved_at_last(disk):
    live = disk.live
    live.wait_for(lambda: "Cleared: Records cannot be saved" in live.log())
    assert disk.exported() == [("A1", True), ("A2", False), ("A3", False)]
    assert live.log().count("Alarm:") == 1
    assert live.peak_cars_on_a_line() == 2
    assert live.rig.park.outlets["A2"].closings == 1


def test_a_disk_that_fills_up_loses_nothing_even_over_a_reload(disk):
    live = disk.live
    live.plug("A1", "A2")
    live.start()
    live.wait_for(lambda: len(live.charging()) == 2)
    disk.fill()
    # The first few may still fit into blocks that the database already has.
    order = {"action": "request", "space": "A2", "energy_kwh": 44}
    orders = (order | {"due": f"07:{minute:02}"} for minute in range(60))
    assert any("not saved yet" in Client(disk.folder).order(one) for one in orders)
    hand_over(live)
    live.reload()
    live.wait_for(lambda: live.log().count("cannot be saved") == 2)
    disk.free()
    live.wait_for(lambda: "Cleared: Records cannot be saved" in live.log())
    assert disk.exported() == [("A1", True), ("A2", False), ("A3", False)]
    assert ",44.0," in live.command("export").stdout


def test_a_first_start_on_a_full_disk(disk):
    disk.fill()
    disk.live.plug("A1", "A2")
    disk.live.start()
    hand_over(disk.live)
    disk.free()
    assert_all_is_saved_at_last(disk)


def test_a_restart_on_a_read_only_disk_after_a_power_cut(disk):
    live = disk.live
    live.plug("A1", "A2")
    live.start()
    live.wait_for(lambda: len(live.charging()) == 2)
    Client(disk.folder).order({"action": "request", "space": "A2", "energy_kwh": 44})
    live.kill()
    disk.remount("ro")
    live.start()
    hand_over(live)
    assert '"energy_kwh": 44.0' in live.command("status", "--json").stdout
    assert disk.exported() == [("A1", False), ("A2", False)]
    disk.remount("rw")
    assert_all_is_saved_at_last(disk)


def test_stays_that_were_never_saved_are_at_least_in_the_log(disk):
    disk.remount("ro")
    disk.live.plug("A1", "A2")
    disk.live.start()
    hand_over(disk.live)
    assert disk.live.stop() == 0
    assert ",A1," in disk.live.log().partition("finished stays were not saved")[2]
