"""Has the daemon write this format's folder. README.md says when, and what it must hold."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from tests.released.matching import Among, Such
from tests.released.outside import FILES, PASSWORD, Park, eventually, stop

LOG = """\
space,arrival,due,departure,energy_kwh
A1,2026-01-31T19:00,2026-01-31T22:00,2026-01-31T21:00,3.68
Box 1,2026-01-31T20:00,,2026-01-31T21:00,
A1,2026-01-31T22:00,,2026-01-31T23:00,
A2,2026-01-31T22:15,,2026-02-01T00:45,
Box 1,2026-01-31T22:45,,2026-01-31T23:30,
A3,2026-01-31T23:15,2026-02-01T09:00,,30
B1,2026-02-01T00:15,2026-02-01T08:00,2026-02-01T01:15,10
B2,2026-02-01T00:30,,,
A4,2026-02-01T01:00,,,
"""
FAULTS = """fault = [
    {kind = "welded", target = "B1", at_s = 18000},
    {kind = "counter_leaps", target = "A1", at_s = 5400},
]"""
BILLING = """
[billing]
price = 0.3
follow_prices = true
surcharge = 0.0125
monthly_fee = 9.9
currency = "EUR"

[[tariff]]
start = "22:00"
end = "23:30"
price = -0.021
"""
SITE = (FILES / "site.toml").read_text() + BILLING
# The cars that are still there when the database is opened again.
LOG_AFTERWARDS = "space,arrival,due,departure,energy_kwh\n" + "".join(
    f"{space},2026-02-01T03:00,,,\n" for space in ("A3", "A4", "B2")
)


def play(park):
    """Returns what only the play itself can know."""

    def order(words):
        assert park.command("request", *words.split()).status == 0, words

    def wait_until(time):
        eventually(park.view, {"time": Such(f"past {time}", lambda now: now >= time)})

    park.write("log.csv", LOG)
    park.write("site.toml", SITE)
    park.start_broker()
    park.start_rig("--speed", "300", "--faults", park.write("faults.toml", FAULTS))
    park.start_daemon()
    assert park.command("password", typed=PASSWORD).status == 0
    revoked = park.links()["A2"]
    assert park.command("codes", "A2", "--revoke").status == 0
    update = park.command("firmware", "update", FILES / "master.bin", "--device", "main:2")
    assert update.status == 0, update.err
    sent = eventually(lambda: park.watcher.all("chargepark/oak-yard/stay"), [dict, dict])
    # A wallbox has no buttons, so its next stay goes by the habit.
    habit = "Box 1", "--energy-kwh", "12", "--habit", "mon-fri=07:30,sun=10:00"
    assert park.command("request", *habit).status == 0
    since = park.watcher.latest("chargepark/oak-yard/energy")["since"]
    wait_until("2026-01-31T22:30")
    park.broker.stop()
    order("A2 --energy-kwh 20 --due 06:45")
    order("B1 --stop")
    order("A2 --name Ñandú")
    order("A1 --new-resident --name Newcomer")
    order("B2 --new-resident")
    order("B2 --erase-residents")
    wait_until("2026-02-01T01:20")
    order("B1 --release")
    order("B2 --energy-kwh 8.5 --habit sat=18:15")
    order("A4 --energy-kwh 25 --due 08:15")
    order("A4 --priority")
    order("A3 --stop")
    order("--limit-a 20 --until 20:00")
    wait_until("2026-02-01T01:45")
    return revoked, [stay["id"] for stay in sent], since


def record(park, revoked, sent_ids, since):
    operator, view = park.log_in(), park.view()

    def get(path):
        return park.ask("GET", path, headers=operator).json

    eventually(lambda: get("/api/alarms")["alarms"], Among([{"kind": "welded_relay"}]))
    finished = [stay for stay in get("/api/stays")["stays"] if stay["departure"]]
    finished.sort(key=lambda stay: stay["departure"])
    expected = {
        "password": PASSWORD,
        "links": park.links(),
        "revoked_link": revoked,
        "lowered_limit": view["lowered_limit"],
        "limits_cars": [line["limit_cars"] for line in view["lines"]],
        "spaces": [
            {key: space[key] for key in ("space", "state", "habit", "stay")}
            for space in view["spaces"]
        ],
        "sent_stays": [stay for stay in finished if stay["id"] in sent_ids],
        "unsent_stays": [stay for stay in finished if stay["id"] not in sent_ids],
        "energy_since": since,
        "bill": get("/api/billing/2026-01"),
        "money": get("/api/bill?month=2026-01"),
        "explained": [get(f"/api/stays/{stay['id']}") for stay in finished],
        "load": get("/api/load?day=2026-01-31")["samples"][-60::20],
        "alarms": [
            {key: alarm[key] for key in ("kind", "subject", "raised")}
            for alarm in get("/api/alarms")["alarms"]
        ],
        "rollout": view["firmware"]["rollout"],
        "audit": get("/api/firmware/audit")["events"],
    }
    assert stop(park.daemon) == 0
    expected["export"] = park.command("export").out.splitlines()
    # Cars charged on until the daemon stopped.
    delivered = {int(row["id"]): row["delivered_kwh"] for row in csv.DictReader(expected["export"])}
    for stay in filter(None, (space["stay"] for space in expected["spaces"])):
        stay["delivered_kwh"] = float(delivered[stay["id"]])
    return expected


def as_text(expected):
    """One line for each entry of a list."""

    def lines(value):
        if isinstance(value, list) and isinstance(value[0], dict | str):
            return "[\n" + ",\n".join(f"  {json.dumps(each)}" for each in value) + "\n ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f' "{k}": {lines(v)}' for k, v in expected.items()) + "\n}\n"


if __name__ == "__main__":
    with Park() as park:
        expected = record(park, *play(park))
        database = park.state_dir / "chargepark.db"
        with closing(sqlite3.connect(database)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
        folder = Path(__file__).parent / f"format-{version}"
        folder.mkdir()
        shutil.copyfile(database, folder / database.name)
        (folder / "site.toml").write_text(SITE)
        (folder / "log.csv").write_text(LOG_AFTERWARDS)
        (folder / "expected.json").write_text(as_text(expected))
