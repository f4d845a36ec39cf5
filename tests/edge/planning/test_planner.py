"""What the planner does beyond a rule."""

from dataclasses import replace
from itertools import permutations

import pytest

from edge.model.plan import PastStay
from tests.support.plans import (
    HOUR,
    NOW,
    POINTS,
    car,
    policy_of,
    random_cars,
    searched,
    snapshot_of,
)


def later(snapshot, plan, by_s):
    """The same park after it has followed the plan for a while."""
    cars = tuple(
        one._replace(offer_a=16, remaining_s=one.remaining_s - by_s)
        if one.stay_id in plan.on
        else one
        for one in snapshot.cars
    )
    now_s = snapshot.now_s + by_s
    feeder = tuple((steps[0]._replace(from_s=now_s),) for steps in snapshot.feeder)
    return replace(snapshot, now_s=now_s, cars=cars, feeder=feeder)


def test_it_counts_on_queued_cars_for_balance():
    long_cars = [car(n, 1, needs_h=2.5, due_h=2.6) for n in (0, 1)]
    short_cars = [car(n, 2 + n % 2, needs_h=1, due_h=8) for n in range(2, 8)]
    snapshot = snapshot_of(*long_cars, *short_cars, room=2, gap=1)
    assert {0, 1} <= set(policy_of("plan").plan(snapshot).on)
    assert not {0, 1} <= set(policy_of("llf").plan(snapshot).on)


def test_it_keeps_the_light_lines_cars_as_ballast():
    busy = [car(n, 1, needs_h=2, due_h=8) for n in range(12)]
    light = [car(n, 2 + n % 2, needs_h=2.1, due_h=12) for n in range(12, 20)]
    plan = policy_of().plan(snapshot_of(*busy, *light, room=3, gap=2))
    loads = [
        sum(one.line == n and one.stay_id in plan.on for one in busy + light) for n in (1, 2, 3)
    ]
    assert loads == [3, 1, 1]
    assert all(plan.promises[one.stay_id].finish_s <= one.due_s + 60 for one in busy + light)


def test_it_leaves_room_for_the_arrivals_that_came_on_earlier_days():
    hurried = tuple(
        PastStay(line, at_s := NOW - day * 24 * HOUR + minute * 60, at_s + 1.1 * HOUR, HOUR)
        for day in (3, 2, 1)
        for minute in (10, 20)
        for line in (1, 2, 3)
    )
    patient = [car(n, needs_h=4, due_h=14) for n in (0, 1)]
    assert len(policy_of().plan(snapshot_of(*patient)).on) == 2
    assert len(policy_of().plan(snapshot_of(*patient, past=hurried)).on) < 2


def test_where_all_can_be_on_time_the_least_slack_goes_first():
    cars = car(0, needs_h=1, due_h=9), car(1, needs_h=5, due_h=10), car(2, needs_h=1, due_h=12)
    assert policy_of().plan(snapshot_of(*cars, room=1)).on == (1,)


@pytest.mark.parametrize("realtime", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_an_overloaded_line_is_sequenced_for_the_least_tardiness(seed, realtime):
    cars = [one._replace(point=POINTS[1]) for one in random_cars(seed, 6)]

    def tardiness_s(order):
        ends_s = [NOW + sum(one.remaining_s for one in order[: n + 1]) for n in range(len(order))]
        return sum(max(0, end_s - one.due_s) for one, end_s in zip(order, ends_s, strict=True))

    plan = policy_of(realtime=realtime).plan(snapshot_of(*cars, room=1))
    promised = sorted(cars, key=lambda one: plan.promises[one.stay_id].start_s)
    assert tardiness_s(promised) <= min(map(tardiness_s, permutations(cars))) + 660


@pytest.mark.parametrize("pausing", [False, True])
@pytest.mark.parametrize("realtime", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_plan_stays_steady_when_nothing_changes(seed, realtime, pausing):
    policy = policy_of(pausing=pausing, realtime=realtime)
    snapshot = snapshot_of(*random_cars(seed, 45), room=6, gap=3)
    first = plan = searched(policy, snapshot)
    for _ in range(3):
        snapshot = later(snapshot, plan, 120)
        plan = searched(policy, snapshot)
        assert (set(plan.on), plan.pause) == (set(first.on), set())
        assert plan.promises == first.promises
