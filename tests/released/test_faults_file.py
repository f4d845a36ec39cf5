"""The faults file, by what each fault costs cars that could draw for ten minutes."""

import csv
from datetime import datetime

import pytest

from tests.released.matching import check, near
from tests.released.outside import chargepark

LOG = "space,arrival,due,departure,energy_kwh\n" + "".join(
    f"{space},2026-01-12T18:00,2026-01-12T18:10,2026-01-12T18:10,{energy_kwh}\n"
    for space, energy_kwh in (("A1", 9), ("A2", 0.1), ("Box 1", 9))
)
# The kind, its target, other keys, a space, and the seconds for which that then draws.
KINDS = [
    ("lost", "main:1", "", "A1", 510),
    ("cut", "main:1", "", "A1", 510),
    ("corrupted", "main:1", 'frames = "commands"', "A1", 510),
    ("stray_bytes", "main", 'frames = "replies"', "A1", 600),
    ("late", "main:1", "delay_s = 15", "A1", 510),
    ("doubled", "main:1", 'frames = "both"', "A1", 600),
    ("mute", "main:1", "", "A1", 510),
    ("deaf", "main:1", "", "A1", 510),
    ("echo", "main", "", "A1", 600),
    ("adapter_unplugged", "main", "", "A1", 210),
    ("adapter_stalled", "main", "", "A1", 600),
    ("master_reboots", "main:1", "", "A1", 600),
    ("master_dies", "main:1", "", "A1", 480),
    ("slave_reboots", "A1", "", "A1", 600),
    ("slave_dies", "A1", "", "A1", 480),
    ("slave_cut_off", "A1", "", "A1", 480),
    ("counter_resets", "A1", "", "A1", 600),
    ("same_address", "main:1", 'other = "main:2"', "A1", 510),
    ("wallbox_reboots", "main:3", "", "Box 1", 580),
    ("wallbox_dies", "main:3", "", "Box 1", 480),
    ("wallbox_locked", "main:3", "", "Box 1", 480),
    ("wrong_watchdog", "main:3", "", "Box 1", 480),
    ("meter_dies", "main:4", "", "A1", 190),
    ("meter_freezes", "main:4", "", "A1", 200),
    ("meter_raves", "main:4", "", "A1", 180),
    ("welded", "A1", "", "A1", 600),
    ("stuck_open", "A1", "", "A1", 480),
    ("power_cut", "", "", "A1", 480),
    ("server_crashes", "", "", "A1", 510),
    ("car_sleeps", "A1", "", "A1", 480),
    ("car_dozes", "A1", "", "A1", 600),
    ("car_starts_slowly", "A1", "delay_s = 80", "A1", 580),
    ("car_fills_early", "A1", "", "A1", 60),
    ("car_wants_more", "A2", "delay_s = 100", "A2", 198),
    ("car_replugs", "A1", "delay_s = 20", "A1", 525),
]


@pytest.fixture
def play(park):
    """The trace under a faults file."""
    site = park.folder / "site.toml"
    # A meter that is not believed then stops every car, until 5 minutes after its return.
    site.write_text(site.read_text().replace("fallback_limit_a = 32", "fallback_limit_a = 0"))

    def play(text):
        files = "--faults", park.write("faults.toml", text), "--trace", park.folder / "trace.csv"
        log = park.write("log.csv", LOG)
        ended = chargepark("simulate", log, "--config", site, "--policy", "fcfs", *files)
        assert ended.status == 0, ended.err
        return list(csv.DictReader(files[-1].read_text().splitlines()))

    return play


def drawn_s(trace, space):
    read = datetime.fromisoformat
    rows = (row for row in trace if row["space"] == space)
    return sum((read(row["end"]) - read(row["start"])).total_seconds() for row in rows)


def fault(kind, target, keys=""):
    return f'[[fault]]\nkind = "{kind}"\n' + (f'target = "{target}"\n' if target else "") + keys


@pytest.mark.parametrize(("kind", "target", "keys", "space", "seconds"), KINDS)
def test_two_minutes_of_a_fault(play, kind, target, keys, space, seconds):
    trace = play(fault(kind, target, f"at_s = 60\nfor_s = 120\n{keys}"))
    check(drawn_s(trace, space), near(seconds, 20))


def test_without_an_end_a_fault_stays(play):
    check(drawn_s(play(fault("master_dies", "main:1", "at_s = 60")), "A1"), near(60, 15))


@pytest.mark.parametrize(
    ("text", "default", "other"),
    [
        (fault("lost", "main:1", "at_s = 60\n"), "share = 1", "share = 0.5"),
        (
            fault("lost", "main:1", "at_s = 0\nshare = 0.3\n"),
            'frames = "both"',
            'frames = "replies"',
        ),
        (fault("car_wants_more", "A2", "at_s = 60\n"), "delay_s = 1", "delay_s = 2"),
        ("[random]\nseed = 7\nwithin_s = 500\n", "count = 10", "count = 0"),
        ("[random]\nseed = 7\ncount = 60\n", "within_s = 3600", "within_s = 3000"),
    ],
)
def test_a_default(play, text, default, other):
    assert play(text) == play(text + default) != play(text + other)
