"""One replay of a log, and how much of the energy it delivered on time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from math import inf
from typing import NamedTuple

from edge.planning.policies import make_policy
from edge.prices.spans import PriceSpan
from edge.site.circuits import FEEDER
from edge.site.model import LINES, Site
from edge.site.totals import points_under
from hil.faults.fault import Fault
from hil.model.demand import Demand
from hil.model.visit import Visit
from hil.referee.figures import CHARGED_WITHIN_KWH, Delivery, Figures, deliveries
from hil.referee.flows import Flow, loads
from hil.simulation.simulator import simulate
from hil.study.day_ahead import DayAhead
from hil.study.promises import Listener, PromiseFigures

# As a share of the energy that a log asks for.
_NEXT_TO_NOTHING = 0.2
# A real log has some cars that charged faster than the site's points can.
_MUCH_OUT_OF_REACH = 0.25
_FEW_STAYS = 0.1
_NO_LENGTH_S = 60

POLICY_NAMES = {
    "plan": "the planner",
    "equal": "equal shares",
    "fcfs": "first come, first served",
    "edd": "earliest due time",
    "mdd": "modified due date",
    "llf": "least slack",
}


class Variant(NamedTuple):
    site: Site
    policy: str

    @property
    def policy_name(self) -> str:
        return POLICY_NAMES[self.policy]


class StayResult(NamedTuple):
    delivery: Delivery
    # When the car left, or was done if it had no departure.
    left_s: float
    # What it lacked at its due time.
    overdue_kwh: float
    # The part of that which it could not have taken even if on from the arrival.
    out_of_reach_kwh: float

    @property
    def is_held_back(self) -> bool:
        return self.overdue_kwh - self.out_of_reach_kwh > CHARGED_WITHIN_KWH


@dataclass(frozen=True)
class Replay:
    variant: Variant
    visits: Sequence[Visit]
    flows: list[Flow]
    figures: Figures
    promises: PromiseFigures
    # Below 1 if so much of the log was skipped that it has to count.
    share_of_log: float = 1.0

    @cached_property
    def results(self) -> list[StayResult]:
        site = self.variant.site
        next_arrival_s: dict[str, float] = {}
        results = []
        for delivery in reversed(deliveries(self.visits, self.flows)):
            space = delivery.visit.space
            results.append(_result(delivery, next_arrival_s.get(space, inf), site))
            next_arrival_s[space] = delivery.visit.arrival_s
        return results[::-1]

    @property
    def asked_kwh(self) -> float:
        return sum(visit.energy_kwh for visit in self.visits)

    @property
    def overdue_kwh(self) -> float:
        return sum(result.overdue_kwh for result in self.results)

    @property
    def out_of_reach_kwh(self) -> float:
        return sum(result.out_of_reach_kwh for result in self.results)

    @property
    def asks_next_to_nothing(self) -> bool:
        return self.asked_kwh < CHARGED_WITHIN_KWH * max(1, len(self.visits))

    @property
    def delivers_next_to_nothing(self) -> bool:
        delivered_kwh = sum(result.delivery.delivered_kwh for result in self.results)
        return self.asks_next_to_nothing or delivered_kwh < _NEXT_TO_NOTHING * self.asked_kwh

    @property
    def is_mostly_out_of_reach(self) -> bool:
        return self.asked_kwh - self.out_of_reach_kwh < _NEXT_TO_NOTHING * self.asked_kwh

    @cached_property
    def stays_of_no_length(self) -> int:
        """Those that ask for energy, and are due or gone within a minute."""
        return sum(
            visit.energy_kwh > CHARGED_WITHIN_KWH
            and min(visit.due_s, visit.departure_s) - visit.arrival_s < _NO_LENGTH_S
            for visit in self.visits
        )

    @property
    def has_many_of_no_length(self) -> bool:
        return self.stays_of_no_length > _FEW_STAYS * len(self.visits)

    @property
    def counts_out_of_reach(self) -> bool:
        """Whether the log looks misread, so that no energy is left out of the share on time."""
        is_much = self.out_of_reach_kwh > _MUCH_OUT_OF_REACH * self.asked_kwh
        return is_much or self.has_many_of_no_length

    @property
    def on_time_percent(self) -> float:
        """Of the energy within reach, so that a park with no limits would score 100.

        A log that was misread would score 100 too, so there everything counts that it asks for.
        """
        if self.asks_next_to_nothing:
            return 0.0
        if not (self.counts_out_of_reach or self._holds_any_back):
            return 100 * self.share_of_log
        left_out_kwh = 0.0 if self.counts_out_of_reach else self.out_of_reach_kwh
        on_time_kwh = self.asked_kwh - self.overdue_kwh
        return 100 * self.share_of_log * on_time_kwh / (self.asked_kwh - left_out_kwh)

    @property
    def _holds_any_back(self) -> bool:
        """Every start takes a few seconds, which must not put 100 % out of reach."""
        return any(result.is_held_back for result in self.results)

    def reaches(self, percent: float) -> bool:
        """For the stays that were replayed, and the energy within their reach."""
        if not self._holds_any_back:
            return True
        reachable_kwh = self.asked_kwh - self.out_of_reach_kwh
        return 100 * (self.asked_kwh - self.overdue_kwh) / reachable_kwh >= percent

    def peak_a(self, circuit: str) -> float:
        """The most that flowed on one of its lines."""
        return _peak_a(self.flows, self.variant.site, circuit)

    def peak_offered_a(self, circuit: str) -> float:
        """The most that was set aside for cars on one of its lines, whatever they took of it."""
        return _peak_a(self._offers, self.variant.site, circuit)

    def has_filled(self, circuit: str) -> bool:
        """Whether it ever lacked room for another car. If not, a higher limit cannot help."""
        site = self.variant.site
        start_a = max((point.min_a for point in points_under(site, circuit)), default=0.0)
        return round(self.peak_offered_a(circuit) + start_a, 6) > site.limits_a[circuit]

    @cached_property
    def has_filled_feeder(self) -> bool:
        return self.has_filled(FEEDER)

    @cached_property
    def tight_circuits(self) -> list[str]:
        """Those that filled, and on which a car lacked energy that was within its reach."""
        site = self.variant.site
        lacking = {
            circuit
            for result in self.results
            if result.is_held_back
            for circuit in site.points[result.delivery.visit.space].circuits
        }
        return [c.name for c in site.circuits if c.name in lacking and self.has_filled(c.name)]

    @cached_property
    def _offers(self) -> list[Flow]:
        """The flows, had each car taken its whole offer on every line that it counts on."""
        site, offers = self.variant.site, []
        for flow in self.flows:
            lines = site.points[flow.space].lines
            if site.count_lines == "seen":
                lines = tuple(line for line in lines if flow.currents_a[line - 1])
            offers.append(
                flow._replace(currents_a=tuple(flow.offer_a * (n in lines) for n in LINES))
            )
        return offers


# Replays the same visits under each variant, and answers in the same order.
Replayer = Callable[[Sequence[Variant]], list[Replay]]


def replay(
    variant: Variant,
    visits: Sequence[Visit],
    seed: int,
    on_progress: Callable[[float], None] = lambda share: None,
    faults: Sequence[Fault] = (),
    demands: Sequence[Demand] = (),
    prices: Sequence[PriceSpan] = (),
) -> Replay:
    policy = Listener(make_policy(variant.policy, variant.site.planner, seed=seed), visits)
    services = [partial(DayAhead, prices)] if prices else []
    outcome = simulate(variant.site, visits, policy, on_progress, faults, demands, services)
    promises = policy.figures(deliveries(visits, outcome.flows))
    return Replay(variant, visits, outcome.flows, outcome.figures, promises)


def _peak_a(flows: Sequence[Flow], site: Site, circuit: str) -> float:
    return max((max(load.currents_a) for load in loads(flows, site, circuit)), default=0.0)


def _result(delivery: Delivery, next_arrival_s: float, site: Site) -> StayResult:
    visit = delivery.visit
    left_s = visit.departure_s
    if left_s == inf:
        left_s = min(next_arrival_s, max([visit.due_s, *(s.end_s for s in delivery.stretches)]))
    deadline_s = min(visit.due_s, left_s)
    point = site.points[visit.space]
    most_kw = (
        site.voltage_v * min(point.max_a, visit.max_a) * min(len(point.lines), visit.phases) / 1000
    )
    return StayResult(
        delivery,
        left_s,
        overdue_kwh=max(0.0, visit.energy_kwh - delivery.kwh_until(deadline_s)),
        out_of_reach_kwh=max(
            0.0, visit.energy_kwh - (deadline_s - visit.arrival_s) / 3600 * most_kw
        ),
    )
