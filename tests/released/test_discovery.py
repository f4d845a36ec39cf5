"""What Home Assistant knows a site by. A changed id would cost its users their history."""

import pytest

from tests.released.matching import Among
from tests.released.outside import eventually

ROOT = "chargepark/oak-yard"
COUNT = {"state_class": "measurement"}
AMPERES = COUNT | {"device_class": "current", "unit_of_measurement": "A"}
KW = COUNT | {"device_class": "power", "unit_of_measurement": "kW"}
KWH = {"device_class": "energy", "unit_of_measurement": "kWh"}
TOTAL = KWH | {"state_class": "total", "last_reset_value_template": "{{ value_json.since }}"}
TIME = {"device_class": "timestamp"}
ALARM = {
    "platform": "binary_sensor",
    "device_class": "problem",
    "value_template": "{{ 'ON' if value_json.alarms else 'OFF' }}",
    "json_attributes_topic": f"{ROOT}/alarms",
}
STATES = "empty waiting starting charging full asleep stopped offline welded"

# An entity's id, its topic, what it reads there, and its kind.
SITE = [
    ("energy", "energy", "total_kwh", TOTAL),
    ("power", "site", "power_kw", KW),
    ("charging", "site", "charging", COUNT),
    ("waiting", "site", "waiting", COUNT),
    ("imbalance", "site", "imbalance_a", AMPERES),
    ("offline", "site", "devices_offline", COUNT),
    ("alarm", "alarms", "", ALARM),
    *((f"line_{n}_current", f"line/{n}", "current_a", AMPERES) for n in (1, 2, 3)),
    *((f"line_{n}_limit", f"line/{n}", "limit_a", AMPERES) for n in (1, 2, 3)),
    *((f"line_{n}_charging", f"line/{n}", "charging", COUNT) for n in (1, 2, 3)),
]
METER = [
    *((f"line_{n}_supply", "meter", f"lines[{n - 1}].supply_a", AMPERES) for n in (1, 2, 3)),
    *((f"line_{n}_building", "meter", f"lines[{n - 1}].building_a", AMPERES) for n in (1, 2, 3)),
]


def of_space(topic):
    return [
        ("state", topic, "state", {"device_class": "enum", "options": Among(STATES.split())}),
        ("ready_by", topic, "promised_finish", TIME),
        ("due", topic, "stay.due if value_json.stay else None", TIME),
        ("delivered", topic, "stay.delivered_kwh if value_json.stay else None", KWH),
    ]


# Home Assistant makes the entity ids that automations use from these.
NAMES = {
    "energy": "Energy",
    "power": "Power",
    "charging": "Cars charging",
    "waiting": "Cars waiting",
    "imbalance": "Imbalance",
    "offline": "Devices offline",
    "alarm": "Alarm",
    "state": "State",
    "ready_by": "Ready by",
    "due": "Due",
    "delivered": "Energy of this stay",
} | {
    f"line_{n}_{key}": f"Line {n} {words}"
    for n in (1, 2, 3)
    for key, words in {
        "current": "current",
        "limit": "limit",
        "charging": "cars",
        "supply": "current",
        "building": "current without cars",
    }.items()
}
# By its level of the discovery topic, a device's id and entities.
DEVICES = {
    "site": (ROOT, SITE),
    "meter": (f"{ROOT}/meter", METER),
    "space-A1": (f"{ROOT}/space/A1", of_space("space/A1")),
    "space-Box-1_cc9ca48a": (f"{ROOT}/space/Box 1", of_space("space/Box 1")),
}


@pytest.mark.parametrize("level", DEVICES)
def test_a_device_keeps_its_topic_its_id_and_its_entities(steady, level):
    device_id, entities = DEVICES[level]
    components = {
        key: {
            "name": NAMES[key],
            "platform": "sensor",
            "unique_id": f"{device_id}/{key}",
            "state_topic": f"{ROOT}/{topic}",
            "value_template": "{{ value_json." + field + " }}",
        }
        | kind
        for key, topic, field, kind in entities
    }
    parent = {} if level == "site" else {"via_device": ROOT}
    expected = {
        "device": {"identifiers": Among([device_id])} | parent,
        "origin": {"name": "chargepark"},
        "availability_topic": f"{ROOT}/availability",
        "components": components,
    }
    topic = f"homeassistant/device/chargepark-oak-yard/{level}/config"
    eventually(lambda: steady.watcher.all(topic)[-1:], [expected])
    assert all(m.retain for m in steady.watcher.messages if m.topic == topic)
