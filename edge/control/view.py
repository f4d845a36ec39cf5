"""The park as people see it: one JSON object behind `status`, the page, MQTT and the demo."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from math import isfinite
from operator import attrgetter
from typing import Any

from edge.control.controller import Controller
from edge.control.devices import Device
from edge.control.loads import sum_by_place
from edge.model.alarms import Alarm
from edge.model.balance import NOTHING, PAIRS, Currents, gaps_of
from edge.model.clock import Now, iso
from edge.model.plan import top_current_a
from edge.model.records import FirmwareEvent
from edge.model.stay import Phase, Stay
from edge.safety.entry import Entry
from edge.site.circuits import FEEDER, Place, places_of
from edge.site.model import LINES, Site
from edge.stays.phases import ON
from edge.stays.space import Space
from edge.supply.meter import MeteredSupply

Json = dict[str, Any]
# Zero for a place with nothing.
Amperes = Mapping[Place, float]

_iso = lru_cache(maxsize=8192)(iso)
_STATES = {
    Phase.WAITING: "waiting",
    Phase.STARTING: "starting",
    Phase.WAKING: "starting",
    Phase.CHARGING: "charging",
    Phase.IDLE: "charging",
    Phase.FULL: "full",
    Phase.ASLEEP: "asleep",
}


def describe(controller: Controller, now: Now) -> Json:
    site, lowered = controller.site, controller.limits.lowered
    currents_a = _currents_a(controller)
    booked_a = defaultdict(float, sum_by_place(controller.guard.active(), attrgetter("booked_a")))
    unread = {line for d in controller.devices.values() if d.ledger.unread for line in d.lines}
    reason_of = partial(
        _waiting_reason, controller, currents_a=currents_a, booked_a=booked_a, unread=unread
    )
    spaces = [_space(controller, space, reason_of) for space in controller.spaces.values()]
    charging = [entry for entry in controller.guard.active() if entry.draw.is_drawing]
    waiting = [controller.entries[one["space"]] for one in spaces if one["state"] == "waiting"]
    lines = _lines(controller, currents_a, booked_a, waiting)
    lines_a = [line["current_a"] for line in lines]
    return {
        "site": site.name,
        "time": iso(now.site_s, site.zone),
        "timezone": site.timezone,
        "point_kw": site.point_kw,
        "has_equal_points": site.has_equal_points,
        "line_limit_a": site.line_limit_a,
        "lowered_limit": {"limit_a": lowered.limit_a, "until": _iso(lowered.until_s, site.zone)}
        if lowered and lowered.until_s > now.site_s
        else None,
        "imbalance_a": round(max(lines_a) - min(lines_a), 1),
        "max_imbalance_a": site.max_imbalance_a,
        "count_lines": site.count_lines,
        "power_kw": power_kw(sum(lines_a), site),
        "charging": len(charging),
        "waiting": len(waiting),
        "lines": lines,
        "circuits": _circuits(site, currents_a, booked_a, charging, waiting),
        "meter": _meter(controller.supply, site, now) if controller.supply else None,
        "spaces": spaces,
        "devices": [_device(device) for device in controller.devices.values()],
        "buses": [
            {
                "bus": bus.bus,
                "cycle_s": bus.cycle_s and round(bus.cycle_s, 3),
                "polls": bus.polls,
                "failures": bus.failures,
                "trouble": bus.trouble or None,
            }
            for bus in controller.health.buses.values()
        ],
        "alarms": [describe_alarm(alarm, site) for alarm in controller.alarms.active.values()],
    }


def describe_stay(stay: Stay, site: Site) -> Json:
    return {
        "id": stay.id,
        "space": stay.space,
        "arrival": _iso(stay.arrival_s, site.zone),
        "due": _iso(stay.due_s, site.zone),
        "departure": None if stay.departure_s is None else iso(stay.departure_s, site.zone),
        "energy_kwh": stay.energy_kwh,
        "delivered_kwh": stay.delivered_wh / 1000,
        "source": stay.source.value,
        "pauses": stay.pauses,
        "priority": stay.priority,
    }


def describe_alarm(alarm: Alarm, site: Site) -> Json:
    return {
        "kind": alarm.kind,
        "subject": alarm.subject,
        "problem": alarm.problem,
        "remedy": alarm.remedy,
        "raised": iso(alarm.raised_s, site.zone),
        "cleared": None if alarm.cleared_s is None else iso(alarm.cleared_s, site.zone),
    }


def describe_firmware_event(event: FirmwareEvent, site: Site) -> Json:
    return {
        "time": iso(event.time_s, site.zone),
        "rollout": event.rollout,
        "device": event.device or None,
        "event": event.event,
        "detail": event.detail,
    }


def power_kw(current_a: float, site: Site) -> float:
    """`current_a` is the sum over the lines."""
    return _kw(current_a, site.voltage_v)


def line_currents_a(controller: Controller) -> list[float]:
    currents_a = _currents_a(controller)
    return [round(currents_a[FEEDER, line], 1) for line in LINES]


def _currents_a(controller: Controller) -> defaultdict[Place, float]:
    """As last measured, without the points that cannot be read now."""
    sums_a: defaultdict[Place, float] = defaultdict(float)
    for device in controller.devices.values():
        if any(entry.draw.is_drawing for entry in device.ledger.active):
            for space, report in device.reported():
                if report.online and any(report.currents_a):
                    for line, current_a in zip(space.point.lines, report.currents_a, strict=True):
                        for circuit in space.point.circuits:
                            sums_a[circuit, line] += current_a
    return sums_a


def _lines(
    controller: Controller, currents_a: Amperes, booked_a: Amperes, waiting: Sequence[Entry]
) -> list[Json]:
    """A car counts on each of its lines."""
    active = controller.guard.active()
    return [
        {
            "line": line,
            "current_a": round(currents_a[FEEDER, line], 1),
            "booked_a": round(booked_a[FEEDER, line], 1),
            "limit_a": limit_a,
            "limit_cars": controller.site.cars_within(limit_a),
            "charging": sum(entry.draw.steady_a[line - 1] > 0 for entry in active),
            "slots_taken": sum(e.booked_a > 0 and line in e.draw.booked_lines for e in active),
            "waiting": sum(line in entry.draw.booked_lines for entry in waiting),
        }
        for line, limit_a in zip(LINES, controller.limits_a, strict=True)
    ]


def _circuits(
    site: Site,
    currents_a: Amperes,
    booked_a: Amperes,
    charging: Sequence[Entry],
    waiting: Sequence[Entry],
) -> list[Json]:
    charging_on, waiting_on = (
        Counter(circuit for entry in entries for circuit in entry.point.circuits)
        for entries in (charging, waiting)
    )
    return [
        {
            "circuit": circuit.name,
            "parent": circuit.parent,
            "limit_a": circuit.limit_a,
            "currents_a": [round(currents_a[circuit.name, line], 1) for line in LINES],
            "booked_a": [round(booked_a[circuit.name, line], 1) for line in LINES],
            "power_kw": power_kw(sum(currents_a[circuit.name, line] for line in LINES), site),
            "charging": charging_on[circuit.name],
            "waiting": waiting_on[circuit.name],
        }
        for circuit in site.circuits
    ]


def _meter(supply: MeteredSupply, site: Site, now: Now) -> Json:
    currents_a = supply.currents_a
    return {
        "device": supply.meter.name,
        "believed": currents_a is not None,
        "trouble": supply.trouble or None,
        "supply_limit_a": supply.meter.supply_limit_a,
        "lines": [
            {
                "line": line,
                "supply_a": currents_a and round(currents_a[line - 1], 1),
                "building_a": headroom.building_a and round(headroom.building_a, 1),
                "limit_a": (limit_a := supply.profile(line, now)[0].limit_a),
                "limit_cars": site.cars_within(limit_a),
            }
            for line, headroom in supply.lines.items()
        ],
    }


def _waiting_reason(
    controller: Controller, space: Space, currents_a: Amperes, booked_a: Amperes, unread: set[int]
) -> str:
    site, point, draw = controller.site, space.point, controller.entries[space.name].draw
    lines = draw.booked_lines
    if space.name in controller.reserved:
        return "updating"
    if unread.intersection(lines):
        return "starting_up"
    for line in lines:
        limit_a = controller.limits_a[line - 1]
        if not point.offer_within(limit_a - booked_a[FEEDER, line]):
            return "limit_lowered" if limit_a < site.usable_a(site.line_limit_a) else "line_full"
    for circuit, line in places_of(point.circuits[:-1], lines):
        if not point.offer_within(site.limits_a[circuit] - booked_a[circuit, line]):
            return "circuit_full"
    # Where all cars are alike, those that are only starting count too.
    own_a = booked_a if site.has_equal_points else currents_a
    added = gaps_of((NOTHING,), point.min_a, point.lines, draw.lines)
    for (busy, light), added_a in zip(PAIRS, added, strict=True):
        # Whole amperes, since readings jitter.
        gap_a = round(own_a[FEEDER, LINES[busy]] - currents_a[FEEDER, LINES[light]])
        if added_a > 0 and gap_a + added_a > site.imbalance_limit_a + 0.5:
            return "balance"
    return "planned_later"


def _state(controller: Controller, space: Space) -> str:
    entry = controller.entries[space.name]
    if entry.is_welded:
        return "welded"
    if not entry.is_online:
        return "offline"
    if space.name in controller.settings.stopped or entry in controller.guard.overdraws.stopped:
        return "stopped"
    return _STATES[space.stay.phase] if space.stay else "empty"


def _space(controller: Controller, space: Space, reason_of: Callable[[Space], str]) -> Json:
    site, stay, state = controller.site, space.stay, _state(controller, space)
    habit = controller.books.habits.get(space.name)
    promise = None
    if stay and controller.is_queued(space, stay):
        promise = controller.plan.promises.get(stay.id)
    start = finish = None
    if stay and promise and isfinite(promise.finish_s):
        start_s = stay.since_s if stay.phase in ON else promise.start_s
        start, finish = _iso(start_s, site.zone), _iso(promise.finish_s, site.zone)
    point, entry = space.point, controller.entries[space.name]
    measured_a = space.report.currents_a if space.report and entry.is_online else None
    current_a, currents_a, measured_kw = _measured(point.lines, measured_a, site.voltage_v)
    is_overdrawn = entry in controller.guard.overdraws.stopped
    own_limit_a = space.own_limit.current_a
    car_a = top_current_a(point, own_limit_a) * len(entry.draw.lines or point.lines)
    return {
        "space": space.name,
        "line": point.lines[0],
        "lines": list(point.lines),
        "circuit": point.circuits[0] or None,
        "device": point.device,
        "min_a": point.min_a,
        "max_a": point.max_a,
        "max_kw": point.max_kw,
        "state": state,
        "waiting_for": reason_of(space) if state == "waiting" else None,
        "stopped_for": ("overdraw" if is_overdrawn else "operator") if state == "stopped" else None,
        "offer_a": entry.offer_a,
        "current_a": current_a,
        "currents_a": currents_a and list(currents_a),
        "power_kw": measured_kw,
        "car_lines": list(entry.draw.lines) if stay and entry.draw.lines else None,
        "car_limit_a": own_limit_a if stay and isfinite(own_limit_a) else None,
        "car_max_kw": power_kw(car_a, site) if stay else None,
        "promised_start": start,
        "promised_finish": finish,
        "stay": describe_stay(stay, site) if stay else None,
        "habit": habit.to_json() if habit else None,
    }


@lru_cache(maxsize=1024)
def _measured(
    lines: tuple[int, ...], measured_a: Currents | None, voltage_v: float
) -> tuple[float, Currents, float] | tuple[None, None, None]:
    """The strongest line's current, the current on each of the site's lines, and the power."""
    if not measured_a:
        return None, None, None
    by_line_a = dict(zip(lines, measured_a, strict=True))
    currents_a = tuple(by_line_a.get(line, 0.0) for line in LINES)
    return max(measured_a), currents_a, _kw(sum(measured_a), voltage_v)


@lru_cache(maxsize=1024)
def _kw(current_a: float, voltage_v: float) -> float:
    return round(current_a * voltage_v / 1000, 2)


def _device(device: Device) -> Json:
    ledger = device.ledger
    return {
        "device": device.name,
        "line": device.lines[0],
        "lines": list(device.lines),
        "online": ledger.heard,
        "points": len(device.spaces),
        "points_online": sum(entry.is_online for entry in ledger.entries),
        "firmware": (device.report and device.report.firmware) or None,
        "trouble": None if ledger.heard else device.trouble or None,
    }
