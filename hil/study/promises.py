"""What drivers were told when they had plugged in, and how that held."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge.model.plan import Plan, Policy, Promise, Snapshot
from hil.model.visit import Visit
from hil.referee.figures import CHARGED_WITHIN_KWH, ON_TIME_WITHIN_S, Delivery

_TOLD_WITHIN_S = 60.0


@dataclass(frozen=True)
class PromiseFigures:
    """Counts of stays whose driver gave a due time. The field names are the JSON keys."""

    announced: int
    # By what stood a minute after they had plugged in.
    told_in_time: int
    # Of those, the ones that were in time; and of the rest, the ones told so before they were due.
    kept: int
    warned: int
    # Those that had a time to be ready by, and the ones that were charged by then.
    given_a_time: int
    ready_by_then: int


class _Word(NamedTuple):
    # A rule works its promises out only when they are read, and few of them are.
    promises: Mapping[int, Promise]
    stay_id: int
    due_s: float

    @property
    def promise(self) -> Promise | None:
        return self.promises.get(self.stay_id)

    @property
    def says_in_time(self) -> bool:
        return self.promise is not None and self.promise.is_in_time_for(self.due_s)

    @property
    def says_late(self) -> bool:
        """A car with no promise at all has been told nothing."""
        return self.promise is not None and not self.says_in_time


class Listener:
    """A policy that passes another's plans on, and notes what they promise."""

    def __init__(self, policy: Policy, visits: Sequence[Visit]) -> None:
        self._policy, self._visits = policy, visits
        # Visits are known by their index.
        self._by_space: defaultdict[str, list[int]] = defaultdict(list)
        for index, visit in enumerate(visits):
            self._by_space[visit.space].append(index)
        self._by_stay: dict[int, int | None] = {}
        self._first: dict[int, _Word] = {}
        self._last: dict[int, _Word] = {}

    def plan(self, snapshot: Snapshot) -> Plan:
        plan, now_s = self._policy.plan(snapshot), snapshot.now_s
        for car in snapshot.cars:
            if car.stay_id not in self._by_stay:
                self._by_stay[car.stay_id] = self._visit_at(car.point.space, now_s)
            if (index := self._by_stay[car.stay_id]) is not None and now_s < car.due_s:
                self._last[index] = word = _Word(plan.promises, car.stay_id, car.due_s)
                if now_s <= self._visits[index].arrival_s + _TOLD_WITHIN_S:
                    self._first[index] = word
        return plan

    def _visit_at(self, space: str, now_s: float) -> int | None:
        own = self._by_space[space]
        count = bisect_right(own, now_s, key=lambda index: self._visits[index].arrival_s)
        return own[count - 1] if count else None

    def figures(self, served: Sequence[Delivery]) -> PromiseFigures:
        """`served` has one delivery for each visit."""
        said = [i for i, visit in enumerate(self._visits) if visit.announced_due_s is not None]
        firsts = {index: self._first[index] for index in said if index in self._first}
        told = [index for index, word in firsts.items() if word.says_in_time]
        broken = [index for index in told if not _was_ready(served[index], firsts[index].due_s)]
        times_s = {i: word.promise.finish_s for i, word in firsts.items() if word.promise}
        return PromiseFigures(
            announced=len(said),
            told_in_time=len(told),
            kept=len(told) - len(broken),
            warned=sum(self._last[index].says_late for index in broken),
            given_a_time=len(times_s),
            ready_by_then=sum(_was_ready(served[i], time_s) for i, time_s in times_s.items()),
        )


def _was_ready(delivery: Delivery, by_s: float) -> bool:
    """It had what its driver asked for, or all that it takes if that is less."""
    visit = delivery.visit
    needs_kwh = min(visit.energy_kwh, visit.announced_kwh or visit.energy_kwh)
    return delivery.kwh_until(by_s + ON_TIME_WITHIN_S) >= needs_kwh - CHARGED_WITHIN_KWH
