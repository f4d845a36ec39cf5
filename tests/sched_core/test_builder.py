import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sched_core import Problem, Stop, _rules, solve
from sched_core._builder import Builder
from tests.sched_core import reference
from tests.sched_core.reference import problems, seeded


def random_keys(problem, seed):
    return np.random.default_rng(seed).permutation(len(problem.dues))


@seeded
@given(problems(most_jobs=30), st.integers(0, 999))
def test_any_order_gives_a_feasible_left_shifted_schedule(problem, seed):
    keys = random_keys(problem, seed)
    total, starts = Builder(problem).build(keys)
    assert reference.is_feasible(problem, starts)
    assert reference.is_left_shifted(problem, starts)
    assert starts.tolist() == reference.build(problem, np.argsort(keys))
    assert total == reference.total_of(problem, starts)
    assert Builder(problem).totals(np.array([np.argsort(keys)], np.int32)).tolist() == [total]


@seeded
@given(problems(), st.integers(0, 999))
def test_rebuilding_in_order_of_start_changes_nothing(problem, seed):
    builder = Builder(problem)
    _, starts = builder.build(random_keys(problem, seed))
    assert builder.build(starts)[1].tolist() == starts.tolist()


def test_a_short_job_fills_the_hole_that_a_long_one_left():
    problem = Problem([5, 2], [0, 0], [0, 3, 4], [1, 0, 1])
    assert Builder(problem).build(np.array([0, 1]))[1].tolist() == [4, 0]


@seeded
@given(problems())
def test_edd_and_spt_take_jobs_by_due_and_by_duration(problem):
    for rule, keys in ("edd", problem.dues), ("spt", problem.durations):
        starts = solve(problem, Stop(moves=0), algorithm=rule).starts
        assert starts.tolist() == reference.build(problem, np.argsort(keys, kind="stable"))


def dispatch(problem, urgency):
    durations, dues = problem.durations.tolist(), problem.dues.tolist()
    free, starts = reference.capacity_by_time(problem), [0] * len(dues)
    left = sorted(range(len(dues)), key=lambda job: dues[job] - durations[job])
    while left:
        now = reference.earliest(free, min(durations))
        mean = sum(durations[job] for job in left) / len(left)
        job = max(left, key=lambda job: urgency(durations[job], dues[job], now, mean))
        left.remove(job)
        starts[job] = reference.earliest(free, durations[job])
        reference.take(free, starts[job], durations[job])
    return starts


@seeded
@given(problems(), st.sampled_from(_rules.ATC_LOOK_AHEADS))
def test_atc_follows_its_formula(problem, look_ahead):
    def urgency(duration, due, now, mean):
        return math.exp(-max(0, due - now - duration) / (look_ahead * mean)) / duration

    assert _rules.atc(Builder(problem), look_ahead)[1].tolist() == dispatch(problem, urgency)


@seeded
@given(problems())
def test_modified_due_date_follows_its_formula(problem):
    expected = dispatch(problem, lambda duration, due, now, _: -max(due, now + duration))
    assert _rules.modified_due_date(Builder(problem))[1].tolist() == expected


def test_a_long_dispatch_can_be_given_up():
    assert _rules.atc(Builder(reference.crowded(600)), 1.0, lambda: True) is None
