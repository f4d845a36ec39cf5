from dataclasses import replace

from hil.model.small_site import small_site
from hil.study.promises import PromiseFigures
from hil.study.replay import Variant, replay
from tests.support.parks import visit
from tests.support.plans import HOUR


def test_each_kind_of_driver_is_counted():
    def stay(space, at_h, needs_h, due_h):
        return visit(space, at_h * HOUR, needs_s=needs_h * HOUR, due_s=due_h * HOUR)

    visits = [
        stay("A1", 0, 2, 3),
        # It is told 3 h. The next car is due sooner, takes its turn and makes it late.
        stay("A2", 0.1, 1, 3.5),
        stay("A3", 0.2, 1, 3.2),
        # It is told from the start that it will be late.
        stay("A1", 10, 2, 11),
        replace(stay("A1", 20, 1, 25), announced_due_s=None, announced_kwh=None),
    ]
    promises = replay(Variant(small_site(cars=1, gap=1), "edd"), visits, 0).promises
    assert promises == PromiseFigures(
        announced=4, told_in_time=3, kept=2, warned=1, given_a_time=4, ready_by_then=3
    )
