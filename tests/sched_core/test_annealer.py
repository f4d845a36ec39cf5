import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sched_core._annealer import Annealer
from sched_core._builder import Builder
from tests.sched_core import reference
from tests.sched_core.reference import problems, seeded

NEVER_ENOUGH = -1


@seeded
@given(problems(most_jobs=30), st.integers(0, 999), st.sampled_from([300, 60_000]))
def test_the_running_total_is_that_of_a_feasible_schedule(problem, seed, expected_moves):
    """A short cooling has hard closings, and a long one soft."""
    builder = Builder(problem)
    total, starts = builder.build(np.random.default_rng(seed).permutation(builder.job_count))
    annealer = Annealer(builder, seed)
    annealer.begin(starts, 0.5, expected_moves)
    assert annealer.total == total
    assert annealer.cool(expected_moves, 0, 1, NEVER_ENOUGH) == expected_moves
    assert reference.is_feasible(problem, annealer.best())
    assert reference.total_of(problem, annealer.best()) == annealer.best_total


@pytest.mark.parametrize("seed", range(3))
def test_lanes_that_overrun_at_first_are_brought_back(seed):
    problem = reference.crowded(60, seed)
    annealer = Annealer(Builder(problem), seed)
    annealer.begin(np.zeros(60, np.int64), 0.1, 300_000)
    annealer.cool(300_000, 0, 1, NEVER_ENOUGH)
    assert reference.is_feasible(problem, annealer.best())
    assert reference.total_of(problem, annealer.best()) == annealer.best_total
