"""Tells from the supply's meter on which lines a point's current really flows."""

from collections import deque
from math import isfinite
from operator import sub
from statistics import median
from typing import NamedTuple

from edge.model.balance import Currents
from edge.site.model import LINES
from edge.supply.headroom import METER_LAG_S

# A level is the median over this long, in which the point and the meter have both caught up.
_LEVEL_S, _LEAST_READINGS = 8.0, 3
_STEADY_WITHIN_A = 1.0
# A smaller step is lost among the building's own.
LEAST_STEP_A = 4.0
# As shares of the point's own step: what counts as nothing, and as that step.
_NOTHING_BELOW, _LEAST_SHARE, _MOST_SHARE = 0.3, 0.7, 1.4
_MOST_STEPS = 6


class Finding(NamedTuple):
    # Where the site file puts the terminals that carried current, and where the meter saw it.
    listed: tuple[int, ...]
    seen: tuple[int, ...]


class _Reading(NamedTuple):
    time_s: float
    own_a: Currents
    rest_a: Currents


class LineFinder:
    """The building may mimic one step by chance, so two in a row must agree. They are opposite."""

    def __init__(self) -> None:
        self.finding: Finding | None = None
        # The point's current has kept still for long enough for a step to start from here.
        self.is_level = False
        self._steps = 0
        self._last_step: Finding | None = None
        self._first: _Reading | None = None
        self._readings: deque[_Reading] = deque(maxlen=64)
        self._level: _Reading | None = None

    @property
    def is_done(self) -> bool:
        return self.finding is not None or self._steps >= _MOST_STEPS

    @property
    def level_a(self) -> float:
        """What the point drew at its last level."""
        return max(self._level.own_a) if self._level else 0.0

    def take(self, time_s: float, own_a: Currents, rest_a: Currents) -> None:
        """By line: the point's current as it is listed, and the meter's less all other cars'."""
        if self.is_done or not all(map(isfinite, rest_a)):
            return
        reading, readings = _Reading(time_s, own_a, rest_a), self._readings
        if not self._first or max(map(abs, map(sub, own_a, self._first.own_a))) > _STEADY_WITHIN_A:
            self._first, self.is_level = reading, False
            readings.clear()
        if time_s - self._first.time_s >= METER_LAG_S:
            readings.append(reading)
        if len(readings) < _LEAST_READINGS or time_s - readings[0].time_s < _LEVEL_S:
            return
        while len(readings) > _LEAST_READINGS and time_s - readings[1].time_s >= _LEVEL_S:
            readings.popleft()
        rests_a = zip(*(each.rest_a for each in readings), strict=True)
        level = reading._replace(rest_a=tuple(map(median, rests_a)))
        if self._level and not self.is_level:
            self._judge(self._level, level)
        self._level, self.is_level = level, True

    def _judge(self, before: _Reading, after: _Reading) -> None:
        own_a = dict(zip(LINES, map(sub, after.own_a, before.own_a), strict=True))
        top_a = max(own_a.values(), key=abs)
        if abs(top_a) < LEAST_STEP_A:
            return
        listed = tuple(line for line in LINES if own_a[line] / top_a >= _NOTHING_BELOW)
        least = _LEAST_SHARE * min(own_a[line] / top_a for line in listed)
        shares = [shown_a / top_a for shown_a in map(sub, after.rest_a, before.rest_a)]
        seen = tuple(line for line in LINES if least <= shares[line - 1] <= _MOST_SHARE)
        is_clear = all(line in seen or abs(shares[line - 1]) < _NOTHING_BELOW for line in LINES)
        step = Finding(listed, seen) if is_clear else None
        if step and step == self._last_step:
            self.finding = step
        self._last_step, self._steps = step, self._steps + 1
