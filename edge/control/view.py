"""The park as people see it: one JSON object behind `status`, the page, MQTT and the demo."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import inf
from operator import attrgetter

from edge.control.alarm_view import active_alarms
from edge.control.controller import Controller
from edge.control.devices import Device
from edge.control.loads import Amperes, sum_by_place
from edge.control.space_view import SpaceMemo, describe_spaces, power_kw
from edge.control.waiting import WaitingReasons
from edge.model.clock import Now, iso
from edge.model.json_type import Json
from edge.model.records import FirmwareEvent
from edge.safety.entry import Entry
from edge.site.circuits import FEEDER, Place
from edge.site.model import LINES, Site
from edge.supply.meter import MeteredSupply
from edge.supply.prices import Prices


def describe(controller: Controller, now: Now, memo: SpaceMemo | None = None) -> Json:
    """`memo` saves work for a caller who asks again and again."""
    site, lowered = controller.site, controller.limits.lowered
    currents_a = _currents_a(controller)
    booked_a = defaultdict(float, sum_by_place(controller.guard.active(), attrgetter("booked_a")))
    reasons = WaitingReasons(controller, currents_a, booked_a)
    spaces = describe_spaces(controller, reasons, {} if memo is None else memo, now.site_s)
    charging = [entry for entry in _awake(controller) if entry.draw.is_drawing]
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
        "lowered_limit": {"limit_a": lowered.limit_a, "until": iso(lowered.until_s, site.zone)}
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
        "prices": _prices(controller.prices, site, now.site_s),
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
        "alarms": active_alarms(controller),
        "point_test": controller.last_test and controller.last_test.describe(now),
    }


def describe_firmware_event(event: FirmwareEvent, site: Site) -> Json:
    return {
        "time": iso(event.time_s, site.zone),
        "rollout": event.rollout,
        "device": event.device or None,
        "event": event.event,
        "detail": event.detail,
    }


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


def _awake(controller: Controller) -> list[Entry]:
    """A sleeping car may show a standby current, and is not charging for all that."""
    return [e for e in controller.guard.active() if not controller.spaces[e.point.space].dormant]


def _lines(
    controller: Controller, currents_a: Amperes, booked_a: Amperes, waiting: Sequence[Entry]
) -> list[Json]:
    """A car counts on each of its lines."""
    active = controller.guard.active()
    awake = _awake(controller)
    booked = [entry.draw.booked_lines for entry in active if entry.booked_a]
    wanted = Counter(entry.draw.booked_lines for entry in waiting)
    return [
        {
            "line": line,
            "current_a": round(currents_a[FEEDER, line], 1),
            "booked_a": round(booked_a[FEEDER, line], 1),
            "limit_a": limit_a,
            "limit_cars": controller.site.cars_within(limit_a),
            "charging": sum(entry.draw.steady_a[line - 1] > 0 for entry in awake),
            "slots_taken": sum(line in lines for lines in booked),
            "waiting": sum(cars for lines, cars in wanted.items() if line in lines),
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
    if not site.circuits:
        return []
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


def _prices(prices: Prices, site: Site, now_s: float) -> Json | None:
    if not prices.has_source:
        return None
    price, source = prices.current(now_s) or (None, None)
    until_s = prices.known_until_s(now_s)
    return {
        "price": price,
        "currency": site.currency,
        "source": source,
        "known_until": iso(until_s, site.zone) if now_s < until_s < inf else None,
    }


def _device(device: Device) -> Json:
    ledger = device.ledger
    return {
        "device": device.name,
        "line": device.lines[0],
        "lines": list(device.lines),
        "is_charger": device.bus is None,
        "online": ledger.heard,
        "points": len(device.spaces),
        "points_online": sum(entry.is_online for entry in ledger.entries),
        "firmware": (device.report and device.report.firmware) or None,
        "trouble": None if ledger.heard else device.trouble or None,
    }
