"""The strongest search: a memetic algorithm whose improvement step is annealing on lanes.

One cooling fixes early which jobs are put off, and cannot undo a poor choice. So a budget that
allows it is spent on several: founders cooled from hot, then children that join the early part of
one member to the late part of another, cooled from lukewarm. The population shrinks to one.

Where the budget also buys good prices for capacity, they guide the founders instead.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sched_core import _guided, _paper, _rules
from sched_core._annealer import Annealer
from sched_core._lanes import count_lanes
from sched_core._pricing import Pricing, raise_bound_alone
from sched_core._problem import Integers
from sched_core._search import Search

# First temperatures, as shares of the mean duration.
HOT = 0.17
_LUKEWARM = (0.02, 0.05)
# A guided founder has an early part that a lukewarm cooling would spoil.
_GUIDED_LUKEWARM = (0.007, 0.035)
_BRIEF = 0.05
_BRIEF_MOVES_PER_JOB = 500
# With fewer moves a job than this for each closing, a lone cooling may end with lanes overrun.
_SOFT_MOVES_PER_CLOSING = 45
# The population is the square root of the moves for each job, in units of this many.
_MOVES_PER_JOB = 4000
_MOST_MEMBERS = 40
_CHILDREN_PER_MEMBER = 3
_GUIDED_CHILDREN_PER_MEMBER = 5
_CROSSOVER_RATE = 0.7
# Shares of the budget for the prices: to guide the search, and for a proof.
_PRICING_SHARE = 0.12
_PROOF_SHARE = 0.3
# Prices that explain a smaller share of the total, as when it may yet reach 0, are no guide.
_LEAST_GUIDING_BOUND = 0.25
# Shares of the budget at which the first, brief cooling and the founders end.
_TRIAL_UNTIL = 0.02
_FOUNDERS_UNTIL = 0.4
_LONGEST_TRIAL_S = 1.0
_MOST_TRIAL_MOVES = 10_000_000
_LEAST_SLICES = 40
# Beyond this the lanes would take too much memory, and the search falls back on the builder.
_MOST_LANES = 100_000


class _Member(NamedTuple):
    total: int
    starts: Integers


def best(search: Search, *, prove: bool = False) -> None:
    _dispatch(search)
    if search.is_over():
        return
    lanes = count_lanes(search.builder)
    if lanes > _MOST_LANES:
        if prove:
            raise_bound_alone(search, _PROOF_SHARE)
        _paper.ma(search)
        return
    annealer = Annealer(search.builder, search.seed)
    if search.budget.is_timed() or prove or _population_size(search) >= 2:
        _cool_briefly(search, annealer)
    if search.is_over():
        return
    size = _population_size(search)
    if (prove or size >= 2) and _search_by_prices(search, annealer, size, prove=prove):
        return
    if size >= 2:
        _evolve(search, annealer, size)
        return
    moves_per_job = search.budget.whole_moves() / search.builder.job_count
    if prove:
        moves_per_job *= 1 - _PROOF_SHARE
    closings = lanes - int(search.problem.capacities[-1])
    annealer.may_soften = moves_per_job >= _SOFT_MOVES_PER_CLOSING * closings
    hot = HOT if moves_per_job > _BRIEF_MOVES_PER_JOB else _BRIEF
    _cool(search, annealer, search.starts, hot, 1.0)


def prove_aside(search: Search) -> None:
    """Raises the lower bound for another algorithm, which must not be handed a schedule."""
    if search.is_over():
        return
    aside = Search(search.problem, search.budget, search.seed, 0, None)
    _dispatch(aside)
    if not aside.is_over() and count_lanes(aside.builder) <= _MOST_LANES:
        _cool_briefly(aside, Annealer(aside.builder, aside.seed))
    if not aside.is_over():
        raise_bound_alone(aside, _PROOF_SHARE)
    search.lower_bound = aside.lower_bound


def _search_by_prices(search: Search, annealer: Annealer, size: int, *, prove: bool) -> bool:
    """Raises the bound, and searches to the end if the prices can guide. Returns whether it did."""
    pricing = Pricing(search, _PROOF_SHARE if prove else _PRICING_SHARE)
    guided = size >= 2 and _guided.can_guide(search, pricing)
    if prove or guided:
        pricing.raise_bound()
    members = []
    if guided and search.lower_bound >= _LEAST_GUIDING_BOUND * search.total:
        founders = _guided.founders(search, annealer, pricing, size, _cool)
        members = [_Member(*founder) for founder in founders]
    if prove:
        pricing.retry_if_wide()
    _breed(search, annealer, members, _GUIDED_CHILDREN_PER_MEMBER, _GUIDED_LUKEWARM)
    return bool(members)


def _population_size(search: Search) -> int:
    moves_per_job = search.budget.whole_moves() / search.builder.job_count
    return min(_MOST_MEMBERS, int(math.sqrt(moves_per_job / _MOVES_PER_JOB)))


def _cool_briefly(search: Search, annealer: Annealer) -> None:
    """Leaves a good answer for an early stop and for the first prices, and measures the speed."""
    budget = search.budget
    longest = budget.share_of(_LONGEST_TRIAL_S) or _MOST_TRIAL_MOVES / budget.whole_moves()
    _cool(search, annealer, search.starts, _BRIEF, min(_TRIAL_UNTIL, longest))


def _dispatch(search: Search) -> None:
    if search.total <= search.lower_bound:
        return
    with search.budget.reserving():
        _paper.edd(search)
    if search.total > search.lower_bound and (
        schedule := _rules.modified_due_date(search.builder, search.budget.is_out_of_time)
    ):
        search.offer(*schedule)
    for look_ahead in _rules.ATC_LOOK_AHEADS:
        if search.is_over():
            return
        if schedule := _rules.atc(search.builder, look_ahead, search.budget.is_out_of_time):
            search.offer(*schedule)


def _evolve(search: Search, annealer: Annealer, size: int) -> None:
    first = search.starts
    members = [
        _cool(search, annealer, first, HOT, until)
        for until in search.budget.deadlines(_FOUNDERS_UNTIL, size)
    ]
    _breed(search, annealer, members, _CHILDREN_PER_MEMBER, _LUKEWARM)


def _breed(
    search: Search,
    annealer: Annealer,
    members: list[_Member],
    children_per_member: int,
    temperatures: tuple[float, float],
) -> None:
    chance, size = random.Random(search.seed), len(members)
    for born, until in enumerate(search.budget.deadlines(1, size * children_per_member)):
        if search.is_over():
            return
        members.sort(key=lambda member: member.total)
        del members[size - born // children_per_member :]
        chance.shuffle(members)
        starts, hot = child_of([member.starts for member in members], chance, temperatures)
        child = _cool(search, annealer, starts, hot, until)
        if child.total <= members[0].total:
            members[0] = child


def child_of(
    parents: Sequence[Integers],
    chance: random.Random,
    temperatures: tuple[float, float] = _LUKEWARM,
) -> tuple[Integers, float]:
    """The first parent's early part with the second's late part, and how hot to anneal that."""
    starts = parents[0]
    if len(parents) > 1 and chance.random() < _CROSSOVER_RATE:
        cut = starts[chance.randrange(len(starts))]
        starts = np.where(starts < cut, starts, np.maximum(parents[1], cut))
    return starts, chance.uniform(*temperatures)


def _cool(
    search: Search, annealer: Annealer, starts: Integers, hot: float, until: float
) -> _Member:
    """Anneals from `starts` until that share of the budget is spent."""
    budget = search.budget
    if search.is_over():
        return _Member(search.total, search.starts)
    since = spent = budget.spent()
    span = until - since
    annealer.begin(starts, hot, span * budget.whole_moves())
    while spent < until and annealer.best_total > search.lower_bound:
        whole_moves = budget.whole_moves()
        parts = _LEAST_SLICES if budget.is_timed() else 1
        moves = budget.begin_slice(math.ceil(min(span / parts, until - spent) * whole_moves))
        reached = min(until, spent + moves / whole_moves)
        moves = annealer.cool(
            moves, (spent - since) / span, (reached - since) / span, search.lower_bound
        )
        budget.end_slice(moves, min(search.total, annealer.best_total), search.lower_bound)
        spent = budget.spent()
    member = _Member(*search.builder.build(annealer.best()))
    search.offer(*member)
    return member
