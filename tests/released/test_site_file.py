"""The site file's keys. The rig writes a site out in full, which shows how each was read."""

import tomllib
from datetime import UTC, datetime, time

import pytest
import tomli_w

from tests.released.matching import check, like
from tests.released.outside import FILES, chargepark

REQUIRED = """
bus = [{name = "main", port = "/nowhere/ttyUSB0"}]
master = [{bus = "main", address = 1, line = 1, spaces = ["A1", "A2", "A3"]}]
wallbox = [{bus = "main", address = 11, line = 2, space = "B1"}]
meter = {bus = "main", address = 30, supply_limit_a = 100, fallback_limit_a = 32}
timetable = [{start = "22:30", end = "06:00", line_limit_a = 0}]
mqtt = {host = "127.0.0.1"}
firmware = {keys = ["vendor.pem"]}
clock = {start = 2026-01-12T17:00:00Z, real_start = 2026-06-01T12:00:00Z}

[site]
name = "oak-yard"
timezone = "Europe/Madrid"
voltage_v = 230
point_current_a = 16
line_limit_a = 40
max_imbalance_a = 48
"""
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
# An optional key's default, or None for no value, and another value.
OPTIONAL = {
    "site.default_energy_kwh": (15, 7.5),
    "site.default_stay_h": (10, 2.5),
    "bus.baudrate": (19200, 9600),
    "bus.reply_timeout_s": (0.1, 0.2),
    "wallbox.model": ("heidelberg", "heidelberg"),
    "meter.model": ("sdm630", "sdm630"),
    "meter.margin_a": (5, 2.5),
    "timetable.days": (DAYS, ["sat", "sun"]),
    "planner.pausing": (False, True),
    "planner.least_on_min": (15, 20),
    "planner.least_off_min": (10, 5),
    "planner.most_pauses": (3, 1),
    "storage.keep_stays_days": (0, 400),
    "storage.keep_history_days": (90, 30),
    "mqtt.port": (None, 1884),
    "mqtt.username": (None, "oak"),
    "mqtt.password_file": (None, "/nowhere/password"),
    "mqtt.tls": (None, True),
    "mqtt.ca_file": (None, "/nowhere/ca.crt"),
    "mqtt.cert_file": (None, "/nowhere/oak.crt"),
    "mqtt.key_file": (None, "/nowhere/oak.key"),
    "mqtt.commands": (False, True),
    "mqtt.discovery": (True, False),
    "mqtt.discovery_spaces": (False, True),
    "mqtt.discovery_prefix": ("homeassistant", "ha"),
    "web.listen": ("127.0.0.1", "::1"),
    "web.port": (8080, 0),
    "web.url": (None, "https://charge.invalid"),
}
# Choices, and the ends of ranges as far as the rest of this site allows them.
ALLOWED = {
    "site.voltage_v": (50, 1000),
    "site.point_current_a": (6, 16),
    "site.line_limit_a": (16, 100000),
    "site.max_imbalance_a": (16, 100000),
    "site.default_energy_kwh": (0.1, 500),
    "site.default_stay_h": (0.1, 720),
    "bus.port": ("tcp://127.0.0.1:502", "tcp://127.0.0.1"),
    "bus.baudrate": (4800, 921600),
    "bus.parity": ("E", "O", "N", "n"),
    "bus.reply_timeout_s": (0.02, 2),
    "master.address": (1, 247),
    "master.line": (1, 2, 3),
    "master.spaces": ([f"Plaça {n}" for n in range(16)],),
    "wallbox.address": (2, 247),
    "wallbox.line": (1, 2, 3),
    "meter.supply_limit_a": (37, 100000),
    "meter.margin_a": (0,),
    "meter.fallback_limit_a": (0, 95),
    "planner.least_on_min": (1, 1440),
    "planner.least_off_min": (1, 1440),
    "planner.most_pauses": (0, 100),
    "storage.keep_stays_days": (0, 36500),
    "storage.keep_history_days": (1, 36500),
    "mqtt.port": (1, 65535),
    "web.port": (0, 65535),
    "clock.speed": (0.01, 10000),
}


def table_of(site, name):
    table = site.setdefault(name, {})
    return table[0] if isinstance(table, list) else table


def write_site(park, values):
    site = tomllib.loads(REQUIRED)
    for key, value in values.items():
        table, name = key.split(".")
        table_of(site, table)[name] = value
    park.write("site.toml", tomli_w.dumps(site))
    return site


@pytest.mark.parametrize(
    "given",
    [
        # The rig leaves out a table that has only defaults.
        ["planner.pausing", "storage.keep_stays_days", "web.url"],
        ["planner.most_pauses", "storage.keep_history_days", "web.port"],
        list(OPTIONAL),
    ],
)
def test_each_key_is_read_and_has_its_default(park, given):
    expected = write_site(park, {key: OPTIONAL[key][1] for key in given})
    park.start_rig()
    found = tomllib.loads(park.site_file.read_text())
    for key, (default, _) in OPTIONAL.items():
        table, name = key.split(".")
        table_of(expected, table).setdefault(name, default)
        table_of(found, table).setdefault(name, None)
    expected["bus"][0]["port"] = str
    expected["firmware"]["keys"] = [str(park.folder.resolve() / "vendor.pem")]
    expected["timetable"][0] |= {"start": time(22, 30), "end": time(6)}
    start = datetime(2026, 1, 12, 17, tzinfo=UTC)
    expected["clock"] = {"start": start, "real_start": datetime, "speed": 1}
    check(found, expected)


def test_what_was_allowed_still_is(park):
    for key, values in ALLOWED.items():
        for value in values:
            write_site(park, {key: value})
            ended = chargepark("check", "--config", park.folder / "site.toml")
            assert ended.status == 0, ended.err


def test_parity_is_even_unless_given():
    # The rig overwrites it.
    assert "parity E" in chargepark("check", "--config", FILES / "site.toml").out


@pytest.mark.parametrize(
    ("values", "stay", "start", "end"),
    [
        ({"site.default_energy_kwh": 7.36}, "18:00,,,", "12T18:00", "12T20:00"),
        ({"site.voltage_v": 115}, "18:00,2026-01-13T09:00,,3.68", "12T18:00", "12T20:00"),
        ({"site.point_current_a": 8}, "18:00,2026-01-13T09:00,,3.68", "12T18:00", "12T20:00"),
        ({}, "23:00,2026-01-13T09:00,,3.68", "13T06:00", "13T07:00"),
        ({"timetable.days": ["mon"]}, "23:00,2026-01-13T09:00,,3.68", "13T06:00", "13T07:00"),
        ({"timetable.days": ["tue"]}, "23:00,2026-01-13T09:00,,3.68", "12T23:00", "13T00:00"),
        ({"timetable.line_limit_a": 16}, "23:00,2026-01-13T09:00,,3.68", "12T23:00", "13T00:00"),
    ],
)
def test_when_a_car_charges_that_comes_on_a_monday(park, values, stay, start, end):
    write_site(park, values)
    log = park.write("log.csv", f"space,arrival,due,departure,energy_kwh\nA1,2026-01-12T{stay}\n")
    trace = park.folder / "trace.csv"
    ended = chargepark("simulate", log, "--config", park.folder / "site.toml", "--trace", trace)
    assert ended.status == 0, ended.err
    check(trace.read_text().splitlines()[1:], [like(f"A1,2026-01-{start}.*,2026-01-{end}.*")])
