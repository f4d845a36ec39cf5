"""What every policy owes the controller, asked one snapshot at a time."""

import random
from dataclasses import replace
from math import inf

import pytest

from edge.model.plan import LimitStep, Plan
from edge.planning.policies import POLICIES
from tests.support.plans import HOUR, NOW, car, policy_of, random_cars, snapshot_of

every_policy = pytest.mark.parametrize("name", POLICIES)
both_modes = pytest.mark.parametrize("pausing", [False, True])


def promised_loads(cars, plan, at_s):
    spans = [(one.line, plan.promises[one.stay_id]) for one in cars]
    return [
        sum(a == line and p.start_s <= at_s < p.finish_s for a, p in spans) for line in (1, 2, 3)
    ]


@every_policy
def test_an_empty_park_needs_no_plan(name):
    assert policy_of(name).plan(snapshot_of()) == Plan()


@every_policy
@both_modes
def test_a_lone_car_starts_at_once(name, pausing):
    plan = policy_of(name, pausing=pausing).plan(snapshot_of(car(7, needs_h=0.2), gap=1))
    assert plan.on == (7,)
    assert plan.promises[7] == pytest.approx((NOW, NOW + 0.2 * HOUR), abs=1e-3)


@every_policy
@both_modes
def test_one_line_alone_charges_as_many_as_the_gap(name, pausing):
    cars = [car(n, needs_h=1 + n / 10) for n in range(8)]
    assert len(policy_of(name, pausing=pausing).plan(snapshot_of(*cars, room=6, gap=3)).on) == 3


@pytest.mark.parametrize(("name", "first"), [("fcfs", 0), ("edd", 1), ("mdd", 2), ("llf", 3)])
def test_each_rule_has_its_own_favourite(name, first):
    cars = [
        car(0, needs_h=1, due_h=20, waited_h=9),
        car(1, needs_h=4, due_h=1, waited_h=8),
        car(2, needs_h=1, due_h=2),
        car(3, needs_h=7, due_h=3, waited_h=7),
    ]
    assert policy_of(name).plan(snapshot_of(*cars, room=1)).on == (first,)


@every_policy
@pytest.mark.parametrize("seed", range(12))
def test_promises_keep_the_limit_and_the_balance_throughout(name, seed):
    chance = random.Random(seed)
    room, gap, cars = chance.randint(1, 8), chance.randint(1, 4), random_cars(seed, 40)
    plan = policy_of(name).plan(snapshot_of(*cars, room=room, gap=gap))
    assert plan.promises.keys() == {one.stay_id for one in cars}
    assert set(plan.on) == {key for key, one in plan.promises.items() if one.start_s == NOW}
    for at_s in {time_s for promise in plan.promises.values() for time_s in promise}:
        loads = promised_loads(cars, plan, at_s)
        assert max(loads) <= room
        assert max(loads) - min(loads) <= gap


@every_policy
@both_modes
@pytest.mark.parametrize("seed", range(12))
def test_any_snapshot_gets_a_plan_within_the_room(name, pausing, seed):
    chance = random.Random(seed)
    cars = [
        one._replace(
            remaining_s=chance.choice([one.remaining_s, 0.0, 1.0, -9000.0, 1e7]),
            due_s=chance.choice([one.due_s, NOW, NOW - 50 * HOUR, NOW + 1e9]),
            requested_s=chance.choice([one.requested_s, 0.0]),
            priority=chance.random() < 0.1,
            announced=chance.random() < 0.8,
            pauses=chance.choice([0, 1, 99]),
        )
        for one in random_cars(seed, 25)
    ]
    feeder = tuple(
        tuple(
            LimitStep(NOW + n * 2 * HOUR, 16 * chance.randint(0, 5))
            for n in range(chance.randint(1, 4))
        )
        for _ in range(3)
    )
    snapshot = replace(
        snapshot_of(*cars, gap=2, handover_s=chance.choice([0, 3, 1000])), feeder=feeder
    )
    plan = policy_of(name, pausing=pausing).plan(snapshot)
    loads = [sum(cars[key].line == line for key in plan.on) for line in (1, 2, 3)]
    assert all(load <= steps[0].cars for load, steps in zip(loads, snapshot.room, strict=True))
    assert max(loads) - min(loads) <= 2
    assert plan.review_s > NOW
    assert all(NOW <= start_s < finish_s < inf for start_s, finish_s in plan.promises.values())


@every_policy
def test_the_operators_car_goes_first(name):
    cars = car(0, due_h=1.01, waited_h=5), car(1, due_h=30, priority=True)
    assert policy_of(name).plan(snapshot_of(*cars, room=1)).on == (1,)


@every_policy
def test_with_no_room_yet_the_promise_is_for_when_there_is(name):
    plan = policy_of(name).plan(snapshot_of(car(0), room=[(0, 0), (2, 1)]))
    assert plan.on == ()
    assert plan.promises[0].start_s == plan.review_s == NOW + 2 * HOUR


@every_policy
def test_with_no_room_ever_nothing_is_promised(name):
    assert policy_of(name).plan(snapshot_of(car(0), room=0)) == Plan()


@every_policy
def test_a_car_waits_out_a_closed_hour_if_it_can(name):
    room = [(0, 1), (1, 0), (2, 1)]
    assert policy_of(name).plan(snapshot_of(car(0, needs_h=3, due_h=9), room=room)).on == ()
    assert policy_of(name).plan(snapshot_of(car(0, needs_h=3, due_h=4.5), room=room)).on == (0,)


@every_policy
def test_room_that_ends_for_good_is_used_while_it_lasts(name):
    assert policy_of(name).plan(snapshot_of(car(0, needs_h=3), room=[(0, 1), (1, 0)])).on == (0,)


@every_policy
def test_without_pausing_a_charging_car_is_left_alone(name):
    cars = car(0, due_h=30, waited_h=2, on=True), car(1, due_h=1.01, priority=True)
    plan = policy_of(name).plan(snapshot_of(*cars, room=1))
    assert (plan.on, plan.pause) == ((0,), frozenset())


@pytest.mark.parametrize("name", ["plan", "edd", "mdd", "llf"])
@pytest.mark.parametrize(
    ("charging", "waiting", "gives_way"),
    [
        ({}, {}, True),
        ({"since_s": NOW - 14 * 60}, {}, False),
        ({"pauses": 2}, {}, False),
        ({}, {"pauses": 1, "since_s": NOW - 9 * 60}, False),
        ({}, {"pauses": 1, "since_s": NOW - 11 * 60}, True),
    ],
)
def test_a_patient_car_gives_way_only_within_the_pause_limits(name, charging, waiting, gives_way):
    policy = policy_of(name, pausing=True, least_on_min=15, least_off_min=10, most_pauses=2)
    patient = car(0, due_h=20, waited_h=2, on=True, **charging)
    urgent = car(1, due_h=1, waited_h=1, **waiting)
    plan = policy.plan(snapshot_of(patient, urgent, room=1))
    assert (plan.on, plan.pause) == (((1,), {0}) if gives_way else ((0,), set()))
