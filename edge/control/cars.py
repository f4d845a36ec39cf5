"""A stay as the planner sees it: energy turned into charging time."""

from edge.clock import Now
from edge.control.space import Space
from edge.control.stay import Source, Stay
from edge.planning.model import Car
from edge.site.model import Site


def car_of(space: Space, stay: Stay, site: Site, now: Now) -> Car:
    seconds_per_wh = 3.6 / site.point_kw
    requested_s = stay.energy_kwh * 1000 * seconds_per_wh
    remaining_s = requested_s - stay.delivered_wh * seconds_per_wh
    if space.point.drawing:
        remaining_s -= now.site_s - max(stay.counted_s, stay.since_s)
    return Car(
        stay_id=stay.id,
        line=space.line,
        arrival_s=stay.arrival_s,
        due_s=stay.due_s,
        requested_s=requested_s,
        remaining_s=remaining_s,
        on=space.point.granted,
        since_s=stay.since_s,
        pauses=stay.pauses,
        priority=stay.priority,
        announced=stay.source is not Source.DEFAULT,
    )
