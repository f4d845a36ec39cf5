"""What a driver is told: whether the car will be in time, and if not, how much it can have."""

from math import floor, isfinite
from typing import NamedTuple

from edge.control.controller import Controller
from edge.model.plan import Promise
from edge.model.stay import Stay
from edge.stays.phases import QUEUED
from edge.stays.space import Space

# A driver who asks for what fits is to be told "in time", so this share of it is held back.
_MARGIN_SHARE = 0.07


class Outlook(NamedTuple):
    promise: Promise | None = None
    # None with no promise.
    is_in_time: bool | None = None
    # For a car that will be late: the most that its driver can ask for.
    fits_kwh: float | None = None
    # The stay, due time and energy for which it has been told that it would be in time.
    assured: tuple[int, float, float] | None = None
    # It wants to charge, and has no promise: its space is stopped or offline, or has no room.
    is_shut_out: bool = False

    @property
    def has_slipped(self) -> bool:
        return self.assured is not None and (self.is_in_time is False or self.is_shut_out)


NO_OUTLOOK = Outlook()


def outlook_of(
    controller: Controller, space: Space, stay: Stay, told: Outlook, now_s: float
) -> Outlook:
    """`told` is the last one that was shown for this space."""
    plan, request = controller.plan, (stay.id, stay.due_s, stay.energy_kwh)
    promise = plan.promises.get(stay.id) if controller.is_queued(space, stay) else None
    had_kwh = stay.delivered_wh / 1000
    if had_kwh >= stay.energy_kwh:
        # It may go on charging, but the plan can only guess for how long.
        return Outlook(None, True)
    assured = request if told.assured == request else None
    if promise is None or not isfinite(promise.finish_s):
        return Outlook(assured=assured, is_shut_out=stay.phase in QUEUED)
    if promise.is_in_time_for(stay.due_s):
        return Outlook(promise, True, assured=request)
    owed_kwh, start_s = stay.energy_kwh - had_kwh, max(now_s, promise.start_s)
    evenly_kwh = owed_kwh * (stay.due_s - start_s) / max(1.0, promise.finish_s - start_s)
    more_kwh = owed_kwh - plan.short_kwh[stay.id] if stay.id in plan.short_kwh else evenly_kwh
    fits_kwh = had_kwh + (1 - _MARGIN_SHARE) * max(0.0, more_kwh)
    return Outlook(promise, False, floor(2 * fits_kwh) / 2, assured)
