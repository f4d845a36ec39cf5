"""A stay as the planner sees it: energy turned into charging time."""

from edge.model.clock import Now
from edge.model.plan import Car
from edge.model.stay import Source, Stay
from edge.safety.guard import Point
from edge.site.model import Site
from edge.stays.space import Space


def car_of(space: Space, stay: Stay, point: Point, site: Site, now: Now) -> Car:
    seconds_per_wh = 3.6 / site.point_kw
    requested_s = stay.energy_kwh * 1000 * seconds_per_wh
    remaining_s = requested_s - stay.delivered_wh * seconds_per_wh
    if point.drawing:
        remaining_s -= now.site_s - max(stay.counted_s, stay.since_s)
    return Car(
        stay_id=stay.id,
        line=space.line,
        arrival_s=stay.arrival_s,
        due_s=stay.due_s,
        requested_s=requested_s,
        remaining_s=remaining_s,
        on=point.granted,
        since_s=stay.since_s,
        pauses=stay.pauses,
        priority=stay.priority,
        announced=stay.source is not Source.DEFAULT,
    )
