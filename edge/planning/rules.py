"""Dispatch rules: rank the cars, and serve them in that order or in equal shares."""

from collections.abc import Callable

from edge.model.plan import Car, Plan, Snapshot
from edge.planning.departures import Departures
from edge.planning.fairness import Fairness, park_of
from edge.planning.promises import plain_promises
from edge.planning.review import next_review, plan_of
from edge.planning.shared_plan import shared_plan
from edge.site.model import PlannerSettings, Site
from sched_core.park.dispatch import Dispatcher
from sched_core.park.model import Job

RULES: dict[str, Callable[[Car, Job], float]] = {
    "equal": lambda car, job: max(0.0, car.requested_s - car.remaining_s),
    "fcfs": lambda car, job: car.arrival_s,
    "edd": lambda car, job: job.due,
    "mdd": lambda car, job: max(job.due, job.duration),
    "llf": lambda car, job: job.slack,
}


def has_slots(site: Site) -> bool:
    """Whether a line's room is simply a number of cars, which lets a policy look ahead."""
    return site.has_equal_points and not site.circuits


class Rule:
    """Learns nothing, holds no car back, and does not search."""

    def __init__(self, name: str, settings: PlannerSettings) -> None:
        self._rank, self._equally = RULES[name], name == "equal"
        self._pausing = settings.pausing
        self._fairness = Fairness(settings)
        self._departures = Departures()

    def plan(self, snapshot: Snapshot) -> Plan:
        cars = snapshot.cars
        jobs, tiers = self._fairness.read(snapshot, self._departures)
        ranks = [self._rank(car, _at_worst(car, job)) for car, job in zip(cars, jobs, strict=True)]
        order = sorted(
            range(len(cars)), key=lambda i: (tiers[i], ranks[i], not cars[i].on, cars[i].stay_id)
        )
        if not has_slots(snapshot.site):
            return shared_plan(snapshot, jobs, tiers, order, equally=self._equally)
        # With pausing it must look at the queue, or it would pause a car that is needed as ballast.
        dispatcher = Dispatcher(park_of(jobs, snapshot), counts_on_queue=self._pausing)
        chosen = dispatcher.decide(order, [1.0] * len(jobs))
        review = next_review(snapshot, jobs, chosen)
        promises = plain_promises(snapshot, jobs, order, chosen, review)
        return plan_of(snapshot, chosen, promises, review)


def _at_worst(car: Car, job: Job) -> Job:
    """A car that has not drawn yet may be single-phase, and must start early enough for that."""
    lines = len(car.point.lines)
    return job if car.drawn_lines or lines == 1 else job._replace(duration=job.duration * lines)
