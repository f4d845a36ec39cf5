"""Spends a share of a search's budget on the Lagrangian bound, from wide buckets to narrow."""

import math
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from sched_core._ascent import Ascent
from sched_core._problem import Integers, Problem
from sched_core._search import Search

# Buckets in the mean duration: at first, enough to guide a search, and at the most.
_FIRST_BUCKETS_PER_DURATION = 4
_FINE_BUCKETS_PER_DURATION = 12
_MOST_BUCKETS_PER_DURATION = 128
_LEAST_LEVELS = 3
_LEAST_BUCKETS = 64
# These bound the memory, and the time between two looks at the clock.
_MOST_BUCKETS = 2**15
_MOST_STEP_MOVES = 300_000
# Wider buckets are better than fewer steps than this, and more than the most gain nothing.
_WANTED_STEPS = 500
_MOST_STEPS = 30_000
# What takes about as long as one move of the annealer.
_STARTS_PER_MOVE = 100
_BUCKETS_PER_MOVE = 8
_JOBS_PER_MOVE = 3
# Prices are tardiness for each unit of time, so step sizes do not depend on the unit.
_FIRST_STEP_SIZE = 0.5
_FIRST_STEP_SHARE_OF_PRICE = 0.03
# The last step size is this over the number of steps.
_LAST_STEP_SIZE_BY_STEPS = 15
_STIR_STEPS = 60
_STIR_STEP_SIZE = 0.1
# A gap above this is tried again with long steps, for a further share of the budget.
_WIDE_GAP = 0.02
_RETRY_SHARE = 0.1
_RETRY_STEP_SIZE = 20
_RETRY_FALL = 0.005
# The step size falls from one slice to the next, so a climb has at least this many.
_SLICES = 20
# A smaller fall of the price is noise.
_LEAST_FALL = 0.05


