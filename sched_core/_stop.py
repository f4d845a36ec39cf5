"""When a search ends, and how it is cut into slices short enough to end on time."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

_LONGEST_SLICE_S = 0.02
_LEAST_SLICES = 200
_FIRST_SLICE_MOVES = 500
_FIXED_SLICE_MOVES = 100_000
_GUESSED_MOVES_PER_S = 5e6
_REPORT_EVERY_S = 0.25


@dataclass(frozen=True, slots=True, kw_only=True)
class Stop:
    """A search ends after `seconds` or `moves`, whichever is first, or once `event` is set.

    Without `seconds`, the same seed gives the same answer. A move is one change tried by `best`,
    or one job placed by `ga` and `ma`. Each thread has the whole budget. `clock` tells the
    seconds; `time.process_time` counts only those in which the process runs.
    """

    seconds: float | None = None
    moves: int | None = None
    event: threading.Event | None = None
    clock: Callable[[], float] = time.monotonic

    def __post_init__(self) -> None:
        if self.seconds is None and self.moves is None:
            raise ValueError("expected seconds, moves or both")
        if self.seconds is not None and not 0 <= self.seconds < math.inf:
            raise ValueError(f"expected finite seconds, 0 or more, found {self.seconds}")
        moves = self.moves
        if moves is not None and not (isinstance(moves, int | np.integer) and 0 <= moves < 2**63):
            raise ValueError(f"expected a whole number of moves, 0 or more, found {moves!r}")


@dataclass(frozen=True, slots=True)
class Progress:
    """How a running search stands."""

    seconds: float
    total_tardiness: int
    lower_bound: int


class Budget:
    """One thread's account of the time and moves that a `Stop` allows."""

    def __init__(
        self, stop: Stop, began: float, on_progress: Callable[[Progress], None] | None = None
    ) -> None:
        self.moves = 0
        self.cancelled = False
        self._stop = stop
        self._began = began
        self._on_progress = on_progress
        self._reported_s = 0.0
        self._standing: tuple[int, int] | None = None
        self._slice_began = began
        self._reserved_s = 0.0
        self._sliced_s = 0.0
        self._moves_per_s = 0.0

    def spent(self) -> float:
        """The share of the budget that is gone: 1 or more when the search must end."""
        moves = self._stop.moves
        if moves is None:
            return self._time_spent()
        return max(self._time_spent(), self.moves / moves if moves else 1.0)

    def is_called_off(self) -> bool:
        event = self._stop.event
        return self.cancelled or (event is not None and event.is_set())

    def is_out_of_time(self) -> bool:
        return self._time_spent() >= 1

    def _time_spent(self) -> float:
        stop = self._stop
        if self.is_called_off():
            return 1.0
        if stop.seconds is None:
            return 0.0
        usable_s = stop.seconds - self._reserved_s
        return (stop.clock() - self._began) / usable_s if usable_s > 0 else 1.0

    @contextmanager
    def reserving(self) -> Iterator[None]:
        """Times the building of one schedule, and keeps time back for building the last."""
        began_s = time.thread_time()
        yield
        self._reserved_s = 2 * (time.thread_time() - began_s)

    @contextmanager
    def reporting(self, total: int, lower_bound: int) -> Iterator[None]:
        """Reports these figures while a part of the problem is searched, instead of the part's."""
        self._standing = total, lower_bound
        yield
        self._standing = None

    def deadlines(self, share: float, count: int) -> list[float]:
        """Cuts that share of what is left into equal parts. Returns `spent` at the end of each."""
        spent = self.spent()
        return [min(1.0, spent + (1 - spent) * share * (i + 1) / count) for i in range(count)]

    def is_timed(self) -> bool:
        return self._stop.seconds is not None

    def share_of(self, seconds: float) -> float:
        """That long, as a share of the time limit."""
        return seconds / (self._stop.seconds or math.inf)

    def whole_moves(self) -> float:
        """How many moves the whole budget buys; for time, a guess from the slices so far."""
        stop = self._stop
        moves = math.inf if stop.moves is None else stop.moves
        if stop.seconds is None:
            return moves
        return min(moves, stop.seconds * (self._moves_per_s or _GUESSED_MOVES_PER_S))

    def begin_slice(self, most_moves: int = 2**63) -> int:
        """How many moves to make before looking at the clock again."""
        stop = self._stop
        moves = _FIXED_SLICE_MOVES
        if stop.seconds is not None:
            self._slice_began = stop.clock()
            slice_s = min(_LONGEST_SLICE_S, stop.seconds / _LEAST_SLICES)
            moves = int(slice_s * self._moves_per_s) or _FIRST_SLICE_MOVES
        return self.within(max(1, min(moves, most_moves)))

    def within(self, moves: int) -> int:
        """That many moves, or those that are left."""
        return moves if self._stop.moves is None else min(moves, self._stop.moves - self.moves)

    def end_slice(self, moves: int, total: int, lower_bound: int) -> None:
        self.moves += moves
        now = self._stop.clock()
        self._sliced_s += now - self._slice_began
        self._moves_per_s = self.moves / max(self._sliced_s, 1e-6)
        if self._on_progress and now - self._began >= self._reported_s + _REPORT_EVERY_S:
            self._reported_s = now - self._began
            self._on_progress(Progress(self._reported_s, *(self._standing or (total, lower_bound))))
