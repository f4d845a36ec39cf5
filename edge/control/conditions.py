"""How each plugged car is doing, in the words of a timeline."""

from collections.abc import Iterator
from typing import NamedTuple

from edge.control.controller import Controller
from edge.control.space_view import power_kw, state_of
from edge.control.view import waiting_reasons
from edge.control.waiting import WaitingReasons
from edge.model.plan import full_current_a, top_current_a, unused_margin_a
from edge.model.stay import Phase, Stay
from edge.stays.space import Space


class Condition(NamedTuple):
    """As in a `Moment`."""

    state: str
    reason: str
    offer_a: float
    current_a: float
    car_kw: float
    point_kw: float


def conditions(controller: Controller) -> Iterator[tuple[Stay, Condition]]:
    reasons = waiting_reasons(controller)
    for space, stay in controller.stays():
        entry, report = controller.entries[space.name], space.report
        current_a = max(report.currents_a) if report and entry.is_online else 0.0
        car_a = full_current_a(space.point, space.own_limit.current_a, entry.draw.lines)
        powers_kw = power_kw(car_a, controller.site), space.point.max_kw
        state, reason = _state_and_reason(controller, space, stay, current_a, reasons)
        yield stay, Condition(state, reason, entry.offer_a, round(current_a, 1), *powers_kw)


def _state_and_reason(
    controller: Controller, space: Space, stay: Stay, current_a: float, reasons: WaitingReasons
) -> tuple[str, str]:
    entry = controller.entries[space.name]
    state = state_of(controller, space, entry)
    if state == "stopped":
        return state, "overdraw" if entry in controller.guard.overdraws.stopped else "operator"
    if state == "waiting":
        return state, reasons.of(entry) if space.is_short else "served"
    if state == "charging" and stay.phase is Phase.IDLE:
        return "resting", ""
    uses_all = current_a >= entry.offer_a - unused_margin_a(entry.offer_a)
    is_cut = entry.offer_a < top_current_a(space.point, space.own_limit.current_a)
    if state == "charging" and uses_all and is_cut:
        return state, reasons.of(entry) if space.is_short else "served"
    return state, ""
