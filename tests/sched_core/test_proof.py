"""The Lagrangian bound, and `prove`."""

import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sched_core import ALGORITHMS, Problem, Stop, solve
from sched_core._builder import Builder
from sched_core._pricing import Pricing
from sched_core._relaxation import Relaxation
from sched_core._search import Search
from sched_core._stop import Budget
from tests.sched_core import reference
from tests.sched_core.reference import crowded, never_shut, problems, seeded, uneven

widths = st.integers(1, 7)


def plain_bound(problem, prices, width):
    """Every job tries every start. Eighths add up exactly in floating point."""
    horizon = len(prices) * width
    capacities = reference.capacity_by_time(problem) + [problem.capacities[-1]] * horizon
    has_capacity = np.reshape(capacities[:horizon], (-1, width)).any(axis=1)
    by_time = np.repeat(np.where(has_capacity, prices, 1e9), width).tolist()
    jobs = len(problem.dues)
    value = -sum(price * min(jobs, capacities[time]) for time, price in enumerate(by_time))
    for duration, due in zip(problem.durations, problem.dues, strict=True):
        value += min(
            max(0, start + duration - due) + sum(by_time[start : start + duration])
            for start in range(horizon + 1)
        )
    return max(0, math.ceil(value))


def bound_at(problem, prices, width):
    return Relaxation(Builder(problem), width, len(prices)).bound(np.array(prices, float))


def gap(result):
    return 1 - result.lower_bound / result.total_tardiness


@settings(seeded, max_examples=400)
@given(problems(most_jobs=25), st.lists(st.integers(0, 24), min_size=1, max_size=20), widths)
def test_the_relaxation_finds_each_jobs_cheapest_start(problem, eighths, width):
    # Jobs that are long overdue keep the value above 0, where an error shows.
    overdue = Problem(
        [*problem.durations, 1], [*problem.dues, -5000], problem.step_times, problem.capacities
    )
    prices = np.array(eighths) / 8
    assert bound_at(overdue, prices, width) == plain_bound(overdue, prices, width) > 0


@seeded
@given(
    problems(most_jobs=5),
    st.lists(st.floats(0, 3) | st.floats(), min_size=1, max_size=30),
    widths,
    st.sampled_from([1, 10**13]),
)
def test_no_prices_give_a_bound_above_the_optimum(problem, prices, width, unit):
    times = problem.durations * unit, problem.dues * unit, problem.step_times * unit
    bound = bound_at(Problem(*times, problem.capacities), prices, width * unit)
    assert bound <= reference.optimum(problem) * unit


@seeded
@given(problems(most_jobs=6), st.sampled_from([1, 1000, 10**13]), st.integers(0, 9))
def test_the_proven_bound_is_valid_in_any_unit(problem, unit, seed):
    problem = uneven(problem, unit, seed)
    orders = np.array(list(itertools.permutations(range(len(problem.dues)))), np.int32)
    optimum = Builder(problem).totals(orders).min()
    for algorithm in "best", "spt":
        result = solve(problem, Stop(moves=100_000), algorithm=algorithm, prove=True)
        assert result.lower_bound <= optimum <= result.total_tardiness


def test_the_largest_numbers_allowed_do_not_overflow():
    huge = 2**51
    problem = Problem([huge, 1, huge, 2 * huge], [-huge, 0, huge, 3], [0, 2, huge], [2**62, 0, 1])
    result = solve(problem, Stop(moves=200_000), prove=True)
    orders = np.array(list(itertools.permutations(range(4))), np.int32)
    optimum = Builder(problem).totals(orders).min()
    assert 0.99 * optimum < result.lower_bound <= optimum


@pytest.mark.parametrize("unit", [1, 60_000, 10**9])
def test_the_bound_is_tight_in_any_unit(unit):
    problem, stop = uneven(never_shut(40), unit), Stop(moves=600_000)
    assert gap(solve(problem, stop)) > 0.25
    assert gap(solve(problem, stop, prove=True)) < 0.05


def test_jobs_that_must_pack_into_short_openings_get_a_tight_bound():
    assert all(
        gap(solve(crowded(20, seed), Stop(moves=1_200_000), prove=True)) < 0.03 for seed in range(5)
    )


@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize("algorithm", ["best", "ma"])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_proof_ends_the_search(unit, algorithm, threads):
    problem, stop = crowded(8, seed=1, unit=unit), Stop(moves=2_000_000)
    assert gap(solve(problem, Stop(moves=50_000))) > 0
    result = solve(problem, stop, algorithm=algorithm, threads=threads, prove=True)
    assert result.lower_bound == result.total_tardiness
    assert result.moves < threads * stop.moves / 2


@pytest.mark.parametrize("algorithm", ["edd", "spt", "atc"])
def test_a_rule_keeps_its_schedule_and_gains_the_bound(algorithm):
    plain, proved = (
        solve(crowded(30), Stop(moves=200_000), algorithm=algorithm, prove=prove)
        for prove in (False, True)
    )
    assert proved.starts.tolist() == plain.starts.tolist()
    assert proved.lower_bound > plain.lower_bound


@settings(seeded, max_examples=30)
@given(problems(most_jobs=25), st.sampled_from([0, 1, 50, 5000]))
def test_any_budget_is_kept_and_gives_a_schedule(problem, moves):
    for algorithm in ALGORITHMS:
        result = solve(problem, Stop(moves=moves), algorithm=algorithm, prove=True)
        assert reference.is_feasible(problem, result.starts)
        assert result.lower_bound <= reference.total_of(problem, result.starts)
        assert algorithm != "best" or result.moves <= moves


@pytest.mark.parametrize("threads", [1, 2])
def test_a_move_budget_repeats(threads):
    first, second = (
        solve(crowded(30), Stop(moves=600_000), threads=threads, prove=True) for _ in range(2)
    )
    assert first.starts.tolist() == second.starts.tolist()
    assert first.lower_bound == second.lower_bound


def test_it_ends_at_once_wherever_the_event_finds_it():
    def run(looks_before_event):
        looks, event = itertools.count(1), threading.Event()

        def clock():
            if next(looks) == looks_before_event:
                event.set()
            return 0.0

        return solve(crowded(20), Stop(moves=400_000, event=event, clock=clock), prove=True), looks

    whole, looks = run(None)
    moves = [run(look)[0].moves for look in np.linspace(1, next(looks), 12).astype(int)]
    assert moves == sorted(set(moves))
    assert moves[-1] == whole.moves


def test_the_time_limit_is_read_from_the_given_clock():
    stop = Stop(seconds=1000, clock=itertools.count().__next__)
    assert 990 < solve(crowded(40), stop, prove=True).seconds < 1010


def test_a_long_horizon_has_few_buckets_on_any_budget():
    problem = Problem([1, 2, 3, 2], [1, 2, 3, 3], [0, 10**12], [0, 2])
    search = Search(problem, Budget(Stop(moves=10**18), 0), 0, 0, problem.dues)
    assert Pricing(search, 1).most_buckets <= 2**15


def test_a_capacity_with_too_many_lanes_gets_a_bound_too():
    problem = Problem([2] * 300, [1] * 300, range(1001), [300, 0] * 500 + [7])
    plain, proved = (solve(problem, Stop(moves=500_000), prove=prove) for prove in (False, True))
    assert plain.lower_bound < proved.lower_bound <= proved.total_tardiness
