"""The beam search, and `best` on a budget that buys prices."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sched_core import Stop, _guided, solve
from sched_core._beam import Beam
from sched_core._builder import Builder
from sched_core._reduced_costs import ReducedCosts
from tests.sched_core import reference
from tests.sched_core.reference import never_shut, problems, seeded

prices = st.lists(st.floats(0, 5), min_size=1, max_size=30).map(np.array)


def beam_order(problem, prices, width, kept, most_work=10**9):
    builder = Builder(problem)
    beam = Beam(builder, ReducedCosts(builder, prices, width), kept)
    while not beam.is_done:
        beam.advance(kept, most_work)
    return beam.order()


@seeded
@given(problems(most_jobs=5), prices, st.integers(1, 4))
def test_a_beam_that_keeps_everything_finds_the_optimum_at_any_prices(problem, prices, width):
    total, _ = Builder(problem).build(beam_order(problem, prices, width, 20_000))
    assert total == reference.optimum(problem)


@seeded
@given(problems(most_jobs=25), prices, st.integers(1, 5), st.sampled_from([0, 500, 10**9]))
def test_a_narrow_or_hurried_beam_places_every_job(problem, prices, kept, most_work):
    keys = beam_order(problem, prices, 2, kept, most_work)
    assert len(set(keys.tolist())) == len(problem.dues)
    assert 0 <= keys.min() <= keys.max() < len(keys) + problem.capacities.sum()


@settings(seeded, max_examples=25)
@given(problems(most_jobs=16))
def test_a_guided_search_gives_a_left_shifted_schedule(problem):
    result = solve(problem, Stop(moves=17_000 * len(problem.dues)))
    assert reference.is_feasible(problem, result.starts)
    assert reference.is_left_shifted(problem, result.starts)
    assert result.lower_bound <= result.total_tardiness
    assert result.total_tardiness == reference.total_of(problem, result.starts)


def test_prices_lead_to_better_schedules(monkeypatch):
    def totals():
        stop = Stop(moves=2_500_000)
        return sum(solve(never_shut(80, seed), stop).total_tardiness for seed in range(3))

    guided = totals()
    monkeypatch.setattr(_guided, "can_guide", lambda *_: False)
    assert guided < totals()


def test_progress_never_shows_the_figures_of_a_part():
    reports, stop = [], Stop(moves=1_000_000, clock=itertools.count().__next__)
    result = solve(never_shut(40), stop, on_progress=reports.append)
    totals = [report.total_tardiness for report in reports]
    bounds = [report.lower_bound for report in reports]
    assert min(totals) >= result.total_tardiness
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] == result.lower_bound
