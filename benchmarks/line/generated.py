"""Random instances in the likeness of the published ones."""

import numpy as np

from sched_core import Problem


def generate(jobs: int, peak: int, seed: int) -> Problem:
    """The capacity climbs to `peak` and falls to 2 in about the time that the jobs need."""
    random = np.random.default_rng([jobs, peak, seed])
    durations = random.integers(20, 100, jobs)
    capacities = np.array([*range(random.integers(1, peak + 1), peak), *range(peak, 1, -1)])
    lengths = random.uniform(0.6, 1.4, len(capacities))
    lengths *= durations.sum() / (lengths @ capacities)
    ends = np.cumsum(lengths.round().clip(1)).astype(np.int64)
    dues = random.integers(durations, np.maximum(durations, ends[-1]) + 1)
    return Problem(durations, dues, [0, *ends[:-1]], capacities)
