"""Finds the current for each car in each period that is worth the most."""

from math import inf
from typing import NamedTuple

import numpy as np

from edge.model.plan import Snapshot
from edge.planning.amperes.demands import Demands
from edge.planning.amperes.periods import mean_between
from edge.planning.amperes.program import Program, make_solver
from edge.planning.amperes.worth import Worth, dearness_of, scale_of, slices_of
from edge.planning.arrays import Flags, Floats, Indexes
from edge.planning.fairness import HOUR_S
from edge.planning.shared_plan import room_at

# In the units of worth.py. Each change of current may write a charger's flash, and a car has only
# a few pauses, so both must gain this much.
_CHANGE, _PAUSE = 0.0002, 0.001
# Starting a car whose phases are not known may show that it fits where the plan sees no room.
_SEEING = 0.02
_AT_ANY_COST = 300.0
# A period in which the car has more likely gone than this is left out.
_LEAST_PRESENCE = 0.03
# Beyond the last period, a car counts on this share of its current.
_SHARE_BEYOND = 0.3
_MOST_ROUNDINGS = 4
# Less than this from none, or from a car's least current, needs no new answer.
_NEAR_A = 0.3


class Schedule(NamedTuple):
    # By car and period. In the first, a car has none or at least its least current.
    currents_a: Floats
    # By car: a later period is better for it than this one, and whether its price is the reason.
    may_wait: Flags
    awaits_price: Flags


class Scheduler:
    def __init__(self) -> None:
        self._solver, self._worth = make_solver(), Worth()

    def schedule(self, snapshot: Snapshot, demands: Demands) -> Schedule:
        dearness = dearness_of(snapshot, demands)
        worth = self._worth.of_periods(snapshot, demands, dearness)
        currents_a = _Problem(Program(self._solver), snapshot, demands, worth).solve()
        first = (currents_a > _NEAR_A).argmax(axis=1)
        is_cheaper = dearness[np.arange(len(first)), first] < dearness[:, 0]
        return Schedule(currents_a, worth.argmax(axis=1) > 0, is_cheaper)


