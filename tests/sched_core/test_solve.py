import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sched_core import ALGORITHMS, Problem, Stop, solve
from tests.sched_core import reference
from tests.sched_core.reference import crowded, problems, seeded

SEARCHES = ("best", "ma", "ga")
# Far longer than the tests' own time-out.
FOR_EVER_S = 1e6


def assert_valid(problem, result):
    assert reference.is_feasible(problem, result.starts)
    assert result.lower_bound <= result.total_tardiness
    assert result.total_tardiness == reference.total_of(problem, result.starts)


@seeded
@given(problems(most_jobs=25), st.sampled_from([0, 1, 50, 5000]))
def test_every_algorithm_gives_a_left_shifted_schedule_on_any_budget(problem, moves):
    for algorithm in ALGORITHMS:
        result = solve(problem, Stop(moves=moves), algorithm=algorithm)
        assert_valid(problem, result)
        assert reference.is_left_shifted(problem, result.starts)


@seeded
@given(problems(most_jobs=6))
def test_tiny_problems_are_solved_exactly_and_the_bound_is_valid(problem):
    optimum = reference.optimum(problem)
    for algorithm in ("ma", "best"):
        result = solve(problem, Stop(moves=100_000), algorithm=algorithm)
        assert result.lower_bound <= optimum == result.total_tardiness


def test_best_beats_ma_beats_ga_beats_the_simple_rules():
    problem = crowded(60)
    totals = [
        solve(problem, Stop(moves=1_000_000), algorithm=algorithm).total_tardiness
        for algorithm in ("best", "ma", "ga", "edd", "spt")
    ]
    assert totals == sorted(set(totals))


@seeded
@given(problems(most_jobs=25))
def test_best_is_never_worse_than_a_rule(problem):
    rules = [solve(problem, Stop(moves=0), algorithm=rule) for rule in ("edd", "atc")]
    best = solve(problem, Stop(moves=1))
    assert best.total_tardiness <= min(rule.total_tardiness for rule in rules)


@pytest.mark.parametrize("algorithm", SEARCHES)
@pytest.mark.parametrize("threads", [1, 3])
def test_a_seed_and_a_move_budget_repeat(algorithm, threads):
    def starts(seed):
        options = {"algorithm": algorithm, "seed": seed, "threads": threads}
        return solve(crowded(25), Stop(moves=420_000), **options).starts.tolist()

    assert starts(1) == starts(1)


def test_seeds_differ_and_more_threads_are_never_worse():
    problem, stop = crowded(80), Stop(moves=30_000)
    alone = [solve(problem, stop, seed=seed) for seed in (-1, 2**70)]
    together = solve(problem, stop, seed=-1, threads=4)
    assert alone[0].starts.tolist() != alone[1].starts.tolist()
    assert together.total_tardiness <= alone[0].total_tardiness
    assert (alone[0].moves, together.moves) == (30_000, 120_000)


@pytest.mark.parametrize("algorithm", SEARCHES)
@pytest.mark.parametrize("moves", [0, 2000])
def test_a_warm_start_is_never_lost(algorithm, moves):
    problem = crowded(40)
    good = solve(problem, Stop(moves=200_000))
    result = solve(problem, Stop(moves=moves), algorithm=algorithm, warm_start=good.starts)
    assert result.total_tardiness <= good.total_tardiness


@settings(seeded, max_examples=30)
@given(problems(), st.integers(-(2**63), 2**63 - 1))
def test_a_warm_start_need_not_be_feasible(problem, start):
    warm_start = np.full(len(problem.dues), start)
    assert_valid(problem, solve(problem, Stop(moves=100), warm_start=warm_start))


@pytest.mark.parametrize("unit", [60, 10**9])
def test_the_unit_of_time_changes_nothing(unit):
    stop = Stop(moves=700_000)
    coarse, fine = solve(crowded(40), stop), solve(crowded(40, unit=unit), stop)
    assert fine.total_tardiness == pytest.approx(coarse.total_tardiness * unit, rel=0.005)
    assert fine.total_tardiness == reference.total_of(crowded(40, unit=unit), fine.starts)


def test_the_largest_numbers_allowed_do_not_overflow():
    huge = 2**51
    problem = Problem([huge, 1, huge, 2 * huge], [-huge, 0, huge, 3], [0, 2, huge], [2**62, 0, 1])
    for algorithm in ALGORITHMS:
        result = solve(problem, Stop(moves=100_000), algorithm=algorithm)
        assert result.total_tardiness == reference.total_of(problem, result.starts)
        assert 0 < result.lower_bound <= result.total_tardiness


@pytest.mark.parametrize("algorithm", SEARCHES)
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("dues", "total"), [([6, 1, 3], 0), ([0, 0, 0], 10)])
def test_it_stops_at_the_lower_bound(algorithm, threads, dues, total):
    problem = Problem([3, 1, 2], dues, [0], [1])
    result = solve(problem, Stop(seconds=FOR_EVER_S), algorithm=algorithm, threads=threads)
    assert result.total_tardiness == result.lower_bound == total


def test_it_stops_at_zero_where_no_rule_finds_it():
    problem = Problem([3, 3, 2, 2, 2], [6, 6, 6, 6, 6], [0], [2])
    assert solve(problem, Stop(moves=0), algorithm="atc").total_tardiness > 0
    assert solve(problem, Stop(moves=0)).total_tardiness > 0
    assert solve(problem, Stop(seconds=FOR_EVER_S)).total_tardiness == 0


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_an_event_ends_it_with_the_best_so_far(algorithm):
    problem, event, reports = crowded(60), threading.Event(), []

    def on_progress(progress):
        reports.append(progress)
        event.set()

    stop = Stop(seconds=FOR_EVER_S, event=event)
    result = solve(problem, stop, algorithm=algorithm, threads=2, on_progress=on_progress)
    assert_valid(problem, result)
    assert result.total_tardiness <= reports[0].total_tardiness


def test_an_interrupt_ends_every_thread():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(crowded(60), Stop(seconds=FOR_EVER_S), threads=3, on_progress=interrupt)
    assert not [each for each in threading.enumerate() if each.name.startswith("solver")]


@pytest.mark.parametrize("algorithm", SEARCHES)
@pytest.mark.parametrize("seconds", [0, 1e-9, 0.05])
def test_a_time_limit_ends_it_with_a_valid_schedule(algorithm, seconds):
    problem = crowded(300)
    assert_valid(problem, solve(problem, Stop(seconds=seconds), algorithm=algorithm))


def test_a_capacity_with_too_many_lanes_is_still_searched():
    problem = Problem([2] * 300, [1] * 300, range(1001), [300, 0] * 500 + [7])
    result = solve(problem, Stop(moves=3000))
    assert_valid(problem, result)
    assert result.moves > 0


def test_no_jobs_make_an_empty_schedule():
    for algorithm in ALGORITHMS:
        result = solve(Problem([], [], [0], [1]), Stop(moves=9), algorithm=algorithm)
        assert (result.starts.tolist(), result.total_tardiness) == ([], 0)