class Pricing:
    """Prices for one search. It needs a schedule with a late job, which shows where to begin."""

    def __init__(self, search: Search, share: float) -> None:
        """Plans how to spend that share of the budget."""
        problem = search.problem
        ends = search.starts + problem.durations
        times = np.concatenate([problem.durations, problem.dues, problem.step_times])
        self._search = search
        self._share = share
        self._late_ends = np.sort(ends[ends > problem.dues])
        self._longest = int(problem.durations.max())
        self._unit = int(np.gcd.reduce(times))
        horizon = int(self._late_ends[-1]) + 2 * self._longest
        moves = share * search.budget.whole_moves()
        self._step_moves = _levels(problem, horizon, self._unit, moves)
        self._steps = min(_MOST_STEPS, moves / fmean(self._step_moves.values()))
        widest, self.finest_width = max(self._step_moves), min(self._step_moves)
        prices = _first_prices(problem, self._late_ends, widest, -(-horizon // widest))
        self.most_buckets = len(prices) * widest // self.finest_width
        self._first_step_size = max(_FIRST_STEP_SIZE, _FIRST_STEP_SHARE_OF_PRICE * prices[0])
        self.ascent = Ascent(search.builder, prices, widest, self.finest_width)

    def is_fine(self) -> bool:
        """Whether the buckets will be narrow enough to tell a good start from a poor one."""
        mean = float(self._search.problem.durations.mean())
        return self.finest_width <= max(self._unit, mean / _FINE_BUCKETS_PER_DURATION)

    def raise_bound(self) -> None:
        """Takes about as many steps at each width, and ever smaller ones."""
        levels = self._step_moves
        last_size = _LAST_STEP_SIZE_BY_STEPS / max(self._steps, _WANTED_STEPS)
        fall = (last_size / self._first_step_size) ** (1 / len(levels))
        until = self._search.budget.spent()
        for level, moves in enumerate(levels.values()):
            if self._search.is_over():
                return
            if level:
                self.ascent.halve_buckets()
                self.ascent.mark_crowded(self.crowded())
            until += self._share * moves / sum(levels.values())
            size = self._first_step_size * fall**level
            self._climb(_MOST_STEPS // len(levels), until, size, fall)

    def retry_if_wide(self) -> None:
        """Where jobs must pack into short openings, good prices are steep and rise anywhere."""
        search = self._search
        if search.is_over() or not self.is_fine():
            return
        if search.lower_bound < (1 - _WIDE_GAP) * search.total:
            self.ascent.mark_crowded(np.ones(self.most_buckets, np.uint8))
            until = search.budget.spent() + _RETRY_SHARE
            self._climb(_MOST_STEPS, until, _RETRY_STEP_SIZE, _RETRY_FALL)

    def stir(self, until: float) -> None:
        """Moves on to other prices that are about as good, and so lead to other schedules."""
        self._climb(_STIR_STEPS, until, _STIR_STEP_SIZE, 1)

    def crowded(self) -> NDArray[np.uint8]:
        """Marks the buckets that are near a fall of the price, a late end or a stop of all work."""
        prices, width = self.ascent.recent_prices(), self.ascent.width
        buckets, reach = np.arange(len(prices)), -(-self._longest // width)
        before, after = buckets - reach, buckets + reach
        falls = prices.take(before, mode="clip") - prices.take(after, mode="clip") > _LEAST_FALL
        problem = self._search.problem
        events = np.union1d(self._late_ends, problem.step_times[problem.capacities == 0]) // width
        near_event = np.searchsorted(events, before) < np.searchsorted(events, after)
        return (falls | near_event).astype(np.uint8)

    def _climb(self, most_steps: int, until: float, size: float, fall: float) -> None:
        """Ends at that share of the budget, by when the step size has shrunk by `fall`."""
        search, budget, unit = self._search, self._search.budget, self._unit
        moves = self._step_moves[self.ascent.width]
        since = spent = budget.spent()
        slice_steps = min(most_steps, (until - since) * budget.whole_moves() / moves) / _SLICES
        done = 0
        while spent < until and done < most_steps and not search.is_over():
            steps = max(1, budget.begin_slice(math.ceil(slice_steps) * moves) // moves)
            way = max(done / most_steps, (spent - since) / (until - since))
            steps = self.ascent.climb(steps, size * fall**way, search.total - unit + 1)
            done += steps
            # The total of a left-shifted schedule is a multiple of the unit, so the optimum is.
            search.lower_bound = max(search.lower_bound, -(-self.ascent.bound // unit) * unit)
            search.charge(steps * moves)
            spent = budget.spent()


def raise_bound_alone(search: Search, share: float) -> None:
    """For a search that has no use for the prices."""
    pricing = Pricing(search, share)
    pricing.raise_bound()
    pricing.retry_if_wide()


def _levels(problem: Problem, horizon: int, unit: int, moves: float) -> dict[int, int]:
    """The widths that the budget affords, each half the last, and what a step costs in moves."""
    mean = float(problem.durations.mean())
    distinct = np.unique(problem.durations)
    job_moves = 1 + len(problem.durations) // _JOBS_PER_MOVE

    def step_moves(width: int) -> int:
        buckets = -(-horizon // width)
        starts = buckets * (len(distinct) + int(np.count_nonzero(distinct % width)))
        return job_moves + starts // _STARTS_PER_MOVE + buckets // _BUCKETS_PER_MOVE

    width = unit
    while width < max(mean / _MOST_BUCKETS_PER_DURATION, horizon / _MOST_BUCKETS):
        width *= 2
    affordable = min(_MOST_STEP_MOVES, moves / _WANTED_STEPS)
    while step_moves(width) > affordable and horizon > _LEAST_BUCKETS * width:
        width *= 2
    widths = [width]
    while widths[0] < horizon and (
        len(widths) < _LEAST_LEVELS or widths[0] < mean / _FIRST_BUCKETS_PER_DURATION
    ):
        widths.insert(0, 2 * widths[0])
    return {width: step_moves(width) for width in widths}


def _first_prices(
    problem: Problem, late_ends: Integers, width: int, count: int
) -> NDArray[np.float64]:
    """Capacity that is lost delays each late job after it, by that much over the capacity there."""
    steps = np.searchsorted(problem.step_times, late_ends - 1, "right") - 1
    delays = np.bincount(late_ends // width, 1 / problem.capacities[steps], count)
    return np.cumsum(delays[::-1], dtype=np.float64)[::-1].copy()
