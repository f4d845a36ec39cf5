"""Alarm kinds and state words, on a park where much goes wrong at once."""

import re
import signal
import socket
from pathlib import Path

import pytest

import edge
from tests.released.matching import Among, Such, check, like
from tests.released.outside import eventually, stop

ROOT = "chargepark/oak-yard"
SITE = """
bus = [
    {{name = "main", port = "/nowhere/0", baudrate = 115200, reply_timeout_s = 0.2}},
    {{name = "other", port = "/nowhere/1"}},
]
master = [
    {{bus = "main", address = 1, line = 1, spaces = ["full", "asleep"]}},
    {{bus = "main", address = 2, line = 2, spaces = ["welded", "B2", "B3"]}},
    {{bus = "main", address = 3, line = 3, spaces = ["C1"]}},
    {{bus = "main", address = 5, line = 3, spaces = ["C3", "C4", "offline"]}},
    {{bus = "other", address = 1, line = 3, spaces = ["C2"]}},
]
meter = {{bus = "main", address = 4, supply_limit_a = 100, fallback_limit_a = 48}}
web = {{port = {port}}}

[site]
name = "oak-yard"
timezone = "Europe/Madrid"
voltage_v = 230
point_current_a = 16
line_limit_a = 48
max_imbalance_a = 32
"""
LOG = """\
space,arrival,due,departure,energy_kwh
full,2026-01-12T18:00,2026-01-12T19:00,,0.5
asleep,2026-01-12T18:00,2026-01-12T19:00,,10
welded,2026-01-12T18:00,2026-01-13T07:00,,400
B2,2026-01-12T18:00,2026-01-13T07:00,,400
B3,2026-01-12T18:00,2026-01-13T07:00,,400
C3,2026-01-12T18:00,2026-01-13T07:00,,400
"""
FAULTS = """fault = [
    {kind = "stuck_open", target = "asleep", at_s = 0},
    {kind = "slave_dies", target = "offline", at_s = 0},
    {kind = "welded", target = "welded", at_s = 0},
    {kind = "master_dies", target = "main:3", at_s = 0},
    {kind = "meter_raves", target = "main:4", at_s = 0},
    {kind = "adapter_unplugged", target = "other", at_s = 0},
]"""
# The kind, and its subject.
ALARMS = {
    "no_current": "asleep",
    "points_offline": "main:5",
    "welded_relay": "welded",
    "device_silent": "main:3",
    "meter_untrusted": "main:4",
    "bus_down": "other",
    "page_down": "",
    "database_damaged": "",
    "reload_refused": "",
    "broker_refuses": like(r"127\.0\.0\.1:\d+"),
}
# These take too long to bring about, last too briefly, or need a fault inside the daemon.
UNPROVOKED = {
    "alarms": "broker_down clock_jumped date_behind firmware_broken firmware_failed imbalance "
    "not_saving planner_failed",
    "waiting_for": "planned_later updating",
    "roll-out": "stopping failed queued switching_off confirming reverting",
    "audit": "refused resumed skipped cancelling",
}


def test_alarms_and_states(park):
    taken = park.enter_context(socket.create_server(("127.0.0.1", 0)))
    park.write("site.toml", SITE.format(port=taken.getsockname()[1]))
    park.write("log.csv", LOG)
    park.state_dir.mkdir()
    park.write("state/chargepark.db", "no database" * 500)
    acl = "topic readwrite #\ntopic deny chargepark/oak-yard/plan\n"
    park.start_broker(acl=acl)
    park.start_rig("--speed", "300", "--faults", park.write("faults.toml", FAULTS))
    park.start_daemon()
    # A relay shows as welded only while it is switched off.
    assert park.command("request", "welded", "--stop").status == 0

    eventually(park.spaces, {"C3": {"state": "waiting", "waiting_for": "starting_up"}})
    spaces = Among({"space": word, "state": word} for word in ("full", "offline", "welded"))
    spaces.append({"line": 2, "state": "waiting", "waiting_for": "balance"})
    eventually(park.view, {"spaces": spaces})
    eventually(park.spaces, {"asleep": {"state": "asleep"}})
    good = park.site_file.read_text()
    park.site_file.write_text("no site")
    park.daemon.send_signal(signal.SIGHUP)
    park.place = "--config", park.write("good.toml", good), "--state-dir", park.state_dir

    texts = {"problem": str, "remedy": str, "raised": like(r"2026-01-1\dT\S{8}\+01:00")}
    for kind, subject in ALARMS.items():
        alarm = {"kind": kind, "subject": subject} | texts
        eventually(park.view, {"alarms": Among([alarm | {"cleared": None}])})
    silent = {"device": "main:3", "online": False, "points_online": 0, "trouble": str}
    view = {"devices": Among([silent]), "buses": Among([{"bus": "other", "trouble": str}])}
    check(park.view(), view | {"meter": {"believed": False, "trouble": str}})
    weld = {"kind": "welded_relay", "subject": "welded"} | texts
    eventually(lambda: park.watcher.all(f"{ROOT}/alarms")[-1:], [{"alarms": Among([weld])}])
    counts = {"devices_offline": 2, "alarms": Such("several", lambda count: count > 3)}
    eventually(lambda: park.watcher.all(f"{ROOT}/site")[-1:], [counts])

    assert stop(park.daemon) == 0
    eventually(lambda: park.watcher.raw(f"{ROOT}/availability")[-1], b"offline")


@pytest.fixture(scope="module")
def words():
    """Every whole string in the daemon's source, and every name that may be an enum's member."""
    found = set()
    for path in Path(edge.__file__).parent.rglob("*.py"):
        text = path.read_text()
        found |= set(re.findall(r'"([a-z_]+)"', text))
        found |= {name.lower() for name in re.findall(r"(\w+) = auto\(\)", text)}
    return found


@pytest.mark.parametrize("group", UNPROVOKED)
def test_the_other_words_are_at_least_still_in_the_source(words, group):
    assert set(UNPROVOKED[group].split()) - words == set()
