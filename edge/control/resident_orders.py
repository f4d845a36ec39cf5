"""The orders that a resident may give for their own space."""

from collections.abc import Mapping
from datetime import time

from edge.control.order_fields import MOST_ENERGY_KWH, Action, Order
from edge.errors import InputError
from edge.model.clock import iso
from edge.model.stay import Source
from edge.stays.car_size import UNITS, CarSize
from edge.stays.habit import Habit
from edge.stays.next_request import NextRequest
from edge.stays.phases import Sign
from edge.typed.numbers import KWH, Quantity
from edge.typed.spelling import UnreadableError, plain
from edge.typed.weekly import read_weekly_times

_BATTERY = Quantity(1, MOST_ENERGY_KWH, KWH)
_RANGE = Quantity(10, 2000, {"km": 1.0})


def _request(order: Order) -> str:
    space, stay = order.space(), order.stay()
    if not (order.has("energy_kwh") or order.has("due")):
        raise InputError("expected energy_kwh, due or both, found neither")
    asked_kwh = order.energy_kwh() if order.has("energy_kwh") else None
    # A car that has just come may well leave at this time tomorrow.
    old_due_s = stay.due_s
    asked_s = order.future_s("due", lambda due_s: due_s == old_due_s) if order.has("due") else None
    stay = order.controller.stay_to_ask_for(space, stay, order.now_s)
    energy_kwh, due_s = asked_kwh or stay.energy_kwh, asked_s or stay.due_s
    stay.note_request(Source.ORDER, has_due=bool(asked_s))
    stay.energy_kwh, stay.due_s = energy_kwh, due_s
    if stay.delivered_wh < energy_kwh * 1000:
        space.signal(Sign.WANTS_MORE, order.now_s)
    order.controller.books.save(stay)
    return f"{space.name} asks for {energy_kwh:g} kWh by {iso(due_s, order.controller.site.zone)}"


def _charge_now(order: Order) -> str:
    space, on = order.space(), order.truth("on", default=True)
    choices = order.controller.settings.now_choices
    effect = "does not wait for a lower price" if on else "may wait for a lower price"
    if order.truth("always", default=False):
        choices.set_always(space.name, on=on)
        return f"{space.name} {effect}, from now on"
    choices.set_for_stay(order.controller.stay_to_ask_for(space, order.stay(), order.now_s), on=on)
    return f"{space.name} {effect} during this stay"


def _leaving_times(leave: object) -> dict[str, time]:
    expected = 'times by weekday, such as {"mon": "07:30"}'
    if not isinstance(leave, Mapping) or not leave:
        raise UnreadableError(expected, leave)
    for time_given in leave.values():
        if not isinstance(time_given, str):
            raise UnreadableError(expected, time_given)
    return read_weekly_times(leave.items())


def _habit(order: Order) -> str:
    space, times = order.space(), order.read("leave", _leaving_times, "bad_habit")
    order.controller.settings.set_habit(space, Habit(order.energy_kwh(), times))
    return f"the habit of {space.name} applies from the next plug-in"


def _clear_habit(order: Order) -> str:
    order.controller.settings.set_habit(order.space(), None)
    return f"{order.space().name} has no habit"


def _next_request(order: Order) -> str:
    name, requests = order.space().name, order.controller.books.next_requests
    earlier = requests.by_space.get(name)
    energy_kwh = order.energy_kwh()
    due_s = order.future_s("due", lambda due_s: earlier is not None and earlier.due_s == due_s)
    requests.set(name, NextRequest(energy_kwh, due_s))
    due = iso(due_s, order.controller.site.zone)
    return f"the next car at {name} asks for {energy_kwh:g} kWh by {due}"


def _clear_next_request(order: Order) -> str:
    order.controller.books.next_requests.clear(order.space().name)
    return f"{order.space().name} has no request for the next plug-in"


def _car_size(order: Order) -> str:
    space = order.space()
    battery_kwh, range_km = order.number("battery_kwh", _BATTERY), order.number("range_km", _RANGE)
    earlier = order.controller.settings.car_sizes.get(space.name)
    unit = earlier.unit if earlier else UNITS[0]
    if order.has("unit") and (unit := plain(order.fields["unit"])) not in UNITS:
        raise order.refusal("unit", "one of " + ", ".join(UNITS))
    order.controller.settings.set_car_size(space, CarSize(battery_kwh, range_km, unit))
    return f"the car of {space.name} goes {range_km:g} km on its {battery_kwh:g} kWh"


def _clear_car_size(order: Order) -> str:
    order.controller.settings.set_car_size(order.space(), None)
    return f"the size of the car of {order.space().name} is forgotten"


def _clear_pin(order: Order) -> str:
    order.controller.settings.clear_pin(order.space())
    return f"the page of {order.space().name} has no PIN"


# Not `release`, which would undo the operator's stop, nor `priority`.
RESIDENT_ACTIONS: dict[str, Action] = {
    "request": (_request, ("space", "energy_kwh", "due")),
    "next_request": (_next_request, ("space", "energy_kwh", "due")),
    "clear_next_request": (_clear_next_request, ("space",)),
    "habit": (_habit, ("space", "energy_kwh", "leave")),
    "clear_habit": (_clear_habit, ("space",)),
    "charge_now": (_charge_now, ("space", "on", "always")),
    "car_size": (_car_size, ("space", "battery_kwh", "range_km", "unit")),
    "clear_car_size": (_clear_car_size, ("space",)),
    "clear_pin": (_clear_pin, ("space",)),
}
