"""Orders from people. MQTT, the page and the command line all come through `apply_order`."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, time

from edge.control.controller import Controller
from edge.errors import InputError
from edge.model.clock import Now, iso
from edge.model.stay import Source, Stay
from edge.stays.habit import WEEKDAYS, Habit, next_occurrence_s
from edge.stays.phases import Sign
from edge.stays.space import Space
from edge.supply.limits import LoweredLimit

LEAST_ENERGY_KWH, MOST_ENERGY_KWH = 0.1, 500.0
MOST_AHEAD_DAYS = 30
_MOST_SHOWN_CHARACTERS = 40
_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])")


class _Order:
    """An order's fields, each checked as it is taken."""

    def __init__(self, fields: Mapping[str, object], controller: Controller, now: Now) -> None:
        self.fields, self.controller, self.now_s = fields, controller, now.site_s

    def has(self, key: str) -> bool:
        return self.fields.get(key) is not None

    def refusal(self, key: str, expected: str) -> InputError:
        return InputError(f"{key}: expected {expected}, found {_shown(self.fields.get(key))}")

    def space(self) -> Space:
        name = self.fields.get("space")
        if not isinstance(name, str) or name not in self.controller.spaces:
            raise self.refusal("space", "a space of this site")
        return self.controller.spaces[name]

    def stay(self) -> Stay:
        space = self.space()
        if space.stay is None:
            raise InputError(f"no car is plugged in at {space.name}")
        return space.stay

    def number(self, key: str, least: float, most: float) -> float:
        value = self.fields.get(key)
        if isinstance(value, int | float) and type(value) is not bool and least <= value <= most:
            return float(value)
        raise self.refusal(key, f"a number from {least:g} to {most:g}")

    def energy_kwh(self) -> float:
        return self.number("energy_kwh", LEAST_ENERGY_KWH, MOST_ENERGY_KWH)

    def future_s(self, key: str) -> float:
        """A date and time, or the next time that the site's clock shows HH:MM."""
        value, zone = self.fields.get(key), self.controller.site.zone
        if (at := _time_of_day(value)) is not None:
            return next_occurrence_s(dict.fromkeys(WEEKDAYS, at), self.now_s, zone)
        try:
            moment = datetime.fromisoformat(value if isinstance(value, str) else "")
            time_s = moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC).timestamp()
        except (ValueError, OverflowError):
            raise self.refusal(key, "a time such as 07:30 or 2026-01-13T07:30") from None
        if not self.now_s < time_s <= self.now_s + MOST_AHEAD_DAYS * 86400:
            now = iso(self.now_s, zone)
            raise self.refusal(key, f"a time in the {MOST_AHEAD_DAYS} days after {now}")
        return time_s


def _shown(value: object) -> str:
    if value is None:
        return "nothing"
    if isinstance(value, int) and value.bit_length() > 64:
        return "a huge number"
    text = repr(value) if isinstance(value, str | int | float) else f"a {type(value).__name__}"
    return text if len(text) <= _MOST_SHOWN_CHARACTERS else text[:_MOST_SHOWN_CHARACTERS] + "..."


def _time_of_day(value: object) -> time | None:
    match = _TIME_OF_DAY.fullmatch(value) if isinstance(value, str) else None
    return time(int(match[1]), int(match[2])) if match else None


def _request(order: _Order) -> str:
    space, stay = order.space(), order.stay()
    if not (order.has("energy_kwh") or order.has("due")):
        raise InputError("expected energy_kwh, due or both, found neither")
    asked_kwh = order.energy_kwh() if order.has("energy_kwh") else None
    asked_s = order.future_s("due") if order.has("due") else None
    stay = order.controller.stay_to_ask_for(space, stay, order.now_s)
    energy_kwh, due_s = asked_kwh or stay.energy_kwh, asked_s or stay.due_s
    stay.energy_kwh, stay.due_s, stay.source = energy_kwh, due_s, Source.ORDER
    if stay.delivered_wh < energy_kwh * 1000:
        space.signal(Sign.WANTS_MORE, order.now_s)
    order.controller.books.save(stay)
    return f"{space.name} asks for {energy_kwh:g} kWh by {iso(due_s, order.controller.site.zone)}"


