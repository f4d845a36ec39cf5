import gc
import json
import re
import threading
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

from edge.mqtt import service
from edge.mqtt.retained import MEASUREMENTS_EVERY_S, Retained
from edge.mqtt.state import TopicState
from tests.support.broker import wait_for

ROOT = "chargepark/test"
PAGE = Path(__file__).parents[3] / "docs" / "mqtt.md"


def test_the_daemon_shows_a_car_and_its_will_shows_its_death(broker, make_park):
    live, watcher = make_park(broker).live, broker.watch()
    live.start()
    live.plug("B2", energy_kwh=11)
    space = watcher.latest(f"{ROOT}/space/B2", lambda space: space["state"] == "charging")
    assert space["stay"]["energy_kwh"] == 11
    assert space["promised_finish"] > space["promised_start"]
    line = watcher.latest(f"{ROOT}/line/2", lambda line: line["charging"] == 1)
    assert (line["current_a"], line["limit_a"], line["power_kw"]) == (16, 32, 3.68)
    assert watcher.latest(f"{ROOT}/site", lambda site: site["charging"])["imbalance_a"] == 16
    assert watcher.raw(f"{ROOT}/availability") == [b"online"]
    live.kill()
    wait_for(lambda: broker.retained()[f"{ROOT}/availability"] == b"offline")


def test_every_topic_is_retained_and_every_key_is_on_the_page(broker, make_park):
    park, watcher = make_park(broker).start(), broker.watch()
    park.live.plug("A1")
    watcher.latest(f"{ROOT}/space/A1", lambda space: space["promised_finish"])
    watcher.latest(f"{ROOT}/energy")
    park.stop()
    retained = {t.removeprefix(f"{ROOT}/"): p for t, p in broker.retained().items() if ROOT in t}
    assert retained.pop("availability") == b"offline"
    assert set(retained) >= {
        *("site", "energy", "plan", "planner", "alarms", "bus/main"),
        *(f"line/{line}" for line in "123"),
        *(f"device/main:{address}" for address in "123"),
        *(f"space/{space}" for space in park.site.points),
    }
    documented = set(re.findall(r"\w+", PAGE.read_text(encoding="utf-8")))
    for topic, payload in retained.items():
        assert {topic.split("/")[0], *json.loads(payload)} <= documented


def test_a_section_of_the_view_gets_a_topic(broker, make_park):
    park = make_park(broker).start()
    park.hub.view_sections = park.hub.view_sections | {"weather": lambda: {"wet": True}}
    assert broker.watch().latest(f"{ROOT}/weather") == {"wet": True}


def test_a_broker_that_forgot_everything_is_told_again(broker, make_park):
    park = make_park(broker).start()
    broker.watch().latest(f"{ROOT}/plan")
    broker.stop()
    assert "Charging goes on" in wait_for(lambda: park.alarm("broker_down"))
    park.live.plug("C4")
    wait_for(lambda: park.live.charging() == {"C4"})
    watcher = broker.start().watch()
    watcher.latest(f"{ROOT}/space/C4", lambda space: space["state"] == "charging")
    watcher.latest(f"{ROOT}/space/A1", lambda space: space["state"] == "empty")
    watcher.latest(f"{ROOT}/alarms", lambda value: not value["alarms"])


def test_what_left_the_site_file_leaves_the_broker_even_without_a_database(broker, make_park):
    park = make_park(broker, discovery_spaces=True).start()
    watcher = broker.watch()
    watcher.publish("chargepark/test2/space/C1", "{}", retain=True)
    watcher.latest("homeassistant/device/chargepark-test/space-C4/config")
    park.stop()
    before = set(broker.retained())
    for file in park.live.state_dir.glob("*.db*"):
        file.unlink()
    park.site = replace(park.site, masters=park.site.masters[:2])
    park.start()
    gone = {
        f"{ROOT}/device/main:3",
        *(f"{ROOT}/space/C{n}" for n in "1234"),
        *(f"homeassistant/device/chargepark-test/space-C{n}/config" for n in "1234"),
    }
    wait_for(lambda: {m.topic for m in watcher.messages if not m.payload} == gone)
    assert before - set(broker.retained()) == gone


def test_stopping_releases_everything_even_under_a_frozen_broker(broker, make_park):
    def open_files():
        return len(list(Path("/proc/self/fd").iterdir()))

    park, watcher = make_park(broker), broker.watch()
    gc.collect()
    files = open_files()
    park.start()
    watcher.latest(f"{ROOT}/plan")
    broker.freeze()
    park.stop()
    assert "mqtt" not in [thread.name for thread in threading.enumerate()]
    assert open_files() <= files
    broker.thaw()
    wait_for(lambda: watcher.raw(f"{ROOT}/availability")[-1] == b"offline")


def test_a_frozen_broker_is_given_up_and_cars_still_start(broker, make_park, monkeypatch):
    monkeypatch.setattr("edge.mqtt.connection.ANSWER_WITHIN_S", 1)
    park = make_park(broker).start()
    broker.watch().latest(f"{ROOT}/plan")
    broker.freeze()
    park.live.plug("A1")
    wait_for(lambda: park.live.charging() == {"A1"})
    assert "no answer for 1 s" in wait_for(lambda: park.alarm("broker_down"))
    broker.thaw()
    broker.watch().latest(f"{ROOT}/space/A1", lambda space: space["state"] == "charging")


def test_a_topic_too_large_for_the_broker_is_an_alarm_and_stops_no_other(make_broker, make_park):
    broker = make_broker("allow_anonymous true\nmax_packet_size 2000")
    park = make_park(broker).start()
    assert "Packet too large" in wait_for(lambda: park.alarm("broker_refuses"))
    broker.watch().latest(f"{ROOT}/energy")
    assert not park.alarm("broker_down")


def sent(retained):
    messages = []
    publish = lambda topic, payload, retain: messages.append(json.loads(payload))  # noqa: E731
    retained.send(SimpleNamespace(has_room=True, publish=publish))
    return messages


def test_news_goes_at_once_measurements_wait_and_nothing_is_repeated():
    retained = Retained()
    for now_s, value, news, expected in [
        (0, 1, "on", [1]),
        (1, 2, "on", []),
        (2, 3, "off", [3]),
        (3, 4, "off", []),
        (2 + MEASUREMENTS_EVERY_S, 4, "off", [4]),
        (1000, 4, "off", []),
    ]:
        retained.update("root", [TopicState("a", value, news)], now_s)
        assert sent(retained) == expected


def test_a_slow_broker_gets_only_the_latest_value():
    retained = Retained()
    for second in range(1000):
        retained.update("root", [TopicState("a", second, second)], second)
    assert sent(retained) == [999]


def test_a_fault_in_the_mqtt_thread_raises_an_alarm_and_restarts_it(broker, make_park, monkeypatch):
    real_states, divisors = service.states, [0]
    monkeypatch.setattr(
        service, "states", lambda *told: (divisors and 1 / divisors.pop()) or real_states(*told)
    )
    watcher, park = broker.watch(), make_park(broker).start()
    wait_for(lambda: park.daemon.tick() or park.alarm("thread_failed"))
    alarms = watcher.latest("chargepark/test/alarms", lambda value: value["alarms"])["alarms"]
    assert [(alarm["kind"], alarm["subject"]) for alarm in alarms] == [("thread_failed", "mqtt")]
