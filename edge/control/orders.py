"""Orders from people. MQTT, the page and the command line all come through `apply_order`."""

from collections.abc import Mapping, Sequence

from edge.control.alarm_view import spaces_now
from edge.control.controller import Controller
from edge.control.order_fields import Action, Order
from edge.control.point_test import PointTest
from edge.control.resident_orders import RESIDENT_ACTIONS
from edge.errors import InputError
from edge.model.clock import Now, iso
from edge.supply.limits import LoweredLimit
from edge.text import counted
from edge.typed.names import Names
from edge.typed.numbers import AMPERES, Quantity
from edge.typed.spelling import found

_TEST_MINUTES = Quantity(1, 15, dict.fromkeys(("min", "minute", "minutes"), 1.0))
_DEFAULT_TEST_MINUTES = 3.0


def _stop(order: Order) -> str:
    order.controller.settings.set_stopped(order.space(), stopped=True)
    return f"{order.space().name} stays off until it is released"


def _release(order: Order) -> str:
    order.controller.settings.set_stopped(order.space(), stopped=False)
    return f"{order.space().name} may charge again"


def _priority(order: Order) -> str:
    stay, on = order.stay(), order.truth("on", default=True)
    stay.priority = on
    order.controller.books.save(stay)
    return f"{stay.space} goes first" if on else f"{stay.space} waits its turn"


def _clear_prices(order: Order) -> str:
    order.controller.prices.clear_sent()
    return "the prices that were sent are forgotten"


def _limit(order: Order) -> str:
    site = order.controller.site
    limit_a = order.number("limit_a", Quantity(0, site.line_limit_a, AMPERES))
    lowered = LoweredLimit(limit_a, order.future_s("until"))
    order.controller.settings.set_lowered_limit(lowered)
    return f"each line is limited to {lowered.limit_a:g} A until {iso(lowered.until_s, site.zone)}"


def _clear_limit(order: Order) -> str:
    order.controller.settings.set_lowered_limit(None)
    return "the site file's limit holds again"


def _clear_weld(order: Order) -> str:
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


def _new_resident(order: Order) -> str:
    """The controller's part. The daemon adds the link and the accounts."""
    space = order.space()
    order.controller.hand_over(space, order.now_s)
    car = " The car that is plugged in now charges on the new resident's bill." * bool(space.stay)
    unread = " Its point cannot be read, so the new resident also pays for what it reports later."
    unread *= not order.controller.entries[space.name].is_online
    return f"{space.name} has a new resident.{car}{unread}"


def _acknowledge(order: Order) -> str:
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


def _test_point(order: Order) -> str:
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
    controller.settings.note_test(space)
    return f"{space.name} is tested for {minutes:g} min"


def _end_test(order: Order) -> str:
    if (test := order.controller.test) is None:
        return "no point is being tested"
    test.cut_short("the operator has ended it")
    return f"{test.entry.point.space} is no longer tested"


_ACTIONS: dict[str, Action] = {
    **RESIDENT_ACTIONS,
    "stop": (_stop, ("space",)),
    "release": (_release, ("space",)),
    "priority": (_priority, ("space", "on")),
    "limit": (_limit, ("limit_a", "until")),
    "clear_limit": (_clear_limit, ()),
    "clear_prices": (_clear_prices, ()),
    "clear_weld": (_clear_weld, ("space",)),
    "new_resident": (_new_resident, ("space",)),
    "acknowledge": (_acknowledge, ("kind", "subject", "all", "on")),
    "test_point": (_test_point, ("space", "minutes")),
    "end_test": (_end_test, ()),
}
ACTIONS = tuple(_ACTIONS)


def check_fields(fields: Mapping[str, object], known: Sequence[str]) -> None:
    for key in fields:
        if key != "action" and key not in known:
            takes = ", ".join(known) or "nothing"
            raise InputError(f"{fields['action']} takes {takes}, not {found(key)}")


def apply_order(controller: Controller, fields: Mapping[str, object], now: Now) -> str:
    """Says what was done. An order that raises InputError has changed nothing."""
    order, action = Order(fields, controller, now), fields.get("action")
    if not isinstance(action, str) or action not in _ACTIONS:
        raise order.refusal("action", "one of " + ", ".join(_ACTIONS))
    apply, known = _ACTIONS[action]
    check_fields(fields, known)
    outcome = apply(order)
    controller.replan()
    return outcome
