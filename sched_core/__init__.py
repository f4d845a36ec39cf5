"""Scheduling mathematics: no I/O, and no clock but a stop rule."""

from sched_core._problem import Problem
from sched_core._solve import ALGORITHMS, Result, solve
from sched_core._stop import Progress, Stop

__all__ = ["ALGORITHMS", "Problem", "Progress", "Result", "Stop", "solve"]
