"""Circuits, offers and currents on the broker."""

import json
from dataclasses import replace
from itertools import cycle
from types import SimpleNamespace

from edge.control.view import describe
from edge.mqtt.discovery import announcements
from edge.mqtt.retained import MEASUREMENTS_EVERY_S, Retained
from edge.mqtt.state import states
from edge.site.mqtt import Mqtt
from tests.support.broker import wait_for
from tests.support.mixed import play
from tests.support.parks import START_S
from tests.support.sub_boards import board_keys, board_site, busy_view, car

ODD_NAME = "Kjeller Ø {{ 1 }}"


def test_the_topics_count_a_three_phase_car_once():
    topics = {state.topic: state.value for state in states(busy_view(), board_site(), ())}
    assert [topics["site"][key] for key in ("power_kw", "charging", "waiting")] == [19.32, 4, 1]
    assert topics["site"]["max_imbalance_a"] is None
    assert topics["line/2"]["power_kw"] == 8.28
    assert topics["circuit/annex"]["currents_a"] == [0, 20, 0]
    assert topics["space/W1"]["offer_a"] == 16
    assert [2, 3, 1] in [entry["lines"] for entry in topics["plan"]["plan"]]


def test_jitter_waits_its_turn_on_every_topic():
    site, retained, sent = board_site(), Retained(), []
    simulation = play(site, car("W1"), car("B1"))
    simulation.run(START_S + 120)
    for space in ("W1", "B1"):
        simulation.park.outlets[space].misread = cycle((1, 1.02, 0.98, 1.01, 0.97)).__next__
    broker = SimpleNamespace(has_room=True, publish=lambda t, p, retain: sent.append((t, p)))
    for second in range(int(3 * MEASUREMENTS_EVERY_S)):
        simulation.run_for(1)
        view = describe(simulation.controller, simulation.timeline.now())
        retained.update("root", states(view, site, ()), second)
        retained.send(broker)
    topics = [topic for topic, _ in sent]
    assert max(map(topics.count, topics)) == 3
    assert len({payload for topic, payload in sent if topic == "root/circuit/cellar"}) > 1


def test_a_space_has_a_current_sensor_for_each_of_its_lines():
    configs = announcements(board_site(), Mqtt(host="h", discovery_spaces=True))
    components = {state.topic: state.value["components"] for state in configs}
    assert [key for key in components["space-B1/config"] if "line" in key] == ["line_2_current"]
    assert "currents_a[2]" in components["space-W2/config"]["line_3_current"]["value_template"]
    assert "offer_a" in components["space-W2/config"]["offer"]["value_template"]


def test_a_circuit_has_a_topic_and_a_device_for_as_long_as_the_site_has_it(broker, make_park):
    topic = f"chargepark/test/circuit/{ODD_NAME}"
    watcher, park = broker.watch(), make_park(broker, site=board_keys(ODD_NAME)).start()
    park.live.plug("W1")
    circuit = watcher.latest(topic, lambda circuit: circuit["charging"])
    assert (circuit["currents_a"], circuit["limit_a"]) == ([16, 16, 16], 20)
    ((config_topic, config),) = (
        (t, json.loads(p)) for t, p in broker.retained().items() if "circuit-Kjeller" in t
    )
    for component in config["components"].values():
        assert component["state_topic"] == topic
        assert component["value_template"].split(".")[1].split()[0].split("[")[0] in circuit
    park.stop()
    garage, _, annex = park.site.circuits
    park.site = replace(park.site, circuits=(garage, annex), wallboxes=park.site.wallboxes[3:])
    park.start()
    wait_for(lambda: not {topic, config_topic} & set(broker.retained()))