def _stop(order: _Order) -> str:
    order.controller.settings.set_stopped(order.space(), stopped=True)
    return f"{order.space().name} stays off until it is released"


def _release(order: _Order) -> str:
    order.controller.settings.set_stopped(order.space(), stopped=False)
    return f"{order.space().name} may charge again"


def _priority(order: _Order) -> str:
    stay, on = order.stay(), order.fields.get("on", True)
    if not isinstance(on, bool):
        raise order.refusal("on", "true or false")
    stay.priority = on
    order.controller.books.save(stay)
    return f"{stay.space} goes first" if on else f"{stay.space} waits its turn"


def _limit(order: _Order) -> str:
    site = order.controller.site
    lowered = LoweredLimit(order.number("limit_a", 0, site.line_limit_a), order.future_s("until"))
    order.controller.settings.set_lowered_limit(lowered)
    return f"each line is limited to {lowered.limit_a:g} A until {iso(lowered.until_s, site.zone)}"


def _clear_limit(order: _Order) -> str:
    order.controller.settings.set_lowered_limit(None)
    return "the site file's limit holds again"


def _clear_weld(order: _Order) -> str:
    space = order.space()
    entry = order.controller.entries[space.name]
    if not entry.is_welded:
        raise InputError(f"{space.name} is not marked as welded")
    if not entry.is_online:
        raise InputError(f"{space.name} cannot be read now; clear the weld when it answers again")
    if entry.draw.is_drawing:
        raise InputError(f"{space.name} still draws current while it is switched off")
    order.controller.settings.clear_weld(space)
    return f"{space.name} is back in use"


def _habit(order: _Order) -> str:
    space, leave = order.space(), order.fields.get("leave")
    expected = 'times by weekday, such as {"mon": "07:30"}'
    if not isinstance(leave, Mapping) or not leave or not set(leave) <= set(WEEKDAYS):
        raise order.refusal("leave", expected)
    times = {day: at for day in WEEKDAYS if (at := _time_of_day(leave.get(day))) is not None}
    if len(times) != len(leave):
        raise order.refusal("leave", expected)
    order.controller.settings.set_habit(space, Habit(order.energy_kwh(), times))
    return f"the habit of {space.name} applies from the next plug-in"


def _clear_habit(order: _Order) -> str:
    order.controller.settings.set_habit(order.space(), None)
    return f"{order.space().name} has no habit"


# Each action, with the fields that it takes.
_ACTIONS: dict[str, tuple[Callable[[_Order], str], tuple[str, ...]]] = {
    "request": (_request, ("space", "energy_kwh", "due")),
    "stop": (_stop, ("space",)),
    "release": (_release, ("space",)),
    "priority": (_priority, ("space", "on")),
    "limit": (_limit, ("limit_a", "until")),
    "clear_limit": (_clear_limit, ()),
    "clear_weld": (_clear_weld, ("space",)),
    "habit": (_habit, ("space", "energy_kwh", "leave")),
    "clear_habit": (_clear_habit, ("space",)),
}


def apply_order(controller: Controller, fields: Mapping[str, object], now: Now) -> str:
    """Says what was done. An order that raises InputError has changed nothing."""
    order, action = _Order(fields, controller, now), fields.get("action")
    if not isinstance(action, str) or action not in _ACTIONS:
        raise order.refusal("action", "one of " + ", ".join(_ACTIONS))
    apply, known = _ACTIONS[action]
    for key in fields:
        if key != "action" and key not in known:
            raise InputError(f"{action} takes {', '.join(known) or 'nothing'}, not {_shown(key)}")
    outcome = apply(order)
    controller.replan()
    return outcome
