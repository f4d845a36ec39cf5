import random

import numpy as np
import pytest

from sched_core import Stop, solve
from sched_core.park.best_order import lateness
from sched_core.park.model import Job
from sched_core.park.play import play
from sched_core.park.profiles import Sequencer
from sched_core.park.state import ParkProblem

ROOM, GAP = 4, 2
CAPACITY = [[(0.0, ROOM)]] * 3


def overloaded(seed):
    chance = random.Random(seed)
    lines = [0] * 20 + [1] * 14 + [2] * 8
    return [Job(line, chance.randint(20, 200) * 60, chance.randint(20, 400) * 60) for line in lines]


@pytest.mark.parametrize("seed", range(8))
def test_lowering_ends_with_every_line_within_its_limit_and_less_tardiness(seed):
    jobs = overloaded(seed)
    played = play(ParkProblem(jobs, CAPACITY, GAP, 0), range(len(jobs)), [0] * len(jobs))

    def search(problem, starts, *_):
        return solve(problem, Stop(moves=2000), seed=seed, warm_start=starts).starts

    *_, last = Sequencer(jobs, CAPACITY, GAP).schedules(played, search)
    starts = np.array(last)
    lines = np.array([job.line for job in jobs])
    ends = starts + [job.duration for job in jobs]
    for time in {*starts, *ends}:
        loads = np.bincount(lines[(starts <= time) & (time < ends)], minlength=3)
        assert loads.max() <= ROOM
        assert loads.max() - loads.min() <= GAP
    before, after = (lateness(jobs, one, late_jobs_leave=False) for one in (played, starts))
    assert after < before
