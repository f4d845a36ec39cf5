"""A stay as the planner sees it: energy turned into charging time."""

from edge.control.settings import Settings
from edge.model.clock import Now
from edge.model.plan import Car, full_current_a
from edge.model.stay import Source, Stay
from edge.safety.entry import Entry
from edge.stays.space import Space


def car_of(
    space: Space, stay: Stay, entry: Entry, settings: Settings, voltage_v: float, now: Now
) -> Car:
    point, draw, own_limit_a = space.point, entry.draw, space.own_limit.current_a
    full_a = full_current_a(point, own_limit_a, draw.lines)
    seconds_per_wh = 3.6 / (voltage_v * full_a / 1000)
    requested_s = stay.energy_kwh * 1000 * seconds_per_wh
    remaining_s = requested_s - stay.delivered_wh * seconds_per_wh
    if draw.is_drawing:
        unread_s = now.site_s - max(stay.counted_s, stay.since_s)
        remaining_s -= unread_s * (sum(draw.steady_a) / full_a)
    return Car(
        stay.id,
        point,
        stay.arrival_s,
        stay.due_s,
        requested_s,
        remaining_s,
        entry.offer_a,
        stay.since_s,
        stay.pauses,
        stay.priority,
        stay.source is not Source.DEFAULT,
        draw.lines,
        draw.booked_lines,
        own_limit_a,
        draw.shares if draw.lines else (),
        stay.woke_s,
        space.is_out_of_turn,
        space.is_called,
        settings.wants_now(stay),
        space.is_resting,
        stay.is_due_default,
    )
