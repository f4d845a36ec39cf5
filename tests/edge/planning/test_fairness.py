"""Nobody starves and nobody jumps the queue, with the real controller."""

from dataclasses import replace

import pytest

from edge.site.model import PlannerSettings
from hil.model.small_site import small_site
from tests.support.parks import KW, visit
from tests.support.plans import HOUR, NOW, car, policy_of, replayed, snapshot_of, spans

pytestmark = [
    pytest.mark.parametrize("pausing", [False, True]),
    pytest.mark.parametrize("name", ["plan", "mdd"]),
]


def one_slot(pausing):
    return small_site(cars=1, spaces=16, lines=(1,), planner=PlannerSettings(pausing=pausing))


def hurried_stream(hours):
    """More short stays than one slot can serve, from spaces A2 onwards."""
    return [
        visit(
            f"A{2 + n % 15}", at_s, needs_s=HOUR, due_s=at_s + 1.5 * HOUR, leaves_s=at_s + 3 * HOUR
        )
        for n in range(int(hours * 1.5))
        for at_s in [n * HOUR / 1.5]
    ]


@pytest.mark.parametrize(("needs_h", "due_h"), [(5, 5.1), (20, 2)], ids=["overdue", "very much"])
def test_an_endless_queue_does_not_starve_a_car(name, pausing, needs_h, due_h):
    big = visit("A1", 60, needs_s=needs_h * HOUR, due_s=due_h * HOUR)
    outcome = replayed(one_slot(pausing), [big, *hurried_stream(60)], name)
    own = spans(outcome, "A1")
    assert sum(end - start for start, end in own) == pytest.approx(needs_h, abs=0.01)
    assert own[-1][1] < 26 + needs_h


def test_an_impossible_due_time_does_not_jump_the_queue(name, pausing):
    honest = car(0, needs_h=3, due_h=10), car(1, needs_h=2, due_h=12)
    liar = car(2, needs_h=4, due_h=0)
    plan = policy_of(name, pausing=pausing).plan(snapshot_of(*honest, liar, room=1))
    assert max(plan.promises, key=lambda key: plan.promises[key].start_s) == 2


def test_nor_does_one_that_is_announced_later(name, pausing):
    policy = policy_of(name, pausing=pausing)
    honest, liar = car(0, needs_h=3, due_h=8), car(1, needs_h=4, due_h=20, waited_h=5)
    policy.plan(snapshot_of(honest, liar, room=0))
    assert policy.plan(snapshot_of(honest, liar._replace(due_s=NOW), room=1)).on == (0,)


def test_a_driver_who_is_a_little_short_of_time_stays_urgent(name, pausing):
    cars = car(0, needs_h=3, due_h=10), car(1, needs_h=2, due_h=1.8)
    assert policy_of(name, pausing=pausing).plan(snapshot_of(*cars, room=1)).on == (1,)


def test_a_tiny_request_does_not_buy_a_whole_charge(name, pausing):
    liar = replace(visit("A1", needs_s=6 * HOUR, due_s=600), announced_kwh=KW / 12)
    honest = visit("A2", 60, needs_s=2 * HOUR, due_s=3 * HOUR)
    outcome = replayed(one_slot(pausing), [liar, honest], name)
    assert spans(outcome, "A2")[-1][1] < 2.5
    assert outcome.figures.missing_kwh == 0


def test_a_car_that_takes_a_little_longer_is_not_interrupted(name, pausing):
    slow = replace(visit("A1", needs_s=2.5 * HOUR, due_s=3 * HOUR), announced_kwh=2 * KW)
    outcome = replayed(one_slot(pausing), [slow, visit("A2", 60, due_s=12 * HOUR)], name)
    assert (outcome.figures.pauses, outcome.figures.missing_kwh) == (0, 0)
