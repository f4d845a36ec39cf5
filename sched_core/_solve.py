"""The entrance to the solver."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from numpy.typing import ArrayLike

from sched_core import _best, _paper
from sched_core._problem import Integers, Problem, frozen_integers
from sched_core._search import Search
from sched_core._stop import Budget, Progress, Stop

_METHODS: dict[str, Callable[[Search], None]] = {
    "best": _best.best,
    "ma": _paper.ma,
    "ga": _paper.ga,
    "edd": _paper.edd,
    "spt": _paper.spt,
    "atc": _paper.atc,
}
ALGORITHMS = tuple(_METHODS)
MOST_THREADS = 64


@dataclass(frozen=True, slots=True, eq=False)
class Result:
    """A feasible, left-shifted schedule. It is optimal if its total equals `lower_bound`."""

    starts: Integers
    total_tardiness: int
    lower_bound: int
    moves: int
    seconds: float


def solve(
    problem: Problem,
    stop: Stop,
    *,
    algorithm: str = "best",
    seed: int = 0,
    warm_start: ArrayLike | None = None,
    threads: int = 1,
    prove: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Looks for the schedule with the least total tardiness, releasing the GIL as it works.

    `warm_start` has one start a job. Only its order counts, so it need not be feasible; if it is,
    the answer is no worse. `on_progress` is called a few times a second, in the caller's thread.
    `prove` spends part of the budget on a tight lower bound, whichever the algorithm.
    """
    began = stop.clock()
    if algorithm not in _METHODS:
        raise ValueError(f"expected an algorithm among {ALGORITHMS}, found {algorithm!r}")
    if not 1 <= threads <= MOST_THREADS:
        raise ValueError(f"expected 1 to {MOST_THREADS} threads, found {threads}")
    warm = None if warm_start is None else frozen_integers("warm_start", warm_start)
    searches = [
        Search(problem, Budget(stop, began, None if i else on_progress), seed, i, warm)
        for i in range(threads)
    ]
    if len(problem.durations):
        _run(partial(_prove_and_run, algorithm) if prove else _METHODS[algorithm], searches)
    winner = min(searches, key=lambda search: search.total)
    return Result(
        starts=winner.starts,
        total_tardiness=winner.total,
        lower_bound=max(search.lower_bound for search in searches),
        moves=sum(search.budget.moves for search in searches),
        seconds=stop.clock() - began,
    )


def _prove_and_run(algorithm: str, search: Search) -> None:
    if algorithm == "best":
        _best.best(search, prove=True)
    else:
        _best.prove_aside(search)
        _METHODS[algorithm](search)


def _run(method: Callable[[Search], None], searches: list[Search]) -> None:
    if len(searches) == 1:
        method(searches[0])
        return

    def run_one(index: int) -> None:
        search = searches[index]
        method(search)
        if search.total <= search.lower_bound:
            # The first of equal totals wins, so a repeatable search must wait for earlier threads.
            _cancel(searches if search.budget.is_timed() else searches[index:])

    with ThreadPoolExecutor(len(searches) - 1, "solver") as pool:
        try:
            futures = [pool.submit(run_one, index) for index in range(1, len(searches))]
            run_one(0)
            for future in futures:
                future.result()
        finally:
            _cancel(searches)


def _cancel(searches: list[Search]) -> None:
    for search in searches:
        search.budget.cancelled = True
