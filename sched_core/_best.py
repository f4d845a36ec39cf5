"""The strongest search: annealing on lanes, from the best dispatch rule's schedule."""

from sched_core import _rules
from sched_core._annealer import Annealer
from sched_core._search import Search

# Temperatures, as shares of the mean duration.
_HOT = 0.15
_COLD = 0.005


def best(search: Search) -> None:
    builder, budget = search.builder, search.budget
    if search.total > 0:
        search.offer(*_rules.modified_due_date(builder))
    if search.is_over():
        return
    annealer = Annealer(builder, search.seed)
    annealer.load(search.starts)
    hot = _HOT * int(search.problem.durations.sum()) / builder.job_count
    while annealer.best_total > 0 and (spent := budget.spent()) < 1:
        moves = budget.begin_slice()
        until = min(1.0, spent + moves / budget.whole_moves())
        moves = annealer.anneal(
            moves, hot * (_COLD / _HOT) ** spent, hot * (_COLD / _HOT) ** until, 0
        )
        budget.end_slice(moves, annealer.best_total, 0)
    search.offer(*builder.build(annealer.best()))
