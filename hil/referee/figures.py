"""How well a park was served, worked out from the referee's flows alone."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from edge.site.model import Site
from hil.model.visit import Visit
from hil.referee.flows import Flow, imbalances, loads
from hil.referee.trace import Stretch, trace_of

# A car that lacks no more than this counts as charged, and one no later than this as on time.
CHARGED_WITHIN_KWH = 0.1
ON_TIME_WITHIN_S = 60.0


@dataclass(frozen=True)
class Delivery:
    """What one visit got."""

    visit: Visit
    flows: tuple[Flow, ...]

    @cached_property
    def stretches(self) -> list[Stretch]:
        return trace_of(self.flows)

    @cached_property
    def delivered_kwh(self) -> float:
        return sum(flow.energy_kwh for flow in self.flows)

    def kwh_until(self, time_s: float) -> float:
        begun = (flow for flow in self.flows if flow.start_s < time_s)
        return sum(flow._replace(end_s=min(flow.end_s, time_s)).energy_kwh for flow in begun)

    @property
    def missing_kwh(self) -> float:
        return max(0.0, self.visit.energy_kwh - self.delivered_kwh)

    @property
    def tardiness_s(self) -> float:
        """Only a car that ends up charged is late; what the others lack is missing energy."""
        if not self.stretches or self.missing_kwh > CHARGED_WITHIN_KWH:
            return 0.0
        return max(0.0, self.stretches[-1].end_s - self.visit.due_s)

    @property
    def is_short_or_late(self) -> bool:
        return self.missing_kwh > CHARGED_WITHIN_KWH or self.tardiness_s > ON_TIME_WITHIN_S


@dataclass(frozen=True)
class Figures:
    """The field names are the JSON keys."""

    stays: int
    delivered_kwh: float
    missing_kwh: float
    tardiness_h: float
    pauses: int
    short_or_late: int
    peak_cars_on_a_line: int
    limit_cars_on_a_line: int
    longest_imbalance_s: float
    peak_line_a: float


def deliveries(visits: Sequence[Visit], flows: Sequence[Flow]) -> list[Delivery]:
    """`visits` and `flows` are in order of time."""
    by_space: defaultdict[str, list[Flow]] = defaultdict(list)
    for flow in flows:
        by_space[flow.space].append(flow)
    next_arrival_s: dict[str, float] = {}
    served = []
    for visit in reversed(visits):
        # A car with no departure makes way when the next one comes.
        until_s = min(visit.departure_s, next_arrival_s.get(visit.space, visit.departure_s))
        next_arrival_s[visit.space] = visit.arrival_s
        own = by_space[visit.space]
        first = bisect_right(own, round(visit.arrival_s, 6), key=lambda s: s.end_s)
        end = bisect_left(own, round(until_s, 6), key=lambda s: s.start_s)
        served.append(Delivery(visit, tuple(own[first:end])))
    return served[::-1]


def figures(site: Site, visits: Sequence[Visit], flows: Sequence[Flow]) -> Figures:
    served = deliveries(visits, flows)
    steps = list(loads(flows, site))
    imbalances_s = (end_s - start_s for start_s, end_s in imbalances(steps, site.imbalance_limit_a))
    return Figures(
        stays=len(served),
        delivered_kwh=round(sum(delivery.delivered_kwh for delivery in served), 1),
        missing_kwh=round(sum(delivery.missing_kwh for delivery in served), 1),
        tardiness_h=round(sum(delivery.tardiness_s for delivery in served) / 3600, 1),
        pauses=sum(max(0, len(delivery.stretches) - 1) for delivery in served),
        short_or_late=sum(delivery.is_short_or_late for delivery in served),
        peak_cars_on_a_line=max((max(step.cars) for step in steps), default=0),
        limit_cars_on_a_line=site.cars_per_line,
        longest_imbalance_s=round(max(imbalances_s, default=0.0), 1),
        peak_line_a=round(max((max(step.currents_a) for step in steps), default=0.0), 1),
    )
