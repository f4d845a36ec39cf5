"""Each order by each way in, and what it does to the park."""

import pytest

from tests.released import known
from tests.released.matching import Among, check
from tests.released.outside import FILES, PASSWORD, Park, eventually

ROOT = "chargepark/oak-yard"
STUCK = 'fault = [{kind = "stuck_open", target = "B2", at_s = 0}]'
HABIT = {"energy_kwh": 12, "leave": {"mon": "07:30", "tue": "07:30", "sun": "10:00"}}
# The action, its fields, the same as flags, and what then holds of the space or else of the view.
ORDERS = [
    (
        "request",
        {"space": "A3", "energy_kwh": 20.5, "due": "07:30"},
        "A3 --energy-kwh 20.5 --due 07:30",
        {"stay": {"energy_kwh": 20.5, "due": "2026-01-13T07:30:00+01:00", "source": "order"}},
    ),
    (
        "request",
        {"space": "A3", "due": "2026-01-14T09:00"},
        "A3 --due 2026-01-14T09:00",
        {"stay": {"energy_kwh": 20.5, "due": "2026-01-14T09:00:00+01:00"}},
    ),
    (
        "request",
        {"space": "A3", "energy_kwh": 4},
        "A3 --energy-kwh 4",
        {"stay": {"energy_kwh": 4, "due": "2026-01-14T09:00:00+01:00"}},
    ),
    (
        "habit",
        {"space": "A3"} | HABIT,
        "A3 --energy-kwh 12 --habit mon-tue=07:30,sun=10:00",
        {"habit": HABIT},
    ),
    ("clear_habit", {"space": "A3"}, "A3 --clear-habit", {"habit": None}),
    ("priority", {"space": "B1"}, "B1 --priority", {"stay": {"priority": True}}),
    ("priority", {"space": "B1", "on": False}, "B1 --no-priority", {"stay": {"priority": False}}),
    ("stop", {"space": "A4"}, "A4 --stop", {"state": "stopped"}),
    ("release", {"space": "A4"}, "A4 --release", {"state": "empty"}),
    (
        "limit",
        {"limit_a": 35, "until": "20:00"},
        "--limit-a 35 --until 20:00",
        {"lowered_limit": {"limit_a": 35, "until": "2026-01-12T20:00:00+01:00"}},
    ),
    ("clear_limit", {}, "--clear-limit", {"lowered_limit": None}),
]


@pytest.fixture(scope="module")
def park():
    with Park() as park:
        park.start_broker("commands = true")
        park.write("log.csv", (FILES / "log.csv").read_text() + "B2,2026-01-12T18:00,,,\n")
        park.start_rig("--faults", park.write("faults.toml", STUCK))
        park.start_daemon()
        assert park.command("password", typed=PASSWORD).status == 0
        park.operator = park.log_in()
        eventually(park.view, {"lines": [known.LINES[0], dict, dict]})
        park.watcher.latest(f"{ROOT}/site")
        yield park


def by_command(park, action, fields, flags):
    check(park.command("request", *flags.split(), "--json").json, {"outcome": str})


def by_http(park, action, fields, flags):
    answer = park.ask("POST", "/api/orders", {"action": action} | fields, park.operator)
    check(answer.json, {"outcome": str})


def by_mqtt(park, action, fields, flags):
    reply = park.watcher.command(action, fields | {"id": "dr-17"}, ROOT)
    check(reply, {"id": "dr-17", "ok": True, "message": str})


def by_link(park, action, fields, flags):
    order = {"action": action} | fields
    path = f"/api/s/{park.links()[order.pop('space')]}/orders"
    check(park.ask("POST", path, order).json, {"outcome": str})


def test_a_car_that_has_its_turn_and_no_current_is_starting(park):
    eventually(park.spaces, {"B2": {"state": "starting"}})


@pytest.mark.parametrize("give", [by_command, by_http, by_mqtt, by_link])
def test_each_order_has_its_effect(park, give):
    for action, fields, flags, effect in ORDERS[: 5 if give is by_link else None]:
        give(park, action, fields, flags)
        space = {"space": fields.get("space")}
        eventually(park.view, {"spaces": Among([space | effect])} if space["space"] else effect)


def test_a_lowered_limit_holds_cars_back(park):
    assert park.command("request", "--limit-a", "20", "--until", "20:00").status == 0
    lines = [{"limit_a": 16, "limit_cars": 1}] * 3
    waiting = Among([{"line": 1, "state": "waiting", "waiting_for": "limit_lowered"}])
    eventually(park.view, {"line_limit_a": 40, "lines": lines, "spaces": waiting})
    assert park.command("request", "--clear-limit").status == 0


