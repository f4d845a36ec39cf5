"""The real daemon against the real-time rig, as a user starts them."""

import csv
import json
import subprocess
import sys
from dataclasses import replace
from datetime import datetime

import pytest

from edge.cli import main
from edge.site.model import Bus
from edge.site.writer import site_toml
from hil.realtime.live import PATIENCE_S, live_site
from tests.support.parks import fault
from tests.support.sub_boards import board_site

CHARGEPARK = [sys.executable, "-P", "-m", "edge"]
LOG = """space,arrival,due,departure,energy_kwh
A1,2026-01-12T18:00,2026-01-12T22:00,,1.5
A2,2026-01-12T18:00,2026-01-12T22:00,,1
A3,2026-01-12T18:05,2026-01-12T23:00,,1
C1,2026-01-12T18:05,2026-01-12T23:00,,0.5
"""


@pytest.fixture
def files(tmp_path):
    site = live_site()
    buses = (*site.buses, Bus(name="far", port="tcp://127.0.0.1:1502"))
    masters = (*site.masters[:2], replace(site.masters[2], bus="far"))
    (tmp_path / "park.toml").write_text(site_toml(replace(site, buses=buses, masters=masters)))
    (tmp_path / "log.csv").write_text(LOG)
    return ["--config", str(tmp_path / "park.toml"), "--sessions", str(tmp_path / "log.csv")]


def test_the_demo_charges_every_car_over_a_pty_and_tcp(files, tmp_path, capsys):
    trace, state = tmp_path / "trace.csv", str(tmp_path / "state")
    line = [*CHARGEPARK, "demo", *files, "--json", "--trace", trace, "--state-dir", state]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    figures = json.loads(done.stdout)
    assert (figures["stays"], figures["delivered_kwh"], figures["missing_kwh"]) == (4, 4.0, 0)
    assert figures["peak_cars_on_a_line"] == 2
    assert figures["fcfs"]["delivered_kwh"] == 4.0
    assert "4 charged" in done.stderr and "\x1b" not in done.stderr
    rows = list(csv.DictReader(trace.read_text().splitlines()))
    times = [[datetime.fromisoformat(row[key]) for key in ("start", "end")] for row in rows]
    drawn_s = sum((end - start).total_seconds() for start, end in times)
    assert drawn_s / 3600 * 3.68 == pytest.approx(4)
    assert main(["export", *files[:2], "--state-dir", state]) == 0
    booked = csv.DictReader(capsys.readouterr().out.splitlines())
    assert sum(float(row["delivered_kwh"]) for row in booked) == pytest.approx(4, abs=0.005)


def test_the_demos_drivers_at_wallboxes_give_their_requests(files, tmp_path, capsys):
    (tmp_path / "park.toml").write_text(site_toml(board_site()))
    (tmp_path / "log.csv").write_text(
        LOG.splitlines()[0] + "\nW2,2026-01-12T18:00,2026-01-13T07:00,,9"
    )
    state = str(tmp_path / "state")
    line = [*CHARGEPARK, "demo", *files, "--state-dir", state]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    summary = [" ".join(row.split()) for row in done.stdout.splitlines()]
    assert "1 stay, 63 A a line chargepark first come, first served" in summary
    assert "Most amperes on a line 16.0 16.0" in summary
    assert summary[-1].startswith("For a fair comparison")
    assert main(["export", *files[:2], "--state-dir", state]) == 0
    (stay,) = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (float(stay["energy_kwh"]), stay["due"][:16]) == (9, "2026-01-13T07:00")


def test_the_rig_writes_its_site_file_and_on_sigterm_its_trace(files, tmp_path):
    faults, trace = tmp_path / "faults.toml", tmp_path / "trace.csv"
    faults.write_text('[[fault]]\nkind = "welded"\ntarget = "A1"\nat_s = 0\n')
    line = [*CHARGEPARK, "hil", *files, "--dir", tmp_path, "--trace", trace, "--faults", faults]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as rig:
        assert "The rig is ready" in rig.stderr.readline()
        assert main(["check", "--config", str(tmp_path / "site.toml")]) == 0
        rig.terminate()
        assert rig.wait(PATIENCE_S) == 0
    assert trace.read_text().splitlines()[1].startswith("A1,2026-01-12T18:00:00.000000+01:00,")


def test_the_rig_does_not_write_over_the_site_file_that_it_reads(files, tmp_path, capsys):
    own = (tmp_path / "park.toml").rename(tmp_path / "site.toml")
    assert main(["hil", "--config", str(own), *files[2:], "--dir", str(tmp_path)]) == 2
    assert "this command reads" in capsys.readouterr().err


@pytest.mark.parametrize("port", ["/dev/ttyUSB0", "tcp://127.0.0.1:1502"])
def test_the_daemon_outlives_a_noisy_replugged_and_stalled_adapter(make_live, port):
    live = make_live(live_site(buses=(Bus(name="main", port=port),)))
    live.rig.inject([fault("echo", "main"), fault("stray_bytes", "main", share=0.1)])
    live.start()
    live.plug("A1")
    live.wait_for(lambda: live.charging() == {"A1"})
    for space, kind in (("B1", "adapter_unplugged"), ("C1", "adapter_stalled")):
        live.in_rig(lambda kind=kind: live.rig.inject([fault(kind, "main", 0, 1)]))
        live.plug(space)
        live.wait_for(lambda space=space: space in live.charging())
    assert len(live.in_rig(live.rig.trace)) == 3


def test_simulate_takes_the_same_faults(files, tmp_path, capsys):
    faults = tmp_path / "faults.toml"
    faults.write_text('[[fault]]\nkind = "master_dies"\ntarget = "far:3"\nat_s = 0\n')
    assert main(["simulate", files[3], *files[:2], "--faults", str(faults), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["missing_kwh"] == 0.5
