"""A plan made of shared amperes: the offers for now, the promises, and when to look again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from math import inf

from edge.model.plan import Car, Plan, Promise, Snapshot, top_current_a
from edge.planning.fairness import Tier, allowance_s
from edge.planning.review import WAITING_REVIEW_S, plan_of_offers
from edge.planning.sharing import Claim, share, share_and_try, useful_a
from edge.site.circuits import FEEDER, Place
from edge.site.model import LINES
from sched_core.park.model import Job

# The play that makes the promises shares anew at most this often, and for this many cars in all.
_MOST_ROUNDS, _MOST_CLAIMS = 100, 3000


class _Later(Mapping[int, Promise]):
    """Promises cost far more than the offers, and a replay never looks at them."""

    def __init__(self, make: Callable[[], dict[int, Promise]]) -> None:
        self._make = make

    @cached_property
    def _made(self) -> dict[int, Promise]:
        return self._make()

    def __getitem__(self, stay_id: int) -> Promise:
        return self._made[stay_id]

    def __iter__(self) -> Iterator[int]:
        return iter(self._made)

    def __len__(self) -> int:
        return len(self._made)


def shared_plan(
    snapshot: Snapshot,
    jobs: Sequence[Job],
    tiers: Sequence[Tier],
    order: Sequence[int],
    *,
    equally: bool,
) -> Plan:
    cars = snapshot.cars
    ready = [index for index in order if cars[index].on or not jobs[index].ready]
    claims = [Claim(cars[index], tiers[index], jobs[index].is_fixed) for index in ready]
    room_a = room_at(snapshot, snapshot.now_s)
    shares_a = share_and_try(claims, room_a, snapshot.site, equally=equally)
    offers_a = {index: a for index, a in zip(ready, shares_a, strict=True) if a}
    promises = _Later(partial(_promises, snapshot, jobs, tiers, order, offers_a, equally=equally))
    return plan_of_offers(snapshot, offers_a, promises, turning_points(snapshot, jobs, offers_a))


def room_at(snapshot: Snapshot, at_s: float) -> dict[Place, float]:
    room_a = {
        (circuit.name, line): circuit.limit_a - snapshot.taken_a.get((circuit.name, line), 0.0)
        for circuit in snapshot.site.circuits
        for line in LINES
    }
    for line, steps in zip(LINES, snapshot.feeder, strict=True):
        room_a[FEEDER, line] = [step.limit_a for step in steps if step.from_s <= at_s][-1]
    return room_a


def _pace(car: Car, offer_a: float) -> float:
    """The share of its own top speed at which it charges."""
    return min(1.0, offer_a / top_current_a(car.point, car.own_limit_a))


def turning_points(
    snapshot: Snapshot, jobs: Sequence[Job], offers_a: dict[int, float]
) -> Iterator[float]:
    """Seconds from now at which the answer may change, though no car comes, goes or fills."""
    cars = snapshot.cars
    for steps in snapshot.feeder:
        yield from (step.from_s - snapshot.now_s for step in steps[1:2])
    for index, offer_a in offers_a.items():
        car = cars[index]
        if car.remaining_s < allowance_s(car, snapshot):
            yield (car.remaining_s + allowance_s(car, snapshot)) / _pace(car, offer_a)
    if any(offers_a.get(index, 0.0) < useful_a(car) for index, car in enumerate(cars)):
        yield WAITING_REVIEW_S
    if waiting := [job for index, job in enumerate(jobs) if index not in offers_a]:
        yield from (job.ready for job in waiting)
        if any(job.first or job.slack < WAITING_REVIEW_S for job in waiting):
            yield from (jobs[index].hold for index in offers_a)


def _promises(
    snapshot: Snapshot,
    jobs: Sequence[Job],
    tiers: Sequence[Tier],
    order: Sequence[int],
    offers_a: dict[int, float],
    *,
    equally: bool,
) -> dict[int, Promise]:
    """Plays the order forward, as if nobody else were to come and nobody were paused again."""
    cars, now_s = snapshot.cars, snapshot.now_s
    left_s = {index: jobs[index].duration for index in order}
    starts_s = {index: cars[index].since_s for index in offers_a if cars[index].on}
    changes_s = {step.from_s for steps in snapshot.feeder for step in steps[1:]}
    changes_s |= {now_s + job.ready for index, job in enumerate(jobs) if index not in offers_a}
    promises, at_s = {}, now_s
    for _ in range(min(_MOST_ROUNDS, 1 + _MOST_CLAIMS // max(1, len(cars)))):
        paces = {index: _pace(cars[index], offer_a) for index, offer_a in offers_a.items()}
        ends_s = {index: at_s + left_s[index] / pace for index, pace in paces.items()}
        next_change_s = min((time_s for time_s in changes_s if time_s > at_s), default=inf)
        is_all_served = len(paces) == len(left_s) and min(paces.values(), default=1) == 1
        until_s = min([next_change_s, *(() if is_all_served else ends_s.values())])
        for index, end_s in ends_s.items():
            starts_s.setdefault(index, at_s)
            # Until a later round knows better.
            promises[cars[index].stay_id] = Promise(starts_s[index], end_s)
            left_s[index] -= (min(until_s, end_s) - at_s) * paces[index]
            if end_s <= until_s:
                del left_s[index]
        if not left_s or until_s == inf:
            break
        at_s = until_s
        ready = [i for i in left_s if i in offers_a or now_s + jobs[i].ready <= at_s]
        claims = [Claim(cars[index], tiers[index], index in offers_a) for index in ready]
        most_gap_a = snapshot.site.imbalance_limit_a
        shares_a = share(claims, room_at(snapshot, at_s), most_gap_a, equally=equally)
        offers_a = {index: a for index, a in zip(ready, shares_a, strict=True) if a}
    return promises
