"""Today's code finds everything in a database of each released format."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.released.matching import Among, check, check_csv, near
from tests.released.outside import Park, eventually

DATABASES = Path(__file__).parent / "databases"
ROOT = "chargepark/oak-yard"
# The rig's devices are new. After a power cut their counts may differ, and no driver asks anew.
POWER_CUT = 'fault = [{kind = "power_cut", at_s = 0, for_s = 1.1}]'
# More than a car draws within a test's time limit.
MEANWHILE_KWH = 0.6


def format_of(database):
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


@pytest.fixture(scope="module", params=sorted(path.name for path in DATABASES.glob("format-*")))
def park(request):
    """Runs on a copy. `at_rest` has what the commands read before any daemon had opened it."""
    with Park() as park:
        shutil.copytree(DATABASES / request.param, park.folder, dirs_exist_ok=True)
        park.expected = json.loads((park.folder / "expected.json").read_text())
        assert request.param == f"format-{format_of(park.folder / 'chargepark.db')}"
        park.state_dir.mkdir()
        shutil.move(park.folder / "chargepark.db", park.state_dir)
        park.start_broker()
        park.start_rig("--speed", "3", "--faults", park.write("faults.toml", POWER_CUT))
        park.at_rest = park.command("export"), park.command("firmware", "audit", "--json")
        park.start_daemon()
        yield park


@pytest.fixture(scope="module")
def get(park):
    operator = park.log_in(park.expected["password"])
    return lambda path: park.ask("GET", path, None, operator)


def test_the_current_format_has_its_folder(steady, tmp_path):
    assert steady.command("backup", tmp_path / "copy.db").status == 0
    for number in range(1, format_of(tmp_path / "copy.db") + 1):
        assert (DATABASES / f"format-{number}/chargepark.db").exists(), "see databases/README.md"


def test_export_and_audit_need_no_daemon(park):
    export, audit = park.at_rest
    check_csv(export.out, park.expected["export"])
    check(audit.json, {"events": park.expected["audit"]})


def test_open_stays_habits_the_weld_the_stop_and_the_lowered_limit(park):
    def charging_on(stay):
        if stay is None:
            return None
        delivered = near(stay["delivered_kwh"], MEANWHILE_KWH)
        return stay | {"delivered_kwh": delivered, "pauses": near(stay["pauses"] + 0.5, 0.5)}

    expected = park.expected
    view = {
        "spaces": [space | {"stay": charging_on(space["stay"])} for space in expected["spaces"]],
        "lowered_limit": expected["lowered_limit"],
        "lines": [{"limit_cars": cars} for cars in expected["limits_cars"]],
    }
    eventually(park.view, view)
    (welded,) = (space["space"] for space in expected["spaces"] if space["state"] == "welded")
    assert park.command("request", welded, "--clear-weld").status == 0
    eventually(park.spaces, {welded: {"state": "empty"}})


def test_finished_stays(park, get):
    finished = [stay for stay in get("/api/stays").json["stays"] if stay["departure"]]
    expected = park.expected["sent_stays"] + park.expected["unsent_stays"]
    check(finished, sorted(expected, key=lambda stay: -stay["id"]))


def test_the_closed_months_bill(park, get):
    bill = park.expected["bill"]
    check(get(f"/api/billing/{bill['month']}").json, bill)
    row = "{month},{space},{stays},{energy_kwh:.3f}"
    rows = (row.format_map(bill | space) for space in bill["spaces"])
    text = get(f"/api/billing/{bill['month']}.csv").text.removeprefix("\ufeff")
    check_csv(text, ["month,space,stays,energy_kwh", *rows])


def test_amounts_residents_and_timelines(park, get):
    """An older format has the same energy on its bill, and an answer for each stay."""
    expected = park.expected
    energy_kwh = sum(space["energy_kwh"] for space in expected["bill"]["spaces"])
    money = expected.get("money", {"closed": True, "energy_kwh": near(energy_kwh, 0.0001)})
    check(get(f"/api/bill?month={expected['bill']['month']}").json, money)
    finished = expected["sent_stays"] + expected["unsent_stays"]
    unrecorded = [stay | {"timeline": [], "why": {"sentence": str}} for stay in finished]
    for stay in expected.get("explained", unrecorded):
        # The wording may get better.
        why = stay["why"] | {"sentence": str}
        check(get(f"/api/stays/{stay['id']}").json, stay | {"why": why})


def test_loads_and_alarms(park, get):
    samples = park.expected["load"]
    check(get(f"/api/load?day={samples[0]['time'][:10]}").json, {"samples": Among(samples)})
    check(get("/api/alarms").json, {"alarms": Among(park.expected["alarms"])})


def test_the_roll_out(park, get):
    eventually(park.view, {"firmware": {"rollout": park.expected["rollout"]}})
    check(get("/api/firmware/audit").json, {"events": Among(park.expected["audit"])})


def test_only_the_password_and_the_printed_links_let_in(park):
    assert park.log_in(park.expected["password"])
    assert park.ask("POST", "/api/session", {"password": "not the password"}).status == 401
    for space, token in park.expected["links"].items():
        check(park.ask("GET", f"/api/s/{token}").json, {"space": space})
    assert park.ask("GET", f"/api/s/{park.expected['revoked_link']}").status == 404
    assert park.links() == park.expected["links"]


def test_just_the_unsent_stays_are_published_and_the_total_goes_on(park):
    expected = park.expected
    stays = [stay | {"site": "oak-yard"} for stay in expected["unsent_stays"]]
    eventually(lambda: park.watcher.all(f"{ROOT}/stay"), stays)
    sent = {(m.retain, m.qos) for m in park.watcher.messages if m.topic == f"{ROOT}/stay"}
    assert sent == {(False, 1)}
    total_kwh = sum(float(row["delivered_kwh"]) for row in csv.DictReader(expected["export"]))
    total = {"total_kwh": near(total_kwh, MEANWHILE_KWH), "since": expected["energy_since"]}
    check(park.watcher.latest(f"{ROOT}/energy"), total)
