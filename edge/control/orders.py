"""Orders from people. MQTT, the page and the command line all come through `apply_order`."""

from collections.abc import Callable, Mapping
from datetime import datetime, time
from math import inf
from typing import TypeVar

from edge.control.alarm_view import spaces_now
from edge.control.controller import Controller
from edge.control.point_test import PointTest
from edge.errors import InputError
from edge.model.clock import Now, iso
from edge.model.stay import Source, Stay
from edge.stays.habit import Habit
from edge.stays.phases import Sign
from edge.stays.space import Space
from edge.supply.limits import LoweredLimit
from edge.text import counted
from edge.typed.future import read_instants_s
from edge.typed.names import Names
from edge.typed.numbers import AMPERES, KWH, Quantity, read_number, read_truth
from edge.typed.spelling import UnreadableError, found
from edge.typed.weekly import read_weekly_times

LEAST_ENERGY_KWH, MOST_ENERGY_KWH = 0.1, 500.0
MOST_AHEAD_DAYS = 30
# An order for "20:00" that comes this soon after 20:00 is late or repeated, and not for tomorrow.
_JUST_PASSED_S = 1800
# When summer time ends, a time that has just passed comes again within this.
_SAME_NIGHT_S = 7200
_TEST_MINUTES = Quantity(1, 15, dict.fromkeys(("min", "minute", "minutes"), 1.0))
_DEFAULT_TEST_MINUTES = 3.0

_Value = TypeVar("_Value")


class _Order:
    """An order's fields, each checked as it is taken."""

    def __init__(self, fields: Mapping[str, object], controller: Controller, now: Now) -> None:
        self.fields, self.controller, self.now_s = fields, controller, now.site_s
        self.now = now

    def has(self, key: str) -> bool:
        return self.fields.get(key) is not None

    def refusal(self, key: str, expected: str) -> InputError:
        return InputError(f"{key}: {UnreadableError(expected, self.fields.get(key))}")

    def read(self, key: str, read: Callable[[object], _Value]) -> _Value:
        try:
            return read(self.fields.get(key))
        except UnreadableError as error:
            raise InputError(f"{key}: {error}") from error

    def space(self) -> Space:
        # No near name is looked for, since that would hold up every bus on a large site.
        spaces = self.controller.spaces
        if (name := Names(spaces).find(self.fields.get("space"))) is None:
            raise self.refusal("space", "a space of this site")
        return spaces[name]

    def stay(self) -> Stay:
        space = self.space()
        if space.stay is None:
            raise InputError(f"no car is plugged in at {space.name}")
        return space.stay

    def number(self, key: str, quantity: Quantity) -> float:
        return self.read(key, lambda given: read_number(given, quantity))

    def truth(self, key: str, *, default: bool) -> bool:
        return self.read(key, read_truth) if key in self.fields else default

    def energy_kwh(self) -> float:
        return self.number("energy_kwh", Quantity(LEAST_ENERGY_KWH, MOST_ENERGY_KWH, KWH))

    def future_s(self, key: str) -> float:
        """A date and time, or the next time that the site's clock shows a time of day."""
        zone, now_s = self.controller.site.zone, self.now_s
        instants_s = self.read(key, lambda given: read_instants_s(given, now_s, zone))
        last_s = max((each_s for each_s in instants_s if each_s <= now_s), default=-inf)
        next_s = min((each_s for each_s in instants_s if each_s > now_s), default=inf)
        is_late = now_s - last_s < _JUST_PASSED_S and next_s - now_s > _SAME_NIGHT_S
        wanted = f"expected a time in the {MOST_AHEAD_DAYS} days after {self._said(now_s)}"
        if next_s == inf:
            raise InputError(f"{key}: {self._said(last_s)} is in the past; {wanted}")
        # A car that has just come may well leave at this time tomorrow.
        if is_late and (key != "due" or self.stay().due_s == last_s):
            raise InputError(
                f"{key}: {self._said(last_s)} is in the past; if you mean {self._said(next_s)}, "
                "give the date too"
            )
        if next_s > now_s + MOST_AHEAD_DAYS * 86400:
            raise InputError(f"{key}: {self._said(next_s)} is too far ahead; {wanted}")
        return next_s

    def _said(self, time_s: float) -> str:
        zone = self.controller.site.zone
        at, now = datetime.fromtimestamp(time_s, zone), datetime.fromtimestamp(self.now_s, zone)
        day = "today" if at.date() == now.date() else f"on {at.day} {at:%B %Y}"
        return f"{at:%H:%M} {day}"


def _request(order: _Order) -> str:
    space, stay = order.space(), order.stay()
    if not (order.has("energy_kwh") or order.has("due")):
        raise InputError("expected energy_kwh, due or both, found neither")
    asked_kwh = order.energy_kwh() if order.has("energy_kwh") else None
    asked_s = order.future_s("due") if order.has("due") else None
    stay = order.controller.stay_to_ask_for(space, stay, order.now_s)
    energy_kwh, due_s = asked_kwh or stay.energy_kwh, asked_s or stay.due_s
    stay.note_request(Source.ORDER, has_due=bool(asked_s))
    stay.energy_kwh, stay.due_s = energy_kwh, due_s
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
    stay, on = order.stay(), order.truth("on", default=True)
    stay.priority = on
    order.controller.books.save(stay)
    return f"{stay.space} goes first" if on else f"{stay.space} waits its turn"


