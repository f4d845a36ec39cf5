"""The one-line problem: jobs with a duration and a due time, under a capacity that varies."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sched_core._checks import check_problem

Integers = NDArray[np.int64]


def frozen_integers(name: str, values: ArrayLike) -> Integers:
    """Copies a row of whole numbers, so that the caller cannot change it under a running search."""
    given = np.asarray(values)
    whole = given.dtype.kind == "i" or (given.dtype.kind == "u" and (given < 2**63).all())
    if given.ndim != 1 or (given.size and not whole):
        raise ValueError(
            f"{name}: expected a row of 64-bit integers, found {given.dtype} of shape {given.shape}"
        )
    copy = given.astype(np.int64)
    copy.setflags(write=False)
    return copy


class Problem:
    """Jobs that are all ready at time 0 and are never interrupted. Any unit of time will do.

    From `step_times[i]` to the next step at most `capacities[i]` jobs run at once. The first step
    is at 0. The last never ends and its capacity is above zero. Due times may be negative.
    Raises ValueError for anything else, and for numbers so large that a total could overflow.
    """

    __slots__ = ("_capacities", "_dues", "_durations", "_step_times")

    def __init__(
        self, durations: ArrayLike, dues: ArrayLike, step_times: ArrayLike, capacities: ArrayLike
    ) -> None:
        self._durations = frozen_integers("durations", durations)
        self._dues = frozen_integers("dues", dues)
        self._step_times = frozen_integers("step_times", step_times)
        self._capacities = frozen_integers("capacities", capacities)
        check_problem(self._durations, self._dues, self._step_times, self._capacities)

    @property
    def durations(self) -> Integers:
        return self._durations

    @property
    def dues(self) -> Integers:
        return self._dues

    @property
    def step_times(self) -> Integers:
        return self._step_times

    @property
    def capacities(self) -> Integers:
        return self._capacities

    def __repr__(self) -> str:
        return f"<Problem: {len(self._durations)} jobs, {len(self._step_times)} capacity steps>"