def test_refusals(park):
    assert park.command("request", "--limit-a", "41", "--until", "20:00").status == 2
    # A refusal that names the space shows that the action and its field are known.
    answer = park.ask("POST", "/api/orders", {"action": "clear_weld", "space": "Z9"}, park.operator)
    assert (answer.status, "Z9" in answer.text) == (400, True)
    assert park.command("password", typed="short").status == 2
    reply = park.watcher.command("stop", {"id": 7, "space": "Z9"}, ROOT)
    check(reply, {"id": 7, "ok": False, "message": str})
    path = f"/api/s/{park.links()['A3']}/orders"
    assert park.ask("POST", path, {"action": "release"}).status == 403
    path = f"/api/s/{park.links()['A4']}/orders"
    answers = (park.ask("POST", path, {"action": "clear_habit"}) for _ in range(100))
    refused = next(answer for answer in answers if answer.status != 200)
    assert (refused.status, refused.headers["Retry-After"].isdigit()) == (429, True)


def test_firmware_from_the_image_to_a_cancelled_roll_out(park):
    """Cars charge at both masters and the window is shut, so the roll-out waits."""

    def firmware(*words):
        return park.command("firmware", *words, "--json")

    def ask(method, path, body=None):
        return park.ask(method, f"/api/firmware/{path}", body, park.operator).json

    assert firmware("follow").status == 1
    master = {"device": "main:1", "kind": "master", "spaces": ["A1", "A2", "A3", "A4"]}
    slave = {"device": "main:1/2", "kind": "slave", "spaces": ["A3", "A4"]}
    both = {"version": "1.0.0", "trouble": None, "stage": None}
    devices = Among([master | both | {"hardware": 1}, slave | both | {"hardware": 2}])
    check(firmware("list").json, {"devices": devices})
    check(ask("GET", "devices"), {"devices": devices})

    file = park.folder / "master.bin"
    check(ask("POST", "images", file.read_bytes()), known.IMAGE)
    assert park.watcher.command("firmware_image", file.read_bytes(), ROOT)["ok"]
    order = {"images": ["ae6da262"], "devices": ["main:2"], "window": "02:00-05:00"}
    flags = "update", file, "--device", "main:2", "--window", "02:00-05:00"
    plan = {"summary": str, "estimated_s": int, "skipped": dict}
    plan |= {"devices": ["main:2"], "canaries": ["main:2"]}
    check(ask("POST", "rollouts", order | {"dry_run": True}), plan)
    check(firmware(*flags, "--dry-run").json, plan)
    assert park.watcher.command("firmware_start", order | {"dry_run": True}, ROOT)["ok"]
    check(park.view(), {"firmware": {"rollout": None}})

    started = firmware(*flags, "--detach").json
    check(started, plan | {"id": int, "saved": True})
    rollout = {"id": started["id"], "started": known.NOW, "window": "02:00-05:00", "reason": None}
    rollout |= {"images": [known.IMAGE], "devices": 1, "updated": 0, "percent": float}
    versions = [
        {"kind": "master", "hardware": 1, "version": "1.0.0", "devices": 2},
        {"kind": "slave", "hardware": 2, "version": "1.0.0", "devices": 3},
    ]
    running = {"versions": versions, "rollout": rollout | {"state": "running", "doing": str}}
    eventually(lambda: park.watcher.all(f"{ROOT}/firmware")[-1], running)
    waiting = {"devices": Among([{"device": "main:2", "stage": "waiting"}])}
    eventually(lambda: firmware("list").json, waiting)

    check(firmware("cancel").json, {"outcome": str})
    followed = firmware("follow")
    assert followed.status == 1
    check(followed._replace(status=0).json, rollout | {"state": "cancelled", "doing": None})
    assert park.watcher.command("firmware_start", order, ROOT)["ok"]
    assert park.watcher.command("firmware_cancel", {}, ROOT)["ok"]

    event = {"time": known.NOW, "rollout": started["id"], "device": None, "detail": str}
    events = Among(event | {"event": name} for name in ("started", "image", "cancelled"))
    events.append(event | {"event": "received", "rollout": None})
    check(ask("GET", "audit"), {"events": events})
    check(firmware("audit").json, {"events": events})