class _Problem:
    """A variable is a car's current in a period.

    The present one has three: up to its least current, from there to its offer, and beyond.
    """

    def __init__(
        self, program: Program, snapshot: Snapshot, demands: Demands, worth: Floats
    ) -> None:
        self._program, self._demands = program, demands
        periods = demands.periods
        is_ready = np.clip(
            (periods.edges_h[1:] - demands.ready_h[:, None]) / periods.lengths_h, 0, 1
        )
        self._most_a = demands.sure_a[:, None] * is_ready * (demands.presence > _LEAST_PRESENCE)
        self._most_a[:, 0] = demands.top_a * (demands.ready_h == 0)
        self._most_a[:, 1:] *= _open_shares(snapshot, demands)
        # A car that may have left takes that much less room, on average.
        self._weights = demands.presence.copy()
        self._weights[:, 0] = 1.0
        self._add_currents(worth)
        self._add_needs(worth)
        self._add_limits(snapshot)
        if (most_gap_a := snapshot.site.imbalance_limit_a) < inf:
            self._add_balance(most_gap_a)

    def _add_currents(self, worth: Floats) -> None:
        demands = self._demands
        self._ready = ready = np.flatnonzero(self._most_a[:, 0])
        later_cars, later_periods = np.nonzero(self._most_a[:, 1:])
        self._cars = cars = np.concatenate([ready, ready, ready, later_cars])
        self._periods = periods = np.append(np.zeros(3 * len(ready), int), later_periods + 1)
        self._kwh_per_a = demands.kw_per_a[cars] * demands.hours[cars, periods]

        least_a, top_a = demands.least_a, demands.top_a
        kept_a = np.clip(demands.offers_a, least_a, top_a)
        mosts_a, worths = self._most_a[cars, periods], worth[cars, periods]
        parts_a = np.array([least_a, kept_a - least_a, top_a - kept_a])
        mosts_a[: 3 * len(ready)] = parts_a[:, ready].ravel()
        steadiness = np.outer(
            [_PAUSE, _CHANGE, -_CHANGE], scale_of(demands) * (demands.offers_a > 0)
        )
        is_to_be_seen = demands.is_unknown & (worth.argmax(axis=1) == 0)
        steadiness[0] += _SEEING * is_to_be_seen * scale_of(demands)
        steadiness[0, demands.must_stay_on] = _AT_ANY_COST
        worths[: 3 * len(ready)] += steadiness[:, ready].ravel()
        self._currents = self._program.add_variables(worths * self._kwh_per_a, mosts_a)

    def _add_needs(self, worth: Floats) -> None:
        """What a car gets, within the periods and beyond them, fills the slices of its need."""
        program, demands = self._program, self._demands
        zeros = np.zeros(len(worth))
        sums = program.add_sums(zeros, zeros)
        program.add_terms(sums[self._cars], self._currents, self._kwh_per_a)
        beyond_kwh = demands.beyond_h * _SHARE_BEYOND * demands.sure_a * demands.kw_per_a
        cars = np.flatnonzero(beyond_kwh)
        beyond = program.add_variables(0.999 * worth[cars, -1], beyond_kwh[cars])
        program.add_terms(sums[cars], beyond, np.ones(len(cars)))
        slices_kwh, worths = slices_of(demands)
        is_there = slices_kwh > 0
        slices = program.add_variables(worths[is_there], slices_kwh[is_there])
        program.add_terms(sums[np.nonzero(is_there)[0]], slices, -np.ones(len(slices)))

    def _add_limits(self, snapshot: Snapshot) -> None:
        demands, room_a = self._demands, _room_a(snapshot, self._demands)
        may_bind = demands.is_booked.T @ (self._most_a * self._weights) > room_a
        sums = np.zeros(room_a.shape, int)
        sums[may_bind] = self._program.add_sums(np.full(may_bind.sum(), -inf), room_a[may_bind])
        self._add_terms(sums, demands.is_booked[self._cars] & may_bind.T[self._periods])

    def _add_balance(self, most_gap_a: float) -> None:
        shares = self._demands.shares
        gaps_a = np.full(3 * self._most_a.shape[1], float(most_gap_a))
        sums = self._program.add_sums(-gaps_a, gaps_a).reshape(3, -1)
        self._add_terms(sums, (shares - shares[:, [1, 2, 0]])[self._cars])

    def _add_terms(self, sums: Indexes, factors: Floats | Flags) -> None:
        """`sums` is by kind and period, and `factors` by variable and kind."""
        variables, kinds = np.nonzero(factors)
        cars, periods = self._cars[variables], self._periods[variables]
        weighted = factors[variables, kinds] * self._weights[cars, periods]
        self._program.add_terms(sums[kinds, periods], self._currents[variables], weighted)

    def solve(self) -> Floats:
        """No car can charge below its least current.

        One that would is started or kept off, and the others are planned again around it.
        """
        ready, count = self._ready, len(self._ready)
        least_a = self._demands.least_a[ready]
        # A car that is charging is rather kept on.
        enough_a = least_a * np.where(self._demands.offers_a[ready] > 0, 0.25, 0.5)
        is_open = np.ones(count, bool)
        for roundings_left in range(_MOST_ROUNDINGS, -1, -1):
            values = self._program.solve()[self._currents]
            now_a = values[: 3 * count].reshape(3, count).sum(axis=0)
            between = np.flatnonzero(is_open & (now_a > _NEAR_A) & (now_a < least_a - _NEAR_A))
            if not (len(between) and roundings_left):
                break
            # One at a time while they are few, since each changes what is best for the others.
            at_once = -(-len(between) // _MOST_ROUNDINGS)
            between = between[np.argsort(-now_a[between])]
            if now_a[between[0]] >= enough_a[between[0]]:
                chosen = between[:at_once]
                worths = _AT_ANY_COST / 2 * self._kwh_per_a[chosen]
                self._program.set_worths(self._currents[chosen], worths)
            else:
                chosen = between[-at_once:]
                parts = np.concatenate([chosen, chosen + count, chosen + 2 * count])
                self._program.forbid(self._currents[parts])
            is_open[chosen] = False
        currents_a = np.zeros(self._most_a.shape)
        currents_a[self._cars, self._periods] = values
        is_on = now_a >= np.where(is_open, enough_a, least_a - _NEAR_A)
        currents_a[ready, 0] = np.where(is_on, np.maximum(least_a, now_a.round(1)), 0.0)
        return currents_a


def _open_shares(snapshot: Snapshot, demands: Demands) -> Floats:
    """By car and later period, the share of it in which its line has room for its least current."""
    periods = demands.periods
    shares = np.ones((len(demands.least_a), len(periods.starts_h) - 1))
    for line, steps in enumerate(snapshot.feeder):
        if min(step.limit_a for step in steps) >= demands.least_a.max():
            continue
        times_s, limits_a = np.array(steps).T
        steps_h = (times_s - snapshot.now_s) / HOUR_S
        for least_a in set(demands.least_a):
            cars = demands.is_booked[:, line] & (demands.least_a == least_a)
            is_open = 1.0 * (limits_a >= least_a)
            own = mean_between(periods.starts_h[1:], periods.edges_h[2:], steps_h, is_open)
            shares[cars] = np.minimum(shares[cars], own)
    return shares


def _room_a(snapshot: Snapshot, demands: Demands) -> Floats:
    """By place and period."""
    periods, now_a = demands.periods, room_at(snapshot, snapshot.now_s)
    room_a: Floats = np.outer([now_a[p] for p in demands.places], np.ones_like(periods.starts_h))
    for line, steps in enumerate(snapshot.feeder):
        if len(steps) > 1:
            times_s, limits_a = np.array(steps).T
            steps_h = (times_s - snapshot.now_s) / HOUR_S
            from_h, until_h = periods.starts_h[1:], periods.edges_h[2:]
            room_a[line, 1:] = mean_between(from_h, until_h, steps_h, limits_a)
    return room_a.clip(0.0, out=room_a)


def starts_h_of(demands: Demands, currents_a: Floats) -> Floats:
    """A car with nothing in sight starts after the last period."""
    has_some = np.column_stack([currents_a > 0.1, np.ones(len(currents_a), bool)])
    starts_h: Floats = demands.periods.edges_h[has_some.argmax(axis=1)]
    return starts_h.clip(demands.ready_h)
