"""Expects the next day's arrivals to be like those of the days before."""

from itertools import chain

import numpy as np

from edge.model.plan import PastStay, Snapshot
from edge.planning.arrays import Floats
from sched_core.park.forecast import Forecast

_DAY_S = 86400.0
_REFRESH_S = 900.0
# On a site's first day, arrivals are expected to go on as they just did, and to fade away.
_RECENT_S = 7200.0
_FADE_S = 14400.0
# Stays credited to every line, so that the first few arrivals do not decide the lines' shares.
_EVEN_START = 3
# Fewer stays than this are no pattern.
_LEAST_STAYS = 10


class Arrivals:
    def __init__(self) -> None:
        self._past: tuple[PastStay, ...] = ()
        self._table = _table_of(())
        self._forecast = _forecast_of(self._table, 0)
        self._period: float | None = None

    def forecast(self, snapshot: Snapshot) -> Forecast:
        period = snapshot.now_s // _REFRESH_S
        if period != self._period:
            self._catch_up(snapshot.past)
            self._period, self._forecast = period, _forecast_of(self._table, snapshot.now_s)
        return self._forecast

    def _catch_up(self, past: tuple[PastStay, ...]) -> None:
        """Mostly the past has only grown, and then only its new rows are converted."""
        known = len(self._past) if past[: len(self._past)] == self._past else 0
        self._past, self._table = past, np.vstack([self._table[:known], _table_of(past[known:])])


def _table_of(past: tuple[PastStay, ...]) -> Floats:
    return np.fromiter(chain.from_iterable(past), float).reshape(len(past), len(PastStay._fields))


def _forecast_of(past: Floats, now_s: float) -> Forecast:
    if len(past) < _LEAST_STAYS:
        return Forecast(np.zeros((0, 4)), [1 / 3] * 3)
    lines, arrival_s, due_s, durations = np.ascontiguousarray(past.T)
    ago, stays = now_s - arrival_s, due_s - arrival_s
    known = ago.max()

    again = -ago % _DAY_S
    days_seen = np.maximum(1, (known + again) // _DAY_S)
    likely = [np.column_stack([again, again + stays, durations, 1 / days_seen])]
    if known < _DAY_S:
        for repeat in (1, 2, 3):
            again = repeat * _RECENT_S - ago
            chances = np.exp(-((again / _FADE_S) ** 2))
            rows = np.column_stack([again, again + stays, durations, chances])
            likely.append(rows[(ago >= 0) & (ago < _RECENT_S) & (again < _DAY_S - known)])
    counts = np.bincount(lines.astype(int), minlength=4)[1:] + _EVEN_START
    return Forecast(np.vstack(likely), (counts / counts.sum()).tolist())
