"""Plays the cars that are here to their end, under what the linear program cannot know.

It may split a charge into pieces, or give an on/off point half its current. Where cars cannot be
paused or turned down, its answer is therefore tried against simple rules.
"""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from edge.model.plan import Snapshot
from edge.planning.amperes.demands import Demands
from edge.planning.amperes.worth import FAIR_PART, scale_of
from edge.planning.fairness import HOUR_S
from edge.planning.shared_plan import room_at
from edge.planning.sharing import Claim, share

# Among more cars than this, pieces add up much as the program expects, and a play takes too long.
MOST_CARS = 40
_MOST_ROUNDS = 120
# With pausing, the cars are ranked anew at least this often.
_TURN_H = 1.0
# A driver who is short counts as this much more missing, and less than the second is nothing.
_SHORT_KWH, _NOTHING_KWH = 0.1, 0.05

# Of a car's slack and the hours that it needs. The lowest goes first.
_Rank = Callable[[float, float], float]
_RANKS: tuple[_Rank, ...] = (
    lambda slack_h, needs_h: slack_h,
    lambda slack_h, needs_h: slack_h + needs_h + needs_h / 100,
)


class _Outcome(NamedTuple):
    loss: float
    # The part of it that falls on drivers whose word is believed. The rest is only a guess.
    sure_loss: float
    first_offers_a: Mapping[int, float]


class Trials:
    """Cars are known by their index."""

    def __init__(self, snapshot: Snapshot, demands: Demands, *, pausing: bool) -> None:
        self._snapshot, self._demands, self._pausing = snapshot, demands, pausing
        self._kw_per_a: list[float] = demands.kw_per_a.tolist()
        self._top_a: list[float] = demands.sure_a.tolist()
        self._leaves_h: list[float] = demands.stays_h.tolist()
        self._needs_kwh: list[float] = demands.needs_kwh[:, 1].tolist()
        self._groups = list(zip(demands.tiers.tolist(), (demands.excess > 0).tolist(), strict=True))
        steps = (step for steps in snapshot.feeder for step in steps[1:])
        self._changes_h = {(step.from_s - snapshot.now_s) / HOUR_S for step in steps}

    def better_offers(
        self, offers_a: Mapping[int, float] | None = None, waiting: Sequence[int] = ()
    ) -> Mapping[int, float] | None:
        """A rule's offers for now, if beginning with those would serve the drivers better.

        The first period has either the given offers, or a rule's with some cars kept waiting.
        """
        ready_h: list[float] = self._demands.ready_h.tolist()
        held_h = ready_h[:]
        for index in waiting:
            held_h[index] = max(held_h[index], float(self._demands.periods.lengths_h[0]))
        planned = []
        for rank in _RANKS:
            planned.append(self._play(rank, held_h, offers_a))
            if planned[-1].sure_loss < _NOTHING_KWH:
                return None
        own = min(planned, key=lambda outcome: outcome.loss)
        best = min((self._play(rank, ready_h, None) for rank in _RANKS), key=lambda o: o.loss)
        gain = min(own.loss - best.loss, own.sure_loss - best.sure_loss)
        return best.first_offers_a if gain > _NOTHING_KWH else None

    def _play(
        self, rank: _Rank, ready_h: Sequence[float], offers_a: Mapping[int, float] | None
    ) -> _Outcome:
        left_kwh, at_h = self._needs_kwh[:], 0.0
        here = set(range(len(left_kwh)))
        fixed = set(self._demands.must_stay_on.nonzero()[0].tolist())
        if offers_a is None:
            offers_a = self._share(rank, [i for i in here if not ready_h[i]], fixed, left_kwh, 0.0)
        first_offers_a, turn_h = offers_a, float(self._demands.periods.lengths_h[0])
        for _ in range(_MOST_ROUNDS):
            kw = {i: min(a, self._top_a[i]) * self._kw_per_a[i] for i, a in offers_a.items()}
            times_h = [at_h + turn_h, *self._changes_h, *ready_h]
            times_h += [self._leaves_h[i] for i in here] + [at_h + left_kwh[i] / kw[i] for i in kw]
            until_h = min((time_h for time_h in times_h if time_h > at_h), default=inf)
            for index, own_kw in kw.items():
                left_kwh[index] -= own_kw * (until_h - at_h)
            at_h, turn_h = until_h, _TURN_H if self._pausing else inf
            here = {i for i in here if left_kwh[i] > 1e-6 and self._leaves_h[i] > at_h}
            if not here:
                break
            fixed = set() if self._pausing else set(offers_a)
            ready = [index for index in here if ready_h[index] <= at_h]
            offers_a = self._share(rank, ready, fixed, left_kwh, at_h)
        return _Outcome(*self._losses(left_kwh), first_offers_a)

    def _share(
        self,
        rank: _Rank,
        indexes: Sequence[int],
        fixed: set[int],
        left_kwh: Sequence[float],
        at_h: float,
    ) -> dict[int, float]:
        def place(index: int) -> tuple[object, ...]:
            needs_h = left_kwh[index] / (self._top_a[index] * self._kw_per_a[index])
            return self._groups[index], rank(self._leaves_h[index] - at_h - needs_h, needs_h), index

        snapshot, order = self._snapshot, sorted(indexes, key=place)
        cars = self._demands.expected_cars
        claims = [Claim(cars[index], self._groups[index][0], index in fixed) for index in order]
        # A moment later, since the time of a limit's step has been through hours and back.
        room_a = room_at(snapshot, snapshot.now_s + at_h * HOUR_S + 0.01)
        shares_a = share(claims, room_a, snapshot.site.imbalance_limit_a, equally=False)
        return {index: offer_a for index, offer_a in zip(order, shares_a, strict=True) if offer_a}

    def _losses(self, left_kwh: Sequence[float]) -> tuple[float, float]:
        demands = self._demands
        unfair_kwh = (demands.fair_kwh - demands.needs_kwh[:, 1] + left_kwh).clip(0.0)
        missing_kwh = [kwh + _SHORT_KWH if kwh > _NOTHING_KWH else 0.0 for kwh in left_kwh]
        losses = scale_of(demands) * (FAIR_PART * unfair_kwh + missing_kwh)
        return float(losses.sum()), float(losses[demands.is_believed].sum())