def _charge_now(order: _Order) -> str:
    space, on = order.space(), order.truth("on", default=True)
    choices = order.controller.settings.now_choices
    effect = "does not wait for a lower price" if on else "may wait for a lower price"
    if order.truth("always", default=False):
        choices.set_always(space.name, on=on)
        return f"{space.name} {effect}, from now on"
    choices.set_for_stay(order.controller.stay_to_ask_for(space, order.stay(), order.now_s), on=on)
    return f"{space.name} {effect} during this stay"


def _clear_prices(order: _Order) -> str:
    order.controller.prices.clear_sent()
    return "the prices that were sent are forgotten"


def _limit(order: _Order) -> str:
    site = order.controller.site
    limit_a = order.number("limit_a", Quantity(0, site.line_limit_a, AMPERES))
    lowered = LoweredLimit(limit_a, order.future_s("until"))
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


def _leaving_times(leave: object) -> dict[str, time]:
    expected = 'times by weekday, such as {"mon": "07:30"}'
    if not isinstance(leave, Mapping) or not leave:
        raise UnreadableError(expected, leave)
    for time_given in leave.values():
        if not isinstance(time_given, str):
            raise UnreadableError(expected, time_given)
    return read_weekly_times(leave.items())


def _habit(order: _Order) -> str:
    space, times = order.space(), order.read("leave", _leaving_times)
    order.controller.settings.set_habit(space, Habit(order.energy_kwh(), times))
    return f"the habit of {space.name} applies from the next plug-in"


def _clear_habit(order: _Order) -> str:
    order.controller.settings.set_habit(order.space(), None)
    return f"{order.space().name} has no habit"


def _new_resident(order: _Order) -> str:
    space = order.space()
    order.controller.settings.forget_resident(space)
    return (
        f"{space.name} has a new resident: the habit, the choice to charge now and what was "
        "learned are forgotten. Its code works until you revoke it"
    )


def _acknowledge(order: _Order) -> str:
    controller, on = order.controller, order.truth("on", default=True)
    keys = list(controller.alarms.active)
    if order.truth("all", default=False) == (order.has("kind") or order.has("subject")):
        raise InputError("expected either all, or a kind, a subject or both")
    for index, field in enumerate(("kind", "subject")):
        if order.has(field):
            name = Names({key[index] for key in keys}).find(order.fields[field])
            if name is None:
                raise order.refusal(field, f"the {field} of an alarm that is on")
            keys = [key for key in keys if key[index] == name]
    for key in keys:
        if on:
            spaces = spaces_now(controller.alarms.active[key], controller)
            controller.acknowledgements.give(key, len(spaces), order.now_s)
        else:
            controller.acknowledgements.withdraw(key)
    verb = "is" if len(keys) == 1 else "are"
    return f"{counted(len(keys), 'alarm')} {verb} {'' if on else 'no longer '}acknowledged"


def _test_point(order: _Order) -> str:
    controller, space = order.controller, order.space()
    minutes = _DEFAULT_TEST_MINUTES
    if order.has("minutes"):
        minutes = order.number("minutes", _TEST_MINUTES)
    if controller.test:
        running = controller.test.entry.point.space
        raise InputError(f"{running} is being tested; end that test first, or wait for it")
    if not controller.is_open(space):
        raise InputError(
            f"{space.name} cannot be tested while it is offline, stopped, welded or being updated"
        )
    entry, site = controller.entries[space.name], controller.site
    test = PointTest(entry, site, controller.alarms, minutes * 60, order.now)
    controller.test = controller.last_test = test
    return f"{space.name} is tested for {minutes:g} min"


def _end_test(order: _Order) -> str:
    if (test := order.controller.test) is None:
        return "no point is being tested"
    test.cut_short("the operator has ended it")
    return f"{test.entry.point.space} is no longer tested"


# Each action, with the fields that it takes.
_ACTIONS: dict[str, tuple[Callable[[_Order], str], tuple[str, ...]]] = {
    "request": (_request, ("space", "energy_kwh", "due")),
    "stop": (_stop, ("space",)),
    "release": (_release, ("space",)),
    "priority": (_priority, ("space", "on")),
    "charge_now": (_charge_now, ("space", "on", "always")),
    "limit": (_limit, ("limit_a", "until")),
    "clear_limit": (_clear_limit, ()),
    "clear_prices": (_clear_prices, ()),
    "clear_weld": (_clear_weld, ("space",)),
    "new_resident": (_new_resident, ("space",)),
    "habit": (_habit, ("space", "energy_kwh", "leave")),
    "clear_habit": (_clear_habit, ("space",)),
    "acknowledge": (_acknowledge, ("kind", "subject", "all", "on")),
    "test_point": (_test_point, ("space", "minutes")),
    "end_test": (_end_test, ()),
}
ACTIONS = tuple(_ACTIONS)


def apply_order(controller: Controller, fields: Mapping[str, object], now: Now) -> str:
    """Says what was done. An order that raises InputError has changed nothing."""
    order, action = _Order(fields, controller, now), fields.get("action")
    if not isinstance(action, str) or action not in _ACTIONS:
        raise order.refusal("action", "one of " + ", ".join(_ACTIONS))
    apply, known = _ACTIONS[action]
    for key in fields:
        if key != "action" and key not in known:
            raise InputError(f"{action} takes {', '.join(known) or 'nothing'}, not {found(key)}")
    outcome = apply(order)
    controller.replan()
    return outcome
