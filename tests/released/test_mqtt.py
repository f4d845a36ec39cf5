"""The retained topics. Finished stays are in test_databases.py, commands in test_orders.py."""

import pytest

from tests.released import known
from tests.released.matching import Among, check, near
from tests.released.outside import eventually

ROOT = "chargepark/oak-yard"
COUNTS = {"charging": 3, "waiting": 1, "devices_offline": 0, "alarms": int}
PLAN = Among(
    {"space": space["space"], "line": space["line"], "due": space["stay"]["due"]}
    | {"start": space["promised_start"], "finish": space["promised_finish"]}
    for space in known.SPACES
    if space["stay"]
)
TOPICS = {
    "site": known.LIMITS | COUNTS | {"power_kw": 11.04},
    "energy": {"total_kwh": near(0, 2), "since": known.NOW},
    "line/1": known.LINES[0] | {"power_kw": 7.36},
    "line/2": known.LINES[1] | {"power_kw": 3.68},
    "line/3": known.LINES[2] | {"power_kw": 0},
    **{f"space/{space['space']}": space for space in known.SPACES},
    **{f"device/{device['device']}": device for device in known.DEVICES},
    "plan": {"plan": PLAN},
    "alarms": {"alarms": list},
    "bus/main": known.BUS,
    "firmware": known.VIEW["firmware"],
    "planner": known.PLANNER,
    "meter": known.METER,
    "web": {"address": known.ADDRESS},
}


@pytest.mark.parametrize("topic", TOPICS)
def test_a_topic_is_retained_with_its_keys(steady, topic):
    name = f"{ROOT}/{topic}"
    eventually(lambda: steady.watcher.all(name)[-1:], [TOPICS[topic]])
    assert {(m.retain, m.qos) for m in steady.watcher.messages if m.topic == name} == {(True, 1)}


def test_the_site_is_online_and_takes_no_commands_unless_told_to(steady):
    eventually(lambda: steady.watcher.raw(f"{ROOT}/availability")[-1:], [b"online"])
    reply = steady.watcher.command("clear_limit", {}, ROOT)
    check(reply, {"id": None, "ok": False, "message": str})
