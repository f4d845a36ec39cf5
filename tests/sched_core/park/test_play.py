from math import inf

import pytest

from sched_core.park.dispatch import Dispatcher
from sched_core.park.model import Job
from sched_core.park.play import play
from sched_core.park.state import ParkProblem


def park_of(*jobs, room=2, gap=1):
    return ParkProblem(jobs, [[(0, room)]] * 3, gap, 1)


def test_a_slot_is_handed_over_after_the_margin():
    park = park_of(Job(0, 100, 900), Job(0, 50, 900), room=1)
    assert play(park, [0, 1], [0, 0]) == [0, 101]
    assert play(park, [1, 0], [0, 0]) == [51, 0]


def test_ballast_is_called_before_its_release_and_before_the_last_one_ends():
    busy = [Job(0, 150, 900, running=True)] * 2
    light = [Job(1, 100, 900), Job(1, 100, 900), Job(2, 200, 900)]
    assert play(park_of(*busy, *light), range(5), [500] * 5) == [0, 0, 0, 99, 0]


@pytest.mark.parametrize(("sure_until", "started"), [(inf, [0, 1, 2, 3]), (60, [0, 2, 3])])
def test_a_job_that_may_leave_is_no_ballast_after_that(sure_until, started):
    light = Job(1, 200, 900), Job(2, 200, 900, sure_until=sure_until)
    park = park_of(Job(0, 100, 900), Job(0, 100, 900), *light)
    assert Dispatcher(park).decide(range(4), [1] * 4) == started


def test_a_job_is_started_only_if_it_is_worth_the_ballast():
    park = park_of(Job(0, 100, 900), Job(0, 100, 900), Job(1, 200, 900), Job(2, 200, 900))
    assert Dispatcher(park).decide(range(4), [1, 0.5, -0.2, -0.2]) == [0, 1, 2, 3]
    assert Dispatcher(park).decide(range(4), [1, 0.3, -0.2, -0.2]) == [0]


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="line must be"):
        park_of(Job(3, 100, 900))
    with pytest.raises(ValueError, match="each of the 2 jobs once"):
        play(park_of(Job(0, 1, 9), Job(0, 1, 9)), [0, 0], [0, 0])
