"""Runs replays, each once, on all cores, behind a progress bar."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any

from edge.errors import WorkError
from edge.prices.spans import PriceSpan
from hil.faults.fault import Fault
from hil.model.demand import Demand
from hil.model.visit import Visit
from hil.study.replay import Replay, Variant, replay

# Below this, starting processes takes longer than the replays.
_LEAST_VISITS_FOR_PROCESSES = 100
_REDRAW_S = 0.2

# In a worker: how far each replay has come, in memory shared with the parent.
_shares: Any = None


class Runner:
    def __init__(
        self,
        visits: Sequence[Visit],
        seed: int,
        faults: Sequence[Fault] = (),
        demands: Sequence[Demand] = (),
        prices: Sequence[PriceSpan] = (),
    ) -> None:
        self._visits, self._seed, self._faults = visits, seed, faults
        self._demands, self._prices = demands, prices
        self._done: dict[Variant, Replay] = {}

    def __call__(self, variants: Sequence[Variant]) -> list[Replay]:
        new = [variant for variant in dict.fromkeys(variants) if variant not in self._done]
        workers = min(len(new), _cores())
        if new:
            with _progress_bar(new) as show:
                if workers > 1 and len(self._visits) >= _LEAST_VISITS_FOR_PROCESSES:
                    replays = self._side_by_side(new, workers, show)
                else:
                    replays = self._in_turn(new, show)
            self._done.update(zip(new, replays, strict=True))
        return [self._done[variant] for variant in variants]

    def _in_turn(self, variants: list[Variant], show: Callable[[float], None]) -> list[Replay]:
        replays: list[Replay] = []
        for variant in variants:
            replays.append(
                replay(
                    variant,
                    self._visits,
                    self._seed,
                    lambda share: show(len(replays) + share),
                    self._faults,
                    self._demands,
                    self._prices,
                )
            )
        return replays

    def _side_by_side(
        self, variants: list[Variant], workers: int, show: Callable[[float], None]
    ) -> list[Replay]:
        # Not forked: the progress bar has a thread running.
        context = multiprocessing.get_context("spawn")
        shares = context.RawArray("d", len(variants))
        lifeline, our_end = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(workers, context, _start_worker, (shares, lifeline))
        try:
            futures = [
                pool.submit(
                    _replay_in_worker,
                    index,
                    variant,
                    self._visits,
                    self._seed,
                    self._faults,
                    self._demands,
                    self._prices,
                )
                for index, variant in enumerate(variants)
            ]
            while wait(futures, _REDRAW_S).not_done:
                show(sum(shares))
            replays = [future.result() for future in futures]
            pool.shutdown()
        except BrokenProcessPool as error:
            raise WorkError("a replay's process was killed; is memory short?") from error
        finally:
            our_end.close()
            pool.shutdown()
            lifeline.close()
        return replays


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _progress_bar(variants: Sequence[Variant]) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes how many of the replays are done, in fractions."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    # Loading these takes a tenth of a short replay.
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    title = variants[0].policy_name if len(variants) == 1 else f"{len(variants)} cases"
    with Progress(
        *Progress.get_default_columns()[:3],
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=1 / _REDRAW_S,
    ) as progress:
        task = progress.add_task(f"Replaying {title}", total=len(variants))
        yield lambda done: progress.update(task, completed=done)
        progress.update(task, completed=len(variants))


def _start_worker(shares: Any, lifeline: Connection) -> None:
    """The worker ends when the parent closes the lifeline or dies, even in mid-replay."""
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _replay_in_worker(
    index: int,
    variant: Variant,
    visits: Sequence[Visit],
    seed: int,
    faults: Sequence[Fault],
    demands: Sequence[Demand],
    prices: Sequence[PriceSpan],
) -> Replay:
    def note(share: float) -> None:
        _shares[index] = share

    return replay(variant, visits, seed, note, faults, demands, prices)
