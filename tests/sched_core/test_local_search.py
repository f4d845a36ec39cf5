import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sched_core import Problem
from sched_core._builder import Builder
from sched_core._cpath import local_search
from tests.sched_core import reference
from tests.sched_core.reference import problems, seeded


def search_a_random_schedule(problem, seed):
    builder, random = Builder(problem), np.random.default_rng(seed)
    _, before = builder.build(random.permutation(builder.job_count))
    return before, *local_search(builder, before, random.integers(builder.job_count))


@seeded
@given(problems(most_jobs=30), st.integers(0, 999))
def test_it_never_worsens_a_schedule_and_reports_its_gain(problem, seed):
    before, gain, after = search_a_random_schedule(problem, seed)
    assert gain >= 0
    assert reference.total_of(problem, after) == reference.total_of(problem, before) - gain


@seeded
@given(problems(most_jobs=30), st.integers(0, 999))
def test_swaps_take_the_same_capacity_and_stay_on_one_path(problem, seed):
    before, _, after = search_a_random_schedule(problem, seed)
    assert reference.free_by_time(problem, after) == reference.free_by_time(problem, before)
    moved = sorted(np.flatnonzero(before != after), key=before.__getitem__)
    assert (before[moved[1:]] >= (before + problem.durations)[moved[:-1]]).all()


@seeded
@given(problems(), st.integers(0, 999))
def test_after_a_swap_the_builder_finds_room_for_every_other_job_where_it_was(problem, seed):
    builder = Builder(problem)
    _, starts = builder.build(np.random.default_rng(seed).permutation(builder.job_count))
    ends = starts + problem.durations
    for first, second in np.argwhere(ends[:, None] == starts):
        swapped = starts.copy()
        swapped[second] = starts[first]
        swapped[first] = starts[first] + problem.durations[second]
        assert reference.is_feasible(problem, swapped)
        assert (builder.build(swapped)[1] <= swapped).all()


def test_one_swap_moves_two_jobs_and_no_other():
    problem = Problem([4, 2, 7, 1], [6, 2, 7, 7], [0], [2])
    gain, starts = local_search(Builder(problem), np.array([0, 4, 0, 6]), 0)
    assert (gain, starts.tolist()) == (4, [2, 0, 0, 6])
