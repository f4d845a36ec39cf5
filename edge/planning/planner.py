"""The planner: weighs the cars, orders them, starts those that gain, and promises the rest."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat

from edge.model.plan import Plan, Snapshot
from edge.planning.amperes.planner import AmperePlanner
from edge.planning.arrivals import Arrivals
from edge.planning.departures import Departures
from edge.planning.fairness import HOUR_S, Fairness, Tier, park_of
from edge.planning.learning import Learning, as_expected
from edge.planning.promises import Promises
from edge.planning.review import next_review, plan_of
from edge.planning.rules import has_slots
from edge.planning.search import Queue
from edge.planning.sequencing import Sequencing
from edge.site.model import LINES, PlannerSettings
from sched_core.park.benefit import BenefitModel
from sched_core.park.dispatch import Dispatcher
from sched_core.park.forecast import Forecast
from sched_core.park.model import Job
from sched_core.park.weights import WITH_PAUSES, WITHOUT_PAUSES, Weights

# More than any amount of ballast costs; and just enough to take a slot that nobody wants.
_AT_ANY_COST = 100.0
_IF_FREE = 0.02
# In the queue, this share of a car's duration counts towards its slack,
_DURATION_SHARE = 0.8
# and a car that would surely be in the way of an overload goes this much further back.
_INTRUSION_S = 4.5 * HOUR_S
# The search counts on this share of the ballast that is likely to arrive within so long.
_COMING_SHARE, _COMING_H = 0.5, 8.0
# Promises take the most caution once likely arrivals fill this share of a line.
_BUSY_SHARE = 0.3


class Planner:
    def __init__(
        self,
        settings: PlannerSettings,
        *,
        seed: int = 0,
        realtime: bool = False,
        weights: Weights | None = None,
        promises: Promises | None = None,
    ) -> None:
        self._pausing = settings.pausing
        self._weights = weights or (WITH_PAUSES if settings.pausing else WITHOUT_PAUSES)
        self._fairness = Fairness(settings)
        self._departures = Departures()
        self._arrivals = Arrivals()
        self._sequencing = Sequencing(settings, seed, realtime=realtime)
        self._promises = promises or Promises()
        self._plan = Plan()
        self._learning = Learning()
        self._amperes = AmperePlanner(self._fairness, pausing=settings.pausing)

    def plan(self, snapshot: Snapshot) -> Plan:
        expectations, voltage_v = self._learning.expect(snapshot), snapshot.site.voltage_v
        cars = map(as_expected, snapshot.cars, expectations, repeat(voltage_v))
        snapshot = replace(snapshot, cars=tuple(cars))
        if has_slots(snapshot.site):
            self._departures.watch(snapshot)
        jobs, tiers = self._fairness.read(snapshot, self._departures)
        if not has_slots(snapshot.site):
            return self._amperes.plan(snapshot, expectations, jobs, tiers)
        on = {index for index, car in enumerate(snapshot.cars) if car.on}
        if self._sequencing.take_news():
            self._promises.doubt()
        is_due = snapshot.now_s >= self._plan.review_s
        if is_due or not self._promises.still_hold(snapshot, jobs, on):
            waits = self._amperes.cheap_starts(snapshot, expectations, jobs, tiers)
            for index, wait in waits.items():
                jobs[index] = jobs[index]._replace(ready=wait)
            awaiting_price = frozenset(snapshot.cars[index].stay_id for index in waits)
            self._plan = replace(self._decide(snapshot, jobs, tiers), awaiting_price=awaiting_price)
        else:
            self._plan = replace(self._plan, pause=frozenset())
        sequencing = self._sequencing
        return replace(self._plan, search=sequencing.take_search(), search_work=sequencing.work)

    def _decide(self, snapshot: Snapshot, jobs: Sequence[Job], tiers: Sequence[Tier]) -> Plan:
        late_cars_leave = self._departures.late_cars_leave
        park, forecast = park_of(jobs, snapshot), self._arrivals.forecast(snapshot)
        benefit_model = BenefitModel(park, forecast, self._weights)
        benefits = self._by_tier(snapshot, tiers, benefit_model.benefits())

        ranks = self._ranks(jobs, benefit_model.benefits(), benefit_model.intrusions())
        order = sorted(range(len(jobs)), key=lambda i: (tiers[i], ranks[i], jobs[i].slack))
        # Where a pause can always make way, no order saves energy over going by benefit.
        if self._pausing and late_cars_leave:
            self._sequencing.rest()
        else:
            queue = Queue(
                snapshot, jobs, tiers, benefits, order, late_cars_leave, _coming_ballast(forecast)
            )
            order = self._sequencing.improve(queue)
        chosen = Dispatcher(park, benefit_model).decide(order, benefits)

        cautions = _cautions(snapshot, forecast, jobs, tiers, benefits)
        review = next_review(snapshot, jobs, chosen)
        promises = self._promises.update(snapshot, jobs, order, chosen, review, cautions)
        return plan_of(snapshot, chosen, promises, review)

    def _by_tier(
        self, snapshot: Snapshot, tiers: Sequence[Tier], benefits: list[float]
    ) -> list[float]:
        for index, (car, tier) in enumerate(zip(snapshot.cars, tiers, strict=True)):
            if tier < Tier.ORDINARY:
                benefits[index] = _AT_ANY_COST
            elif tier is Tier.SURPLUS:
                benefits[index] = _IF_FREE
            elif self._fairness.is_doubtful(car):
                benefits[index] = max(benefits[index], _IF_FREE)
        return benefits

    def _ranks(
        self, jobs: Sequence[Job], benefits: Sequence[float], intrusions: Sequence[float]
    ) -> list[float]:
        if self._pausing:
            return [-benefit for benefit in benefits]
        # Of two late cars, the one that leaves first goes first; if they wait, the shorter.
        leave = self._departures.late_cars_leave
        return [
            _INTRUSION_S * intrusion
            + (
                job.due - _DURATION_SHARE * min(job.due, job.duration)
                if leave
                else max(job.due, job.duration) - _DURATION_SHARE * job.duration
            )
            for job, intrusion in zip(jobs, intrusions, strict=True)
        ]


def _coming_ballast(forecast: Forecast) -> int:
    """Without it, a search would make cars late to mend an imbalance that will never come."""
    loads = [forecast.mean_load(line - 1, _COMING_H) for line in LINES]
    # The lightest line's arrivals, less the lead that the busiest will gain.
    return round(_COMING_SHARE * max(0.0, 2 * min(loads) - max(loads)))


def _cautions(
    snapshot: Snapshot,
    forecast: Forecast,
    jobs: Sequence[Job],
    tiers: Sequence[Tier],
    benefits: Sequence[float],
) -> list[float]:
    busy = [
        min(1.0, forecast.mean_load(line) / (_BUSY_SHARE * max(1, steps[0].cars)))
        for line, steps in enumerate(snapshot.room)
    ]
    cautions = []
    for job, tier, benefit in zip(jobs, tiers, benefits, strict=True):
        is_held = benefit <= 0 and snapshot.room[job.line][0].cars > 0
        cautions.append(0.0 if tier is not Tier.ORDINARY else 1.0 if is_held else busy[job.line])
    return cautions
