"""What each retained topic says, worked out from the view."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from edge.control.space_view import power_kw
from edge.model.json_type import Json
from edge.site.model import Site

# The topics that stand for something in the site file, and go when it does.
PASSING_TOPICS = ("space/+", "circuit/+", "device/+", "bus/+", "meter")


class TopicState(NamedTuple):
    topic: str
    value: object
    # The part of the value whose change is sent at once. The rest is measurement, and can wait.
    news: object = None


def states(view: Json, site: Site, sections: Iterable[str]) -> Iterator[TopicState]:
    """Topics are relative to the site's root."""
    summary = _summary(view)
    yield TopicState("site", summary, _without(summary, "power_kw", "imbalance_a"))
    for line in view["lines"]:
        value = line | {"power_kw": power_kw(line["current_a"], site)}
        yield TopicState(f"line/{line['line']}", value, _without(line, "current_a", "booked_a"))
    for circuit in view["circuits"]:
        yield TopicState(f"circuit/{circuit['circuit']}", circuit, _without_measurements(circuit))
    alarms = view["alarms"]
    news = [(a["kind"], a["subject"], a["spaces"], a["acknowledged"]) for a in alarms]
    yield TopicState("alarms", {"alarms": alarms}, news)
    test = view["point_test"]
    news_of_test = test and (test["space"], test["running"], test["result"])
    yield TopicState("point_test", {"point_test": test}, news_of_test)
    for bus in view["buses"]:
        yield TopicState(f"bus/{bus['bus']}", bus, bus["trouble"])
    for device in view["devices"]:
        yield TopicState(f"device/{device['device']}", device, device)
    for name in ("meter", *sections):
        if view.get(name) is not None:
            yield TopicState(name, view[name], _without_measurements(view[name]))
    for space in view["spaces"]:
        yield TopicState(f"space/{space['space']}", space, _news_of_space(space))
    yield TopicState("plan", {"plan": _plan(view["spaces"])})


def _summary(view: Json) -> Json:
    return {
        "power_kw": view["power_kw"],
        "charging": view["charging"],
        "waiting": view["waiting"],
        "imbalance_a": view["imbalance_a"],
        "max_imbalance_a": view["max_imbalance_a"],
        "line_limit_a": view["line_limit_a"],
        "lowered_limit": view["lowered_limit"],
        "prices": view["prices"],
        "devices_offline": sum(not device["online"] for device in view["devices"]),
        "alarms": len(view["alarms"]),
        "unacknowledged_alarms": sum(not alarm["acknowledged"] for alarm in view["alarms"]),
    }


def _plan(spaces: list[Json]) -> list[Json]:
    return [
        {
            "space": space["space"],
            "line": space["line"],
            "lines": space["lines"],
            "start": space["promised_start"],
            "finish": space["promised_finish"],
            "due": space["stay"]["due"],
        }
        for space in spaces
        if space["promised_finish"]
    ]


def _news_of_space(space: Json) -> object:
    stay = space["stay"]
    asked = stay and (stay["id"], stay["due"], stay["energy_kwh"], stay["priority"])
    state = space["state"], space["stopped_for"]
    choice = space["charge_now"], space["always_now"]
    return state, asked, space["habit"], choice, space["promised_finish"] is None, space["in_time"]


def _without(value: Json, *keys: str) -> Json:
    return {key: each for key, each in value.items() if key not in keys}


def _without_measurements(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_measurements(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_without_measurements(each) for each in value]
    return None if isinstance(value, float) else value
