"""What the commands that need no daemon print and write, and how commands exit."""

import csv
from unittest.mock import Mock
from xml.etree import ElementTree

import pytest

from tests.released import known
from tests.released.matching import Among, check, check_csv, like, near
from tests.released.outside import FILES, chargepark, chargepark_apart, stop

LINE = "NOP: 3\nNINT: 2\n0 3 1\n3 99 2\n1 3 4\n2 4 6\n3 2 5\n"
FIGURES = {
    "stays": 4,
    "delivered_kwh": near(29.4, 0.11),
    "missing_kwh": near(1.8, 0.11),
    "tardiness_h": 0,
    "pauses": 0,
    "short_or_late": 1,
    "peak_cars_on_a_line": 2,
    "limit_cars_on_a_line": 2,
    "longest_imbalance_s": 0,
}
HEADER = "space,arrival,due,departure,energy_kwh\n"
# Under first come, A3 has its hour from 19:00 and is half an hour late.
QUEUE = HEADER + (
    "A1,2026-01-12T18:00,2026-01-12T23:00,,3.68\n"
    "A2,2026-01-12T18:00,2026-01-12T23:00,,3.68\n"
    "A3,2026-01-12T18:00:01,2026-01-12T19:30,,3.68\n"
)


@pytest.fixture(autouse=True)
def _in_the_folder(park, monkeypatch):
    monkeypatch.chdir(park.folder)


def run(words):
    return chargepark(*words.split())


def simulate(words="", runner=chargepark):
    return runner(*f"simulate log.csv --config site.toml --json {words}".split()).json


def trace(park):
    with (park.folder / "trace.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header[:3] == ["space", "start", "end"]
    return sorted(row[:3] for row in rows)


def at(hour):
    return like(rf"2026-01-12T{hour}:\d\d\.\d{{6}}\+01:00")


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("--help", 0),
        ("no-such-command", 2),
        ("check --config site.toml", 0),
        ("check --config site.toml --no-such-flag", 2),
        ("check --config log.csv", 2),
        ("check --config missing.toml", 2),
        ("status --config site.toml", 1),
        ("request A1 --stop --config site.toml", 1),
        ("request A1 --config site.toml", 2),
        ("password --config site.toml", 1),
        ("codes --config site.toml", 1),
        ("codes --revoke --config site.toml", 2),
        ("export --config site.toml", 2),
        ("backup copy.db --config site.toml", 2),
        ("solve log.csv", 2),
        ("simulate building.csv --config site.toml", 2),
        ("hil --config site.toml --sessions building.csv --dir rig", 2),
        ("demo --sessions log.csv", 2),
        ("scan --port missing", 2),
        ("firmware verify master.bin --key vendor.pem", 0),
        ("firmware verify log.csv --key vendor.pem", 1),
        ("firmware verify missing.bin --key vendor.pem", 2),
        ("firmware verify master.bin --key log.csv", 2),
        ("firmware inspect log.csv", 2),
        ("firmware list --config site.toml", 1),
    ],
)
def test_exit_status(words, status):
    assert run(words).status == status


def test_ctrl_c_exits_with_130(monkeypatch):
    monkeypatch.setattr("argparse.ArgumentParser.parse_args", Mock(side_effect=KeyboardInterrupt))
    assert run("check").status == 130


def test_check():
    facts = {"name": "oak-yard", "spaces": 7, "spaces_per_line": [4, 2, 1], "point_kw": 3.68}
    limits = {"cars_per_line": 2, "max_gap_cars": 3}
    notes = {"notes": Among([like(".*/nowhere/ttyUSB0.*")])}
    check(run("check --config site.toml --json").json, facts | limits | notes)


def test_solve(park):
    park.write("line.txt", LINE)
    answer = {"total_tardiness": 1, "lower_bound": near(0, 1), "starts": [0, 3, 3]}
    found = run("solve line.txt --moves 1000 --gantt line.svg --json").json
    check(found, answer | {"seconds": float, "moves": int})
    assert ElementTree.parse("line.svg").getroot().tag.endswith("svg")
    check(run("solve line.txt --algorithm spt --json").json, {"starts": [2, 3, 0]})


def test_firmware_verify_and_inspect(park):
    check(run("firmware inspect master.bin --json").json, known.IMAGE)
    verify = "firmware verify master.bin --key vendor.pem --json"
    check(run(verify).json, known.IMAGE | {"valid": True})
    image = (FILES / "master.bin").read_bytes()
    spoilt = {"malformed": image[1:], "cut": image[:-1], "altered": image[:-1] + b"?"}
    for reason, data in spoilt.items():
        (park.folder / "master.bin").write_bytes(data)
        check(run(verify)._replace(status=0).json, {"valid": False, "reason": reason})


