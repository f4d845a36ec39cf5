import numpy as np
import pytest

from sched_core import Problem, Stop, solve
from sched_core._population import Population

both = pytest.mark.parametrize("algorithm", ["best", "ma"])


def queue(seed, jobs=30):
    chance = np.random.default_rng(seed)
    return chance.integers(20, 300, jobs), chance.integers(50, 900, jobs)


def problem_of(durations, dues):
    return Problem(durations, dues, [0, 100, 400], [2, 5, 3])


def total(problem, starts):
    for time in starts:
        room = problem.capacities[np.searchsorted(problem.step_times, time, "right") - 1]
        assert ((starts <= time) & (time < starts + problem.durations)).sum() <= room
    return np.maximum(0, starts + problem.durations - problem.dues).sum()


def by_due(problem):
    return solve(problem, Stop(moves=0), algorithm="edd").starts


@both
@pytest.mark.parametrize("seed", range(3))
def test_it_comes_near_a_long_search_and_then_rests(algorithm, seed):
    problem, population = problem_of(*queue(seed)), Population(algorithm, seed)
    starts = population.improve(problem, by_due(problem), range(30), 0, lambda: False)
    assert total(problem, starts) <= 1.05 * solve(problem, Stop(moves=300_000)).total_tardiness
    assert population.children > 0


@both
def test_what_it_found_outlives_a_job_that_goes_and_one_that_comes(algorithm):
    durations, dues = queue(1, 31)
    first, second = problem_of(durations[:30], dues[:30]), problem_of(durations[1:], dues[1:])
    population = Population(algorithm, 0)
    population.improve(first, by_due(first), range(30), 0, lambda: False)
    bred = population.children
    kept, fresh = (
        total(second, each.improve(second, by_due(second), range(1, 31), 0, lambda: True))
        for each in (population, Population(algorithm, 0))
    )
    assert population.children == bred
    assert kept < 0.95 * fresh


@both
def test_it_breeds_nothing_where_nobody_is_late(algorithm):
    durations, dues = queue(2)
    problem, population = problem_of(durations, dues + 10_000), Population(algorithm, 0)
    starts = population.improve(problem, by_due(problem), range(30), 0, lambda: False)
    assert (total(problem, starts), population.children) == (0, 0)
