"""Reads the fields of an order, and words its refusals."""

from collections.abc import Callable, Mapping
from datetime import datetime
from math import inf
from typing import TypeVar

from edge.control.controller import Controller
from edge.errors import InputError
from edge.model.clock import Now
from edge.model.stay import Stay
from edge.stays.car_size import SHARE_UNITS
from edge.stays.space import Space
from edge.typed.future import read_instants_s
from edge.typed.names import Names
from edge.typed.numbers import KWH, Quantity, read_number, read_truth
from edge.typed.spelling import AmbiguousError, UnreadableError, plain

LEAST_ENERGY_KWH, MOST_ENERGY_KWH = 0.1, 500.0
MOST_AHEAD_DAYS = 30
# An order for "20:00" that comes this soon after 20:00 is late or repeated, and not for tomorrow.
_JUST_PASSED_S = 1800
# When summer time ends, a time that has just passed comes again within this.
_SAME_NIGHT_S = 7200

_Value = TypeVar("_Value")


class Order:
    """An order's fields, each checked as it is taken."""

    def __init__(self, fields: Mapping[str, object], controller: Controller, now: Now) -> None:
        self.fields, self.controller, self.now_s = fields, controller, now.site_s
        self.now = now

    def has(self, key: str) -> bool:
        return self.fields.get(key) is not None

    def refusal(self, key: str, expected: str) -> InputError:
        return InputError(f"{key}: {UnreadableError(expected, self.fields.get(key))}", field=key)

    def read(self, key: str, read: Callable[[object], _Value], code: str = "invalid") -> _Value:
        try:
            return read(self.fields.get(key))
        except UnreadableError as error:
            raise InputError(f"{key}: {error}", code, field=key) from error

    def space(self) -> Space:
        # No near name is looked for, since that would hold up every bus on a large site.
        spaces = self.controller.spaces
        if (name := Names(spaces).find(self.fields.get("space"))) is None:
            raise self.refusal("space", "a space of this site")
        return spaces[name]

    def stay(self) -> Stay:
        space = self.space()
        if space.stay is None:
            raise InputError(f"no car is plugged in at {space.name}", "no_car")
        return space.stay

    def number(self, key: str, quantity: Quantity) -> float:
        try:
            return read_number(self.fields.get(key), quantity)
        except UnreadableError as error:
            message, unit = f"{key}: {error}", next(iter(quantity.units), None)
            if isinstance(error, AmbiguousError):
                raise InputError(message, "ambiguous_number", field=key) from error
            limits = {"least": quantity.least, "most": quantity.most}
            raise InputError(message, "bad_number", field=key, unit=unit, **limits) from error

    def truth(self, key: str, *, default: bool) -> bool:
        return self.read(key, read_truth) if key in self.fields else default

    def energy_kwh(self) -> float:
        """It may be given in km or per cent of the space's car."""
        key = "energy_kwh"
        text = plain(self.fields.get(key))
        unit = next((unit for unit in SHARE_UNITS if text.endswith(unit)), None)
        if unit is None:
            return self.number(key, Quantity(LEAST_ENERGY_KWH, MOST_ENERGY_KWH, KWH))
        size = self.controller.settings.car_sizes.get(self.space().name)
        if size is None:
            message = f"{key}: expected kWh until the car's size is set, found {unit}"
            raise InputError(message, "no_car_size", field=key)
        full = size.when_full(unit)
        share = self.number(key, Quantity(1, full, {unit: 1.0})) / full
        return max(LEAST_ENERGY_KWH, round(share * size.battery_kwh, 3))

    def future_s(self, key: str, is_repeated: Callable[[float], bool] = lambda _: True) -> float:
        """A date and time, or the next time that the site's clock shows a time of day.

        `is_repeated` says whether a time that has just passed may be the one that was meant.
        """
        zone, now_s = self.controller.site.zone, self.now_s
        instants_s = self.read(key, lambda given: read_instants_s(given, now_s, zone), "bad_time")
        last_s = max((each_s for each_s in instants_s if each_s <= now_s), default=-inf)
        next_s = min((each_s for each_s in instants_s if each_s > now_s), default=inf)
        is_late = now_s - last_s < _JUST_PASSED_S and next_s - now_s > _SAME_NIGHT_S
        wanted = f"expected a time in the {MOST_AHEAD_DAYS} days after {self._said(now_s)}"
        if next_s == inf:
            message = f"{key}: {self._said(last_s)} is in the past; {wanted}"
            raise InputError(message, "in_the_past", field=key)
        if is_late and is_repeated(last_s):
            raise InputError(
                f"{key}: {self._said(last_s)} is in the past; if you mean {self._said(next_s)}, "
                "give the date too",
                "in_the_past",
                field=key,
            )
        if next_s > now_s + MOST_AHEAD_DAYS * 86400:
            message = f"{key}: {self._said(next_s)} is too far ahead; {wanted}"
            raise InputError(message, "too_far_ahead", field=key, most_days=MOST_AHEAD_DAYS)
        return next_s

    def _said(self, time_s: float) -> str:
        zone = self.controller.site.zone
        at, now = datetime.fromtimestamp(time_s, zone), datetime.fromtimestamp(self.now_s, zone)
        day = "today" if at.date() == now.date() else f"on {at.day} {at:%B %Y}"
        return f"{at:%H:%M} {day}"


# What an action does, and the fields that it takes.
Action = tuple[Callable[[Order], str], tuple[str, ...]]
