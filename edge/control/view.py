"""The park as people see it: one JSON object behind `status`, the page, MQTT and the demo."""

from functools import lru_cache
from math import isfinite
from typing import Any

from edge.control.controller import Controller
from edge.control.devices import Device
from edge.model.alarms import Alarm
from edge.model.clock import Now, iso
from edge.model.records import FirmwareEvent
from edge.model.stay import Phase, Stay
from edge.safety.guard import count
from edge.site.model import LINES, Site
from edge.stays.phases import ON
from edge.stays.space import Space
from edge.supply.meter import MeteredSupply

Json = dict[str, Any]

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
    lines = _lines(controller)
    currents_a = [line["current_a"] for line in lines]
    reasons = _waiting_reasons(controller, lines)
    spaces = [_space(controller, space, reasons) for space in controller.spaces.values()]
    for space in spaces:
        lines[space["line"] - 1]["waiting"] += space["state"] == "waiting"
    return {
        "site": site.name,
        "time": iso(now.site_s, site.zone),
        "timezone": site.timezone,
        "point_kw": site.point_kw,
        "line_limit_a": site.line_limit_a,
        "lowered_limit": {"limit_a": lowered.limit_a, "until": _iso(lowered.until_s, site.zone)}
        if lowered and lowered.until_s > now.site_s
        else None,
        "imbalance_a": round(max(currents_a) - min(currents_a), 1),
        "max_imbalance_a": site.max_imbalance_a,
        "lines": lines,
        "meter": _meter(controller.supply, now) if controller.supply else None,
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


def line_currents_a(controller: Controller) -> list[float]:
    """As last measured, without the points that cannot be read now."""
    currents_a = [0.0 for _ in LINES]
    for device in controller.devices.values():
        if device.report and device.ledger.drawing:
            points = device.report.points
            currents_a[device.ledger.line - 1] += sum(p.current_a for p in points if p.online)
    return [round(current_a, 1) for current_a in currents_a]


def _lines(controller: Controller) -> list[Json]:
    ledgers = [device.ledger for device in controller.devices.values()]
    drawing = count(ledgers, (ledger.drawing for ledger in ledgers))
    counted = count(ledgers, (ledger.counted for ledger in ledgers))
    return [
        {
            "line": line,
            "current_a": current_a,
            "limit_a": controller.limit_cars[line] * controller.site.point_current_a,
            "limit_cars": controller.limit_cars[line],
            "charging": drawing[line],
            "slots_taken": counted[line],
            "waiting": 0,
        }
        for line, current_a in zip(LINES, line_currents_a(controller), strict=True)
    ]


def _meter(supply: MeteredSupply, now: Now) -> Json:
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
                "limit_cars": supply.profile(line, now)[0].cars,
            }
            for line, headroom in supply.lines.items()
        ],
    }


def _waiting_reasons(controller: Controller, lines: list[Json]) -> dict[int, str]:
    unread = {d.ledger.line for d in controller.devices.values() if d.ledger.unread}
    lightest = min(line["charging"] for line in lines)
    reasons = {}
    for line in lines:
        if line["line"] in unread:
            reason = "starting_up"
        elif line["slots_taken"] >= line["limit_cars"]:
            is_lowered = line["limit_cars"] < controller.site.cars_per_line
            reason = "limit_lowered" if is_lowered else "line_full"
        elif line["slots_taken"] - lightest >= controller.site.max_gap_cars:
            reason = "balance"
        else:
            reason = "planned_later"
        reasons[line["line"]] = reason
    return reasons


def _state(controller: Controller, space: Space) -> str:
    if controller.points[space.name].welded:
        return "welded"
    if not controller.points[space.name].online:
        return "offline"
    if space.name in controller.settings.stopped:
        return "stopped"
    return _STATES[space.stay.phase] if space.stay else "empty"


def _space(controller: Controller, space: Space, reasons: dict[int, str]) -> Json:
    site, stay, state = controller.site, space.stay, _state(controller, space)
    habit = controller.books.habits.get(space.name)
    promise = None
    if stay and controller.is_queued(space, stay):
        promise = controller.plan.promises.get(stay.id)
    start = finish = reason = None
    if stay and promise and isfinite(promise.finish_s):
        start_s = stay.since_s if stay.phase in ON else promise.start_s
        start, finish = _iso(start_s, site.zone), _iso(promise.finish_s, site.zone)
    if state == "waiting":
        reason = "updating" if space.name in controller.reserved else reasons[space.line]
    return {
        "space": space.name,
        "line": space.line,
        "device": space.device,
        "state": state,
        "waiting_for": reason,
        "current_a": space.report.current_a
        if space.report and controller.points[space.name].online
        else None,
        "promised_start": start,
        "promised_finish": finish,
        "stay": describe_stay(stay, site) if stay else None,
        "habit": habit.to_json() if habit else None,
    }


def _device(device: Device) -> Json:
    ledger = device.ledger
    return {
        "device": device.name,
        "line": ledger.line,
        "online": ledger.heard,
        "points": len(device.spaces),
        "points_online": ledger.online.bit_count(),
        "firmware": (device.report and device.report.firmware) or None,
        "trouble": None if ledger.heard else device.trouble or None,
    }
