"""The rules here are those of Home Assistant's MQTT discovery and of its sensor classes."""

import re
from dataclasses import replace

import pytest

from edge.control import space_view
from edge.mqtt import retained
from edge.mqtt.discovery import SPACE_STATES, announcements, discovery_root
from edge.mqtt.topics import identifier
from edge.site.circuits import Circuit
from edge.site.model import Master
from edge.site.mqtt import Mqtt
from hil.realtime.live import live_site
from tests.support.broker import wait_for
from tests.support.mixed import METER

SITE_CONFIG = "homeassistant/device/chargepark-test/site/config"
ODD_NAMES = ("a b", "a_b", "a-b", "a.b", "{{ 1 }}", "車位", "车位", "site", "energy")
# For each device class, its unit and the state classes that it may have.
CLASSES = {
    None: (None, {"measurement"}),
    "current": ("A", {"measurement"}),
    "power": ("kW", {"measurement"}),
    "energy": ("kWh", {"total", "total_increasing", None}),
    "timestamp": (None, {None}),
    "enum": (None, {None}),
    "problem": (None, {None}),
}


@pytest.mark.parametrize("name", ["oak-yard", "Plaza Ñ {{ 2 }}"])
def test_announcements_keep_to_the_schema_whatever_the_names(name):
    masters = (Master(bus="main", address=1, line=1, spaces=ODD_NAMES),)
    circuits = tuple(Circuit(name=odd, limit_a=16) for odd in ODD_NAMES)
    site = live_site(name=name, masters=masters, meter=METER, circuits=circuits)
    settings = Mqtt(host="h", discovery_spaces=True)
    configs = {
        f"{discovery_root(site, settings)}/{state.topic}": state.value
        for state in announcements(site, settings)
    }
    assert len(configs) == 2 + 2 * len(ODD_NAMES)
    unique_ids = []
    for topic, config in configs.items():
        assert re.fullmatch(r"homeassistant/device/[\w-]+/[\w-]+/config", topic, re.ASCII)
        assert set(config) == {"device", "origin", "availability_topic", "components"}
        assert config["device"]["identifiers"]
        assert config["origin"]["name"]
        for component in config["components"].values():
            unit, state_classes = CLASSES[component.get("device_class")]
            assert component.get("unit_of_measurement") == unit
            assert component.get("state_class") in state_classes
            assert ("last_reset_value_template" in component) == (
                component.get("state_class") == "total"
            )
            assert component["value_template"].count("{{") == 1
            unique_ids.append(component["unique_id"])
    assert len(set(unique_ids)) == len(unique_ids)


def test_a_plain_name_is_its_own_identifier():
    assert identifier("Oak-yard-2") == "Oak-yard-2"


def test_every_phase_is_an_option_of_the_state_sensor():
    assert set(space_view._STATES.values()) < set(SPACE_STATES)


def test_every_sensor_finds_its_field_on_its_topic(broker, make_park):
    watcher, park = broker.watch(), make_park(broker, discovery_spaces=True).start()
    park.live.plug("A1")
    watcher.latest("chargepark/test/space/A1", lambda space: space["stay"])
    for topic in (SITE_CONFIG, "homeassistant/device/chargepark-test/space-A1/config"):
        config = watcher.latest(topic)
        assert watcher.raw(config["availability_topic"]) == [b"online"]
        for component in config["components"].values():
            templates = component["value_template"] + component.get("last_reset_value_template", "")
            for path in re.findall(r"value_json\.([\w.]+)", templates):
                value = watcher.latest(component["state_topic"])
                for key in path.split("."):
                    assert key in value
                    value = value[key]


def test_it_is_repeated_when_home_assistant_starts_and_withdrawn_when_turned_off(broker, make_park):
    watcher, park = broker.watch(), make_park(broker).start()
    watcher.latest(SITE_CONFIG)
    watcher.publish("homeassistant/status", "online")
    wait_for(lambda: len(watcher.all(SITE_CONFIG)) == 2)
    assert [topic for topic in broker.retained() if "config" in topic] == [SITE_CONFIG]
    park.stop()
    park.start(discovery=False)
    wait_for(lambda: SITE_CONFIG not in broker.retained())


def test_a_meter_has_a_topic_and_a_device_for_as_long_as_the_site_has_it(
    broker, make_park, monkeypatch
):
    monkeypatch.setattr(retained, "MEASUREMENTS_EVERY_S", 0.1)
    topics = {"chargepark/test/meter", "homeassistant/device/chargepark-test/meter/config"}
    watcher, park = broker.watch(), make_park(broker, site={"meter": METER}).start()
    meter = watcher.latest(
        "chargepark/test/meter",
        lambda meter: (
            meter["believed"] and all(line["building_a"] is not None for line in meter["lines"])
        ),
    )
    assert [line["building_a"] for line in meter["lines"]] == [0, 0, 0]
    wait_for(lambda: topics <= set(broker.retained()))
    park.stop()
    park.site = replace(park.site, meter=None)
    park.start()
    wait_for(
        lambda: {message.topic for message in watcher.messages if not message.payload} == topics
    )