def test_simulate_and_its_trace(park):
    check(simulate("--trace trace.csv"), FIGURES | {"on_time_percent": 100, "skipped_rows": []})
    check(
        trace(park),
        [
            ["A1", at("18:00"), at("20:00")],
            ["A2", at("18:00"), at("21:00")],
            ["A3", at("20:00"), at("21:00")],
            ["B1", at("18:00"), at("20:00")],
        ],
    )


def test_simulate_policies_and_sizing(park):
    park.write("log.csv", QUEUE)
    late = {"tardiness_h": 0.5, "short_or_late": 1, "on_time_percent": near(83.3, 0.2)}
    sizes = {"smallest_line_limit_a": {"plan": float, "fcfs": 48}}
    found = simulate("--policy fcfs --size 98 --report report.html", chargepark_apart)
    check(found, late | sizes)
    assert "<html" in (park.folder / "report.html").read_text()


def test_a_log_without_due_and_energy_gets_the_defaults(park):
    park.write("log.csv", HEADER + "A1,2026-01-12T18:00,,,\n")
    check(simulate(), {"stays": 1, "delivered_kwh": 15, "missing_kwh": 0})


def test_the_roles_of_another_systems_columns(park):
    rows = "7,2026-01-12T18:00,2026-01-12T19:00,2026-01-12T20:00,9.2\n8,never,,,1\n"
    for role, log in (("user", rows), ("space", rows.replace("7,", "A1,").replace("8,", "A2,"))):
        park.write("log.csv", "Who,In,By,Out,kWh\n" + log)
        found = simulate(f"--columns {role}=Who,arrival=In,due=By,departure=Out,energy_kwh=kWh")
        skipped = [{"line": 3, "reason": str}]
        check(found, {"stays": 1, "delivered_kwh": near(7.4, 0.11), "skipped_rows": skipped})


def test_the_buildings_columns_go_by_name(park):
    park.write("building.csv", "line3_a,line2_a,line1_a,time\n0,90,0,2026-01-12T17:00\n")
    simulate("--building building.csv --trace trace.csv")
    assert [space for space, *_ in trace(park)] == ["A1", "A2", "A3"]


def test_demo_and_the_records_that_it_keeps(park):
    park.write("log.csv", HEADER + "A1,2026-01-12T18:00,2026-01-13T07:00,,0.5\n")
    words = "demo --config site.toml --sessions log.csv --trace trace.csv --speed 3000 --json"
    figures = FIGURES | {"stays": 1, "delivered_kwh": 0.5, "missing_kwh": 0}
    figures |= {"short_or_late": 0, "peak_cars_on_a_line": 1}
    found = chargepark_apart(*words.split(), "--state-dir", "oak-yard.state").json
    check(found, figures | {"fcfs": figures})
    check(trace(park), [["A1", str, str]])
    # Without --state-dir, the folder is NAME.state beside the site file.
    assert run("backup copy.db --config site.toml").status == 0
    assert run("backup copy.db --config site.toml").status == 2
    (park.folder / "copy.db").replace(park.folder / "oak-yard.state/chargepark.db")
    check_csv(run("export --config site.toml").out, ["space", "A1"])


def test_scan_and_conform_on_the_rig(park):
    park.start_rig("--trace", "trace.csv")
    bus = "--port rig/bus1 --baudrate 115200 --parity N"
    found = run(f"scan {bus} --addresses 2-4 --json").json
    both = {"description": str, "baudrate": 115200, "parity": "N"}
    devices = [
        both | {"address": 2, "kind": "master", "model": "chargepark", "points": 2, "line": 2},
        both | {"address": 3, "kind": "wallbox", "model": "heidelberg", "points": 1, "line": None},
        both | {"address": 4, "kind": "meter", "model": "sdm630", "points": 0, "line": None},
    ]
    check(found, {"devices": devices, "notes": list, "site_file": str})
    assert chargepark("check", "--config", park.write("draft.toml", found["site_file"])).status == 0
    # The meter is no master, which takes a moment to find out; a real master takes minutes.
    assert chargepark_apart(*f"conform {bus} --address 4 --junit out.xml".split()).status == 1
    (case,) = ElementTree.parse("out.xml").iterfind("testsuite/testcase[failure]")
    check(case.attrib, {"classname": "chargepark.conform", "name": "recognition"})
    assert stop(park.rig) == 0
    assert trace(park) == []
