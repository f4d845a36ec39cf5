import pytest

from edge.mqtt import commands
from tests.support.broker import wait_for

ROOT = "chargepark/test"


@pytest.fixture
def steer(broker, make_park):
    def start(**mqtt):
        park, watcher = make_park(broker, **{"commands": True} | mqtt).start(), broker.watch()
        watcher.latest(f"{ROOT}/plan")
        return park, watcher

    return start


def stopped(park):
    with park.hub.controller() as (controller, _):
        return set(controller.settings.stopped)


def test_each_command_acts_and_is_answered(steer):
    park, watcher = steer()
    park.live.plug("A1")
    wait_for(park.live.charging)
    reply = watcher.command("request", {"id": "r1", "space": "A1", "energy_kwh": 7, "due": "07:30"})
    assert (reply["id"], reply["ok"]) == ("r1", True)
    assert watcher.command("priority", {"space": "A1"})["ok"]
    stay = watcher.latest(f"{ROOT}/space/A1", lambda s: s["stay"] and s["stay"]["priority"])["stay"]
    assert (stay["energy_kwh"], stay["due"][11:16]) == (7, "07:30")

    assert watcher.command("stop", {"space": "A1"})["ok"]
    wait_for(lambda: not park.live.charging())
    assert watcher.command("release", {"space": "A1"})["ok"]
    wait_for(park.live.charging)

    assert watcher.command("limit", {"limit_a": 0, "until": "tomorrow 07:30"})["ok"]
    wait_for(lambda: not park.live.charging())
    watcher.latest(f"{ROOT}/line/1", lambda line: line["limit_a"] == 0)
    assert watcher.command("clear_limit", {})["ok"]
    watcher.latest(f"{ROOT}/line/1", lambda line: line["limit_a"] == 32)


def test_a_request_is_given_before_the_car_comes(steer):
    park, watcher = steer()
    assert watcher.command("next_request", {"space": "A1", "energy_kwh": 7, "due": "07:30"})["ok"]
    park.live.plug("A1", announces=False)
    stay = watcher.latest(f"{ROOT}/space/A1", lambda space: space["stay"])["stay"]
    assert (stay["source"], stay["energy_kwh"], stay["due"][11:16]) == ("order", 7, "07:30")


def test_commands_are_off_unless_turned_on(steer):
    park, watcher = steer(commands=False)
    reply = watcher.command("stop", {"space": "A1"})
    assert not reply["ok"]
    assert "commands = true" in reply["message"]
    assert not stopped(park)


def test_a_retained_command_never_fires(broker, make_park):
    watcher = broker.watch()
    watcher.publish(f"{ROOT}/command/stop", {"space": "A1"}, retain=True)
    park = make_park(broker, commands=True).start()
    watcher.latest(f"{ROOT}/plan")
    reply = watcher.command("stop", {"space": "A2"}, retain=True)
    assert (reply["ok"], "retained" in reply["message"]) == (False, True)
    park.stop()
    park.start()
    wait_for(lambda: len(watcher.raw(f"{ROOT}/plan")) > 1)
    watcher.publish(f"{ROOT}/command/stop", b"", retain=True)
    assert watcher.command("stop", {"space": "A3"})["ok"]
    assert stopped(park) == {"A3"}
    assert len(watcher.all(f"{ROOT}/reply/stop")) == 2


def test_bad_commands_are_refused_with_the_reason_and_do_nothing(steer):
    park, watcher = steer()
    for action, payload, reason in [
        ("stop", "A1", "expected a JSON object"),
        ("stop", '["A1"]', "expected a JSON object"),
        ("stop", b'{"space": "\xff"}', "expected a JSON object"),
        ("stop", "[" * 4000, "expected a JSON object"),
        ("stop", '{"space": "A1"}' + " " * 5000, "at most 4096 bytes"),
        ("stop", {"space": "Z9"}, "a space of this site"),
        ("stop", {"space": "A1", "id": {}}, "id: expected"),
        ("stop", {"space": "A1", "for": 5}, "stop takes space"),
        ("stop", '{"id": "\\ud800", "space": "\\ud800"}', "a space of this site"),
        ("limit", {"action": "stop", "space": "A1"}, "the one that the topic names"),
        ("limit", {"limit_a": 33, "until": "tomorrow 07:30"}, "from 0 to 32"),
        ("limit", '{"limit_a": NaN, "until": "tomorrow 07:30"}', "from 0 to 32"),
        ("limit", {"limit_a": 16}, "until: expected"),
        ("request", {"space": "A1", "energy_kwh": 5}, "no car"),
        ("stop", '{"space": "A1", "space": "A2"}', "found 'space' twice"),
        ("habit", '{"leave": {"mon": "7:30", "mon": "9:00"}}', "found 'mon' twice"),
        ("stay", {}, ", stays, "),
        ("halt", {"space": "A1"}, "action: expected one of"),
    ]:
        reply = watcher.command(action, payload)
        assert (reply["ok"], reason in reply["message"]) == (False, True), reply
    watcher.publish(f"{ROOT}/command/Stop Now", {"space": "A1"})
    assert not watcher.latest(f"{ROOT}/reply/unknown")["ok"]
    assert not stopped(park)
    assert park.hub.view()["lowered_limit"] is None


def test_a_huge_command_never_arrives_and_the_next_one_does(steer):
    park, watcher = steer()
    for _ in range(25):
        watcher.publish(f"{ROOT}/command/stop", '{"space": "A1"}' + " " * 200_000)
    assert watcher.command("stop", {"space": "A2"})["ok"]
    assert stopped(park) == {"A2"}
    assert watcher.raw(f"{ROOT}/availability") == [b"online"]


def test_a_runaway_script_is_slowed_and_the_grid_still_gets_through(steer, monkeypatch):
    monkeypatch.setattr(commands, "MOST_AT_ONCE", 5)
    monkeypatch.setattr(commands, "MOST_A_SECOND", 0.001)
    _, watcher = steer()
    for number in range(60):
        watcher.publish_soon(f"{ROOT}/command/stop", {"space": "A1", "id": number})
    assert watcher.command("limit", {"limit_a": 16, "until": "tomorrow 07:30"})["ok"]
    replies = watcher.all(f"{ROOT}/reply/stop")
    assert [(r["id"], r["ok"]) for r in replies] == [(n, n < 5) for n in range(60)]
