"""Reads promises from a schedule, and leaves time in them for the cars that are yet to come."""

from collections.abc import Iterator, Mapping
from functools import partial
from math import inf

import numpy as np

from edge.model.plan import Car, Promise, Snapshot
from edge.planning.amperes.demands import Demands
from edge.planning.amperes.schedule import Schedule, starts_h_of
from edge.planning.arrays import Floats
from edge.planning.fairness import HOUR_S
from edge.planning.promises import MOST_CAUTION, STEADY_S

# A site counts as busy for this long after it has had too little room for a car.
_BUSY_FOR_S = 7 * 24 * HOUR_S
# There a finish is put off by at most so many times the wait for it, and by at most so long.
_MOST_WAITS, _MOST_CAUTION_S = 4.0, 12 * HOUR_S
# While room is short, one more car delays the others. So a car needs this share of its wait to
# spare, up to so long, before it is first told that it will be in time.
_SPARE_SHARE, _MOST_SPARE_S = 0.15, 900.0
_NOTHING_KWH = 1e-3


class SchedulePromises:
    def __init__(self) -> None:
        self._given: dict[tuple[int, float], Promise] = {}
        self._crowded_s = -inf

    def update(
        self,
        snapshot: Snapshot,
        demands: Demands,
        schedule: Schedule,
        offers_a: Mapping[int, float],
    ) -> tuple[dict[int, Promise], dict[int, float]]:
        """By stay: the promises, and the kWh that a car will lack at its due time."""
        now_s, currents_a = snapshot.now_s, schedule.currents_a.copy()
        offered_a = [offers_a.get(index, 0.0) for index in range(len(snapshot.cars))]
        currents_a[:, 0] = np.minimum(demands.top_a, offered_a)
        is_crowded = bool((~schedule.awaits_price & (currents_a[:, 0] < demands.sure_a)).any())
        if is_crowded:
            self._crowded_s = now_s
        is_busy = now_s - self._crowded_s < _BUSY_FOR_S
        given, self._given = self._given, {}
        for car, plain in _plain_promises(snapshot, demands, currents_a):
            fresh = _cautious(plain, car, now_s, is_crowded=is_crowded) if is_busy else plain
            old = given.get(key := (car.stay_id, car.due_s))
            self._given[key] = _steadied(old, plain, fresh, car, now_s) if old else fresh
        promises = {stay_id: promise for (stay_id, _), promise in self._given.items()}
        return promises, _short_kwh(snapshot, demands, currents_a)


def _cautious(plain: Promise, car: Car, now_s: float, *, is_crowded: bool) -> Promise:
    wait_s = plain.finish_s - now_s
    later_s = max(
        min(MOST_CAUTION * (car.due_s - plain.finish_s), _MOST_WAITS * wait_s, _MOST_CAUTION_S),
        is_crowded * min(_SPARE_SHARE * wait_s, _MOST_SPARE_S),
    )
    start_s = plain.start_s + later_s * (plain.start_s > now_s)
    return plain._replace(start_s=start_s, finish_s=plain.finish_s + later_s)


def _steadied(old: Promise, plain: Promise, fresh: Promise, car: Car, now_s: float) -> Promise:
    """A promise stands while it will be kept, and is not far more cautious than a fresh one."""
    is_in_time = old.is_in_time_for(car.due_s)
    will_be_kept = plain.finish_s < old.finish_s + STEADY_S
    if is_in_time and not plain.is_in_time_for(car.due_s):
        return fresh
    if is_in_time and not fresh.is_in_time_for(car.due_s):
        # Once it has been told so, it needs no time to spare.
        fresh = fresh._replace(finish_s=max(plain.finish_s, car.due_s))
    is_better_news = fresh.is_in_time_for(car.due_s) and not is_in_time
    leeway_s = max(STEADY_S, 2 * (fresh.finish_s - plain.finish_s), (plain.finish_s - now_s) / 10)
    if is_better_news or not will_be_kept or old.finish_s - plain.finish_s > leeway_s:
        return fresh
    starts_by_then = now_s < plain.start_s < old.start_s + STEADY_S
    start_s = old.start_s if starts_by_then else min(fresh.start_s, old.finish_s)
    return fresh._replace(start_s=start_s, finish_s=old.finish_s)


def _plain_promises(
    snapshot: Snapshot, demands: Demands, currents_a: Floats
) -> Iterator[tuple[Car, Promise]]:
    """What the schedule leaves missing is taken to follow at the car's full current."""
    periods, rows = demands.periods, np.arange(len(currents_a))
    kw = currents_a * demands.kw_per_a[:, None]
    had_kwh = np.cumsum(kw * demands.hours, axis=1)
    owed_kwh = np.maximum(0.0, demands.owed_kwh)
    # The period in which it has its request, or else the last in which it gets anything.
    last = (had_kwh >= np.minimum(owed_kwh, had_kwh[:, -1])[:, None] - _NOTHING_KWH).argmax(axis=1)
    lacking_kwh, full_kw = owed_kwh - had_kwh[rows, last], demands.sure_a * demands.kw_per_a
    starts_h, hours = starts_h_of(demands, currents_a), demands.hours[rows, last]
    starts_h = np.array(list(map(partial(_first_room_h, snapshot), snapshot.cars, starts_h)))
    is_promised = starts_h < inf
    starts_h[~is_promised] = 0.0
    ends_h = np.maximum(starts_h, periods.starts_h[last] + hours)
    # A car that ends within a period keeps its current until then.
    last_kw = np.maximum(kw[rows, last], kw[rows, np.maximum(0, last - 1)]).clip(1e-6)
    within_h = periods.starts_h[last] + (lacking_kwh + kw[rows, last] * hours) / last_kw
    finishes_h = np.where(lacking_kwh > _NOTHING_KWH, ends_h + lacking_kwh / full_kw, within_h)
    finishes_h = np.maximum(starts_h, finishes_h)
    for car, start_h, finish_h, has_room in zip(
        snapshot.cars, starts_h.tolist(), finishes_h.tolist(), is_promised, strict=True
    ):
        if has_room:
            start_s = car.since_s if car.on and not start_h else snapshot.now_s + start_h * HOUR_S
            yield car, Promise(start_s, snapshot.now_s + finish_h * HOUR_S)


def _short_kwh(snapshot: Snapshot, demands: Demands, currents_a: Floats) -> dict[int, float]:
    dues_h = (np.array([car.due_s for car in snapshot.cars]) - snapshot.now_s) / HOUR_S
    hours = (dues_h[:, None] - demands.periods.starts_h).clip(0.0, demands.hours)
    short_kwh = demands.owed_kwh - (currents_a * hours).sum(axis=1) * demands.kw_per_a
    pairs = zip(snapshot.cars, short_kwh.tolist(), strict=True)
    return {car.stay_id: kwh for car, kwh in pairs if kwh > _NOTHING_KWH}


def _first_room_h(snapshot: Snapshot, car: Car, from_h: float) -> float:
    """A period may begin while the limit is still too low for the car."""
    steps, start_h = snapshot.feeder[car.line - 1], inf
    for from_s, limit_a in reversed(steps):
        step_h = (from_s - snapshot.now_s) / HOUR_S
        if limit_a >= car.point.min_a:
            start_h = max(from_h, step_h)
        if step_h <= from_h:
            break
    return start_h
