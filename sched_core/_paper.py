"""The algorithms of Mencía, Sierra, Mencía and Varela's paper, by their names there."""

import numpy as np

from sched_core import _rules
from sched_core._evolution import Evolution
from sched_core._search import Search


def edd(search: Search) -> None:
    search.offer(*search.builder.build(search.problem.dues))


def spt(search: Search) -> None:
    search.offer(*search.builder.build(search.problem.durations))


def atc(search: Search) -> None:
    """The best of the four look-aheads. Like every rule, it takes no notice of the budget."""
    first, *others = _rules.ATC_LOOK_AHEADS
    search.offer(*_rules.atc(search.builder, first))
    for look_ahead in others:
        if search.budget.is_called_off():
            return
        search.offer(*_rules.atc(search.builder, look_ahead))


def ga(search: Search) -> None:
    _evolve(search, memetic=False)


def ma(search: Search) -> None:
    _evolve(search, memetic=True)


def _evolve(search: Search, *, memetic: bool) -> None:
    budget, jobs = search.budget, search.builder.job_count
    evolution = Evolution(search.builder, search.seed, memetic)
    with budget.reserving():
        if search.has_schedule():
            evolution.adopt(np.argsort(search.starts, kind="stable"))
        else:
            evolution.advance(1, search.lower_bound)
    while evolution.best_total > search.lower_bound and budget.spent() < 1:
        schedules = evolution.advance(max(1, budget.begin_slice() // jobs), search.lower_bound)
        budget.end_slice(schedules * jobs, evolution.best_total, search.lower_bound)
    search.offer(*search.builder.build(evolution.best()))
