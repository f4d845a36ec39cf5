from dataclasses import replace
from types import SimpleNamespace

import pytest

from edge.model.plan import Plan, Promise
from hil.model.small_site import small_site
from hil.referee.figures import deliveries
from hil.study.promises import Listener, PromiseFigures
from hil.study.replay import Variant, replay
from tests.support.parks import visit
from tests.support.plans import HOUR, NOW, car, snapshot_of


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


@pytest.mark.parametrize(("later", "warned"), [({1: Promise(NOW, NOW + 11 * HOUR)}, 1), ({}, 0)])
def test_a_promise_that_only_vanishes_is_no_warning(later, warned):
    plans = iter([Plan(promises={1: Promise(NOW, NOW + HOUR)}), Plan(promises=later)])
    visits = [visit(car(1).point.space)]
    listener = Listener(SimpleNamespace(plan=lambda _: next(plans)), visits)
    for now_s in (NOW, NOW + 600):
        listener.plan(snapshot_of(car(1), now_s=now_s))
    figures = listener.figures(deliveries(visits, []))
    assert (figures.told_in_time, figures.kept, figures.warned) == (1, 0, warned)
