"""Home Assistant's discovery: devices for the site, its meter, its circuits and its spaces."""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib.metadata import version

from edge.model.json_type import Json
from edge.mqtt.state import TopicState
from edge.mqtt.topics import client_id_of, identifier, root_of
from edge.site.circuits import Point
from edge.site.model import LINES, Site
from edge.site.mqtt import Mqtt

SPACE_STATES = (
    "empty",
    "waiting",
    "starting",
    "charging",
    "full",
    "asleep",
    "stopped",
    "offline",
    "welded",
)

_COUNT = {"state_class": "measurement"}
_CURRENT = _COUNT | {"device_class": "current", "unit_of_measurement": "A"}
_POWER = _COUNT | {"device_class": "power", "unit_of_measurement": "kW"}
_ENERGY = {"device_class": "energy", "unit_of_measurement": "kWh"}
_TIME = {"device_class": "timestamp"}
_DIAGNOSTIC = {"entity_category": "diagnostic"}


def discovery_root(site: Site, settings: Mqtt) -> str:
    """A level of the site's own, so that an ACL can grant it and what is stale can be found."""
    return f"{settings.discovery_prefix}/device/{client_id_of(site)}"


def announcements(site: Site, settings: Mqtt) -> Iterator[TopicState]:
    """Topics are relative to the `discovery_root`."""
    if not settings.discovery:
        return
    root = root_of(site)
    device = {"name": site.name, "model": "Car park controller", "sw_version": _version()}
    components = _site_components(root) | _price_components(f"{root}/site", site)
    yield TopicState("site/config", _config(root, root, device, components))
    if site.meter:
        topic = f"{root}/meter"
        device = {"name": f"{site.name} supply", "model": "Supply meter", "via_device": root}
        yield TopicState("meter/config", _config(root, topic, device, _meter_components(topic)))
    for circuit in site.circuits:
        topic = f"{root}/circuit/{circuit.name}"
        device = {"name": f"{site.name} {circuit.name}", "model": "Circuit", "via_device": root}
        config = _config(root, topic, device, _circuit_components(topic))
        yield TopicState(f"circuit-{identifier(circuit.name)}/config", config)
    for space, point in site.points.items() if settings.discovery_spaces else ():
        topic = f"{root}/space/{space}"
        device = {"name": f"{site.name} {space}", "model": "Space", "via_device": root}
        config = _config(root, topic, device, _space_components(topic, point))
        yield TopicState(f"space-{identifier(space)}/config", config)


def _config(root: str, device_id: str, device: Json, components: dict[str, Json]) -> Json:
    return {
        "device": {"identifiers": [device_id], "manufacturer": "chargepark"} | device,
        "origin": {"name": "chargepark", "sw_version": _version()},
        "availability_topic": f"{root}/availability",
        "components": {
            key: component | {"unique_id": f"{device_id}/{key}"}
            for key, component in components.items()
        },
    }


def _site_components(root: str) -> dict[str, Json]:
    site = f"{root}/site"
    # With `last_reset`, Home Assistant is told of a new start and need not guess one from a drop.
    total = {"state_class": "total", "last_reset_value_template": "{{ value_json.since }}"}
    components = {
        "energy": _sensor("Energy", f"{root}/energy", "total_kwh", _ENERGY | total),
        "power": _sensor("Power", site, "power_kw", _POWER),
        "charging": _sensor("Cars charging", site, "charging", _COUNT),
        "waiting": _sensor("Cars waiting", site, "waiting", _COUNT),
        "imbalance": _sensor("Imbalance", site, "imbalance_a", _CURRENT),
        "offline": _sensor("Devices offline", site, "devices_offline", _COUNT | _DIAGNOSTIC),
        "alarm": {
            "platform": "binary_sensor",
            "name": "Alarm",
            "device_class": "problem",
            "state_topic": f"{root}/alarms",
            "value_template": "{{ 'ON' if value_json.alarms else 'OFF' }}",
            "json_attributes_topic": f"{root}/alarms",
        },
    }
    for line in LINES:
        topic = f"{root}/line/{line}"
        components |= {
            f"line_{line}_current": _sensor(f"Line {line} current", topic, "current_a", _CURRENT),
            f"line_{line}_limit": _sensor(f"Line {line} limit", topic, "limit_a", _CURRENT),
            f"line_{line}_charging": _sensor(f"Line {line} cars", topic, "charging", _COUNT),
        }
    return components


def _meter_components(topic: str) -> dict[str, Json]:
    return {
        f"line_{line}_{load}": _sensor(
            f"Line {line} {name}", topic, f"lines[{line - 1}].{load}_a", _CURRENT
        )
        for line in LINES
        for load, name in (("supply", "current"), ("building", "current without cars"))
    }


def _circuit_components(topic: str) -> dict[str, Json]:
    return {
        "power": _sensor("Power", topic, "power_kw", _POWER),
        "limit": _sensor("Limit", topic, "limit_a", _CURRENT),
        "charging": _sensor("Cars charging", topic, "charging", _COUNT),
        "waiting": _sensor("Cars waiting", topic, "waiting", _COUNT),
    } | _line_currents(topic, LINES)


def _price_components(topic: str, site: Site) -> dict[str, Json]:
    if not site.has_prices:
        return {}
    unit = {"unit_of_measurement": f"{site.currency}/kWh"} if site.currency else {}
    return {
        "price": _sensor("Price", topic, "prices.price", _COUNT | unit),
        "prices_until": _sensor("Prices known until", topic, "prices.known_until", _TIME),
    }


def _line_currents(topic: str, lines: Sequence[int]) -> dict[str, Json]:
    return {
        f"line_{line}_current": _sensor(
            f"Line {line} current",
            topic,
            f"currents_a[{line - 1}] if value_json.currents_a else None",
            _CURRENT,
        )
        for line in sorted(lines)
    }


def _space_components(topic: str, point: Point) -> dict[str, Json]:
    def of_stay(key: str) -> str:
        return f"stay.{key} if value_json.stay else None"

    states = {"device_class": "enum", "options": SPACE_STATES}
    return {
        "state": _sensor("State", topic, "state", states),
        "ready_by": _sensor("Ready by", topic, "promised_finish", _TIME),
        "due": _sensor("Due", topic, of_stay("due"), _TIME),
        "delivered": _sensor("Energy of this stay", topic, of_stay("delivered_kwh"), _ENERGY),
        "offer": _sensor("Offer", topic, "offer_a", _CURRENT),
        "power": _sensor("Power", topic, "power_kw", _POWER),
    } | _line_currents(topic, point.lines)


def _sensor(name: str, topic: str, field: str, kind: Json) -> Json:
    template = f"{{{{ value_json.{field} }}}}"
    return {
        "platform": "sensor",
        "name": name,
        "state_topic": topic,
        "value_template": template,
    } | kind


@cache
def _version() -> str:
    return version("chargepark")
