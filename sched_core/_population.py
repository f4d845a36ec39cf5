"""A memetic algorithm for a problem that keeps changing, such as the queue on a line.

Its members outlive each problem. A job keeps its place in each of them for as long as it is there.
"""

import random
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sched_core._annealer import Annealer
from sched_core._best import HOT, child_of
from sched_core._bound import lower_bound
from sched_core._builder import Builder
from sched_core._evolution import Evolution, population_size
from sched_core._problem import Integers, Problem

_MEMBERS = 4
_MOVES_PER_JOB = 150
# A brood of the paper's algorithm.
_GENERATIONS = 3
# It rests after so many broods without a gain, or after as many as the last gain took.
_PATIENCE = 2


class Population:
    def __init__(self, algorithm: str, seed: int) -> None:
        self._broods = {"best": self._annealed_broods, "ma": self._papers_broods}[algorithm]
        self._chance = random.Random(seed)
        self._names: Sequence[int] = ()
        self._now = 0
        # Each member's starts, the best first.
        self._members: list[Integers] = []
        self.children = 0

    def improve(
        self,
        problem: Problem,
        starts: Integers,
        names: Sequence[int],
        now: int,
        is_over: Callable[[], bool],
    ) -> Integers:
        """Starts that are no worse than the given ones.

        Jobs are recognised by their names, and `now` is this problem's time 0 on a lasting clock.
        """
        self._carry_over(starts, names, now)
        builder = Builder(problem)
        least, best_total = lower_bound(builder), builder.build(starts)[0]
        gained_at = 0
        for brood, total in enumerate(self._broods(builder, least, is_over)):
            if total < best_total:
                best_total, gained_at = total, brood
            if total <= least or brood - gained_at >= max(_PATIENCE, gained_at) or is_over():
                break
        return builder.build(self._members[0])[1]

    def _carry_over(self, starts: Integers, names: Sequence[int], now: int) -> None:
        """The given starts join as the first member, and give a new job its place in the others."""
        places = {name: place for place, name in enumerate(self._names)}
        old = np.array([places.get(name, -1) for name in names])
        members = self._members if (old >= 0).any() else []
        passed = now - self._now
        self._members = [starts, *(np.where(old < 0, starts, one[old] - passed) for one in members)]
        self._names, self._now = names, now

    def _annealed_broods(
        self, builder: Builder, least: int, is_over: Callable[[], bool]
    ) -> Iterator[int]:
        """Yields the best total, at first and after each brood."""
        annealer = Annealer(builder, self._chance.getrandbits(64))
        moves = _MOVES_PER_JOB * builder.job_count
        members = [builder.build(starts) for starts in self._members]
        while True:
            distinct = {starts.tobytes(): (total, starts) for total, starts in members}
            members = sorted(distinct.values(), key=lambda member: member[0])[:_MEMBERS]
            self._members = [starts for _, starts in members]
            yield members[0][0]
            for turn in range(_MEMBERS):
                parents = self._chance.sample(self._members, len(self._members))
                starts, hot = child_of(parents, self._chance)
                # One in each brood forgets its parents, so that the members do not all grow alike.
                annealer.begin(starts, hot if turn else HOT, moves)
                annealer.cool(moves, 0.0, 1.0, least)
                members.append(builder.build(annealer.best()))
                self.children += 1
                if is_over():
                    break

    def _papers_broods(
        self, builder: Builder, least: int, is_over: Callable[[], bool]
    ) -> Iterator[int]:
        evolution = Evolution(builder, self._chance.getrandbits(64), memetic=True)
        for starts in self._members[: population_size()]:
            evolution.adopt(np.argsort(starts, kind="stable"))
        evolution.advance(population_size() - len(self._members), least)
        while True:
            self._members = evolution.schedules()
            yield evolution.best_total
            for _ in range(_GENERATIONS):
                self.children += evolution.advance(population_size(), least)
                if is_over():
                    break
