"""Each space and its stay, as people see them."""

from functools import lru_cache
from math import isfinite
from typing import NamedTuple

from edge.control.controller import Controller
from edge.control.outlook import NO_OUTLOOK, Outlook, outlook_of
from edge.control.waiting import WaitingReasons
from edge.model.balance import Currents
from edge.model.clock import iso
from edge.model.json_type import Json
from edge.model.plan import full_current_a
from edge.model.stay import Phase, Stay
from edge.safety.entry import Entry
from edge.site.circuits import Point
from edge.site.model import LINES, Site
from edge.stays.habit import Habit
from edge.stays.phases import ON
from edge.stays.space import Space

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


class _Facts(NamedTuple):
    """All that a space's view is made from, but for its point and its stay."""

    state: str
    waiting_for: str | None
    is_overdrawn: bool
    offer_a: float
    measured_a: Currents | None
    car_lines: tuple[int, ...]
    own_limit_a: float
    outlook: Outlook
    # When its turn began, if it is on.
    on_since_s: float | None
    habit: Habit | None
    has_stay: bool
    has_announced_due: bool
    charge_now: bool
    always_now: bool


# By space: its last view, and what that was made from.
SpaceMemo = dict[str, tuple[_Facts, Json]]


def describe_spaces(
    controller: Controller, reasons: WaitingReasons, memo: SpaceMemo, now_s: float
) -> list[Json]:
    """A space in which nothing has changed keeps its very object, which is quick to compare."""
    site, views = controller.site, []
    for name, space in controller.spaces.items():
        known, view = memo.get(name, (None, {}))
        facts = _facts_of(controller, space, reasons, known.outlook if known else NO_OUTLOOK, now_s)
        if facts != known:
            view = _describe(facts, space.point, site)
        if (stay := space.stay and describe_stay(space.stay, site)) != view["stay"]:
            view = view | {"stay": stay}
        memo[name] = facts, view
        views.append(view)
    return views


def describe_stay(stay: Stay, site: Site) -> Json:
    zone = site.zone
    return {
        "id": stay.id,
        "space": stay.space,
        "arrival": _iso(stay.arrival_s, zone),
        "due": _iso(stay.due_s, zone),
        "departure": None if stay.departure_s is None else iso(stay.departure_s, zone),
        "energy_kwh": stay.energy_kwh,
        "delivered_kwh": stay.delivered_wh / 1000,
        "doubtful_kwh": stay.doubtful_wh / 1000,
        "source": str(stay.source),
        "pauses": stay.pauses,
        "priority": stay.priority,
    }


def power_kw(current_a: float, site: Site) -> float:
    """`current_a` is the sum over the lines."""
    return round(current_a * site.voltage_v / 1000, 2)


def _facts_of(
    controller: Controller, space: Space, reasons: WaitingReasons, told: Outlook, now_s: float
) -> _Facts:
    stay, entry = space.stay, controller.entries[space.name]
    state = state_of(controller, space, entry)
    always_now = controller.settings.now_choices.is_always(space.name)
    return _Facts(
        state,
        reasons.of(entry) if state == "waiting" else None,
        entry in controller.guard.overdraws.stopped,
        entry.offer_a,
        space.report.currents_a if space.report and entry.is_online else None,
        entry.draw.lines,
        space.own_limit.current_a,
        outlook_of(controller, space, stay, told, now_s) if stay else NO_OUTLOOK,
        stay.since_s if stay and stay.phase in ON else None,
        controller.books.habits.get(space.name),
        stay is not None,
        stay is not None and stay.has_announced_due,
        controller.settings.wants_now(stay) if stay else always_now,
        always_now,
    )


def state_of(controller: Controller, space: Space, entry: Entry) -> str:
    if entry.is_welded:
        return "welded"
    if not entry.is_online:
        return "offline"
    if space.name in controller.settings.stopped or entry in controller.guard.overdraws.stopped:
        return "stopped"
    return _STATES[space.stay.phase] if space.stay else "empty"


def _describe(facts: _Facts, point: Point, site: Site) -> Json:
    promise, measured_a, has_stay = facts.outlook.promise, facts.measured_a, facts.has_stay
    start = finish = stopped_for = None
    if promise:
        start = _iso(promise.start_s if facts.on_since_s is None else facts.on_since_s, site.zone)
        finish = _iso(promise.finish_s, site.zone)
    if facts.state == "stopped":
        stopped_for = "overdraw" if facts.is_overdrawn else "operator"
    by_line_a = dict(zip(point.lines, measured_a or (), strict=False))
    car_a = full_current_a(point, facts.own_limit_a, facts.car_lines)
    return {
        "space": point.space,
        "line": point.lines[0],
        "lines": list(point.lines),
        "circuit": point.circuits[0] or None,
        "device": point.device,
        "min_a": point.min_a,
        "max_a": point.max_a,
        "max_kw": point.max_kw,
        "state": facts.state,
        "waiting_for": facts.waiting_for,
        "stopped_for": stopped_for,
        "offer_a": facts.offer_a,
        "current_a": measured_a and max(measured_a),
        "currents_a": measured_a and [by_line_a.get(line, 0.0) for line in LINES],
        "power_kw": measured_a and power_kw(sum(measured_a), site),
        "car_lines": list(facts.car_lines) if has_stay and facts.car_lines else None,
        "car_limit_a": facts.own_limit_a if has_stay and isfinite(facts.own_limit_a) else None,
        "car_max_kw": power_kw(car_a, site) if has_stay else None,
        "promised_start": start,
        "promised_finish": finish,
        "in_time": facts.outlook.is_in_time,
        "fits_kwh": facts.outlook.fits_kwh,
        "has_slipped": facts.outlook.has_slipped,
        "has_announced_due": facts.has_announced_due,
        "stay": None,
        "habit": facts.habit.to_json() if facts.habit else None,
        "charge_now": facts.charge_now,
        "always_now": facts.always_now,
    }
