"""Dispatch rules: rank the cars, and start each one that keeps the lines balanced to its end."""

import heapq
from collections.abc import Callable
from math import inf

from edge.planning.model import Car, Plan, Promise, Snapshot
from edge.site.model import PlannerSettings

RULES: dict[str, Callable[[Car, float], float]] = {
    "fcfs": lambda car, now_s: car.arrival_s,
    "edd": lambda car, now_s: car.due_s,
    "mdd": lambda car, now_s: max(car.due_s, now_s + car.remaining_s),
    "llf": lambda car, now_s: car.due_s - car.remaining_s,
}


class Rule:
    def __init__(self, name: str, settings: PlannerSettings) -> None:
        self._rank = RULES[name]
        self._settings = settings

    def plan(self, snapshot: Snapshot) -> Plan:
        now_s = snapshot.now_s
        cars = sorted(
            snapshot.cars,
            key=lambda car: (not car.priority, car.remaining_s <= 0, self._rank(car, now_s)),
        )
        ends: list[list[float]] = [[], [], []]
        promises = {}

        def start(car: Car) -> None:
            end_s = now_s + max(car.remaining_s, 60)
            ends[car.line - 1] = sorted([*ends[car.line - 1], end_s], reverse=True)
            promises[car.stay_id] = Promise(car.since_s if car.on else now_s, end_s)

        def fits(car: Car) -> bool:
            own = ends[car.line - 1]
            if len(own) >= snapshot.room[car.line - 1][0].cars:
                return False
            own = sorted([*own, now_s + max(car.remaining_s, 60)], reverse=True)
            return all(
                end_s + snapshot.handover_s <= (other[i] if i < len(other) else -inf)
                for other in ends
                if other is not ends[car.line - 1]
                for i, end_s in enumerate(own[snapshot.max_gap_cars :])
            )

        for car in cars:
            if car.on:
                start(car)
        while chosen := next((c for c in cars if c.stay_id not in promises and fits(c)), None):
            start(chosen)
        on = tuple(car.stay_id for car in cars if car.stay_id in promises)
        lanes = [sorted(line) for line in ends]
        for car in cars:
            if car.stay_id not in promises and (free := lanes[car.line - 1]):
                end_s = free[0] + max(car.remaining_s, 60)
                promises[car.stay_id] = Promise(heapq.heapreplace(free, end_s), end_s)
        steps = [step.from_s for line in snapshot.room for step in line[1:2]]
        return Plan(on=on, promises=promises, review_s=min(steps, default=inf))
