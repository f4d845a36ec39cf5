"""Founders for the population of `best`, from the prices of the Lagrangian bound."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sched_core._annealer import Annealer
from sched_core._beam import Beam
from sched_core._lanes import count_lanes
from sched_core._pricing import Pricing
from sched_core._problem import Integers, Problem
from sched_core._reduced_costs import ReducedCosts
from sched_core._search import Search

_Schedule = tuple[int, Integers]
# Anneals from these starts and this temperature, until this share of the budget is spent.
_Cool = Callable[[Search, Annealer, Integers, float, float], _Schedule]

# Founders for each member of an unguided population, and their shares of the budget that is left.
_BEAMS_PER_MEMBER = 2
_BEAMS_SHARE = 0.75
_RELAXED_PER_MEMBER = 0.4
_RELAXED_SHARE = 0.25
_RELAXED_TEMPERATURE = 0.17
# Of a founder's time, the beam has this share and the repairs have the rest.
_BEAM_SHARE = 0.6
# The share of the jobs, from the last back, that each repair anneals, and its first temperature.
# Beams take turns: a mild series packs better, and a hot one can change which jobs come last.
_REPAIRS = (
    ((0.2, 0.04), (0.4, 0.04), (0.6, 0.04), (0.8, 0.04), (1.0, 0.008)),
    ((0.4, 0.3), (0.7, 0.1), (1.0, 0.008)),
)
# These bound the memory, and the time between two looks at the clock. A node is a job or a lane.
_MOST_NODES = 4000
_MOST_KEPT = 8000
_MOST_KEPT_NODES = 2**20
_MOST_COSTS = 2**25
_MOST_STEP_MOVES = 200_000
# Where prices are level, most choices tie, and a wide beam gains nothing.
_UNCROWDED_WEIGHT = 1 / 8
_FIRST_KEPT = 50
_LATEST_STEP_WEIGHT = 0.2
# A step is cut short at this many times its share, and some share is kept for the last closings.
_MOST_STEP_SHARES = 5
_SPARE_STEPS = 5
# What takes about as long as one move of the annealer.
_WORK_PER_MOVE = 80
_COSTS_PER_MOVE = 30


def can_guide(search: Search, pricing: Pricing) -> bool:
    costs = search.builder.job_count * pricing.most_buckets
    return pricing.is_fine() and _count_nodes(search) <= _MOST_NODES and costs <= _MOST_COSTS


def founders(
    search: Search, annealer: Annealer, pricing: Pricing, size: int, cool: _Cool
) -> Iterator[_Schedule]:
    """Beams, each at other prices, and then coolings from the starts that the relaxation chose."""
    budget, ascent = search.budget, pricing.ascent
    for index, until in enumerate(budget.deadlines(_BEAMS_SHARE, size * _BEAMS_PER_MEMBER)):
        if search.is_over():
            return
        if index:
            pricing.stir(until)
        keys = _beam_order(search, pricing, _BEAM_SHARE * (until - budget.spent()))
        if keys is not None:
            yield _repair(search, pricing, keys, _REPAIRS[index % len(_REPAIRS)], until, cool)
    annealer.adopt_prices(ascent.recent_prices(), ascent.width)
    for until in budget.deadlines(_RELAXED_SHARE, math.ceil(size * _RELAXED_PER_MEMBER)):
        yield cool(search, annealer, ascent.recent_starts(), _RELAXED_TEMPERATURE, until)


def _beam_order(search: Search, pricing: Pricing, share: float) -> Integers | None:
    """Keys for the builder, from a beam as wide as that share of the budget allows."""
    if share <= 0 or search.is_over():
        return None
    budget = search.budget
    until = budget.spent() + share
    prices, width = pricing.ascent.recent_prices(), pricing.ascent.width
    weights = np.append(np.where(pricing.crowded(), 1, _UNCROWDED_WEIGHT), _UNCROWDED_WEIGHT)
    # The best schedule shows how many steps are still to come, and which of them are crowded.
    starts = np.sort(search.starts)
    to_come = np.append(weights.take(starts // width, mode="clip"), _SPARE_STEPS)
    to_come = to_come[::-1].cumsum()[::-1]
    most_kept = min(_MOST_KEPT, _MOST_KEPT_NODES // _count_nodes(search))
    budget.begin_slice()
    beam = Beam(search.builder, ReducedCosts(search.builder, prices, width), most_kept)
    search.charge(len(starts) * len(prices) // _COSTS_PER_MOVE)
    moves_per_kept = 0.0
    while not beam.is_done:
        if search.is_over():
            return None
        budget.begin_slice()
        moves_left = max(0, until - budget.spent()) * budget.whole_moves()
        fair = min(_MOST_STEP_MOVES, moves_left / to_come[starts.searchsorted(beam.time)])
        wide = fair / moves_per_kept if moves_per_kept else _FIRST_KEPT
        kept = math.ceil(min(most_kept, wide * weights[min(beam.time // width, len(prices))])) or 1
        most_moves = min(_MOST_STEP_MOVES, fair * _MOST_STEP_SHARES)
        moves = 1 + beam.advance(kept, int(most_moves * _WORK_PER_MOVE)) // _WORK_PER_MOVE
        search.charge(moves)
        latest = _LATEST_STEP_WEIGHT if moves_per_kept else 1
        moves_per_kept += latest * (moves / kept - moves_per_kept)
    return beam.order()


def _repair(
    search: Search,
    pricing: Pricing,
    keys: Integers,
    repairs: Sequence[tuple[float, float]],
    until: float,
    cool: _Cool,
) -> _Schedule:
    """A beam begins well and ends badly. So its end is annealed alone, and then ever more of it."""
    budget, ascent = search.budget, pricing.ascent
    total, starts = search.builder.build(keys)
    search.offer(total, starts)
    shares_left = sum(share for share, _ in repairs)
    for share, hot in repairs:
        spent = budget.spent()
        if search.is_over() or spent >= until:
            break
        cut = int(np.sort(starts)[int((1 - share) * len(starts))])
        rest = _remainder(search, starts, cut)
        annealer = Annealer(rest.builder, rest.seed)
        annealer.adopt_prices(ascent.recent_prices(), ascent.width)
        end = min(until, spent + (until - spent) * share / shares_left)
        shares_left -= share
        keys = starts.copy()
        with budget.reporting(search.total, search.lower_bound):
            keys[starts >= cut] = cool(rest, annealer, rest.starts, hot, end)[1]
        repaired = search.builder.build(keys)
        search.offer(*repaired)
        if repaired[0] <= total:
            total, starts = repaired
    return total, starts


def _remainder(search: Search, starts: Integers, cut: int) -> Search:
    """A search, on the same budget, of the jobs from `cut` on, under what the others leave free."""
    problem, moved = search.problem, starts >= cut
    ends = np.sort((starts + problem.durations)[~moved])
    times = np.unique(np.concatenate([[0, cut], ends.clip(cut), problem.step_times.clip(cut)]))
    running = len(ends) - np.searchsorted(ends, times, "right")
    free = problem.capacities[np.searchsorted(problem.step_times, times, "right") - 1] - running
    rest = Problem(
        problem.durations[moved], problem.dues[moved], times, np.where(times < cut, 0, free)
    )
    return Search(rest, search.budget, search.seed + int(search.budget.moves), 0, starts[moved])


def _count_nodes(search: Search) -> int:
    return search.builder.job_count + count_lanes(search.builder)
