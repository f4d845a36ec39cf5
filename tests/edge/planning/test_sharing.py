"""The policies on sites that are not made of equal on/off points."""

import random
from collections import Counter
from dataclasses import replace
from datetime import datetime
from math import inf

import pytest

from edge.model.plan import Car, LimitStep, Snapshot
from edge.planning.policies import POLICIES
from edge.site.circuits import FEEDER
from hil.campaign.sites import adjustable_site
from tests.support.garage import ROTATED, car, drawn_a, garage
from tests.support.mixed import mixed_site
from tests.support.parks import START_S, order, seen, simulation_of, stretches
from tests.support.plans import HOUR, NOW, policy_of


def test_equal_shares_are_equal_and_use_the_odd_ampere():
    park = simulation_of(
        garage(*ROTATED, limit_a=25), *map(car, ("W1", "W2", "W3")), policy="equal"
    )
    park.run_for(120)
    assert sorted(drawn_a(park).values()) == [8, 8, 9]


def test_the_operators_car_gets_all_that_it_takes_under_equal_shares_too():
    park = simulation_of(
        garage(*ROTATED, limit_a=30), *map(car, ("W1", "W2", "W3")), policy="equal"
    )
    park.run_for(10)
    order(park, "priority", space="W3")
    park.run_for(120)
    assert drawn_a(park) == {"W1": 7, "W2": 7, "W3": 16}


@pytest.mark.parametrize("policy", ["llf", "edd", "mdd", "plan"])
@pytest.mark.parametrize(("pausing", "after"), [(False, {"W1": 6, "W2": 10}), (True, {"W2": 16})])
def test_an_urgent_car_turns_a_patient_one_down_and_with_pausing_off(policy, pausing, after):
    site = garage(*ROTATED[:2], limit_a=16)
    site = replace(site, planner=replace(site.planner, pausing=pausing))
    park = simulation_of(site, car("W1"), car("W2", 1000, kwh=10, due_s=5000), policy=policy)
    park.run(START_S + 1100)
    assert drawn_a(park) == after


def test_a_car_that_has_not_drawn_yet_starts_early_enough_for_a_single_phase():
    site = garage(*ROTATED[:2], limit_a=16)
    site = replace(site, planner=replace(site.planner, pausing=True))
    slow = car("W2", 100, kwh=11, phases=1, due_s=3.5 * HOUR, leaves_s=3.5 * HOUR)
    park = simulation_of(site, car("W1", kwh=44, due_s=6.3 * HOUR), slow, policy="llf")
    park.run(START_S + 1200)
    assert "W2" in drawn_a(park)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_car_is_turned_down_for_a_minute_so_that_others_can_be_seen_on_idle_lines(policy):
    site = garage(*ROTATED, limit_a=20, count_lines="seen")
    cars = (car(space, 100 * n, phases=1) for n, space in enumerate(site.points))
    park = simulation_of(site, *cars, policy=policy)
    park.run(START_S + 900)
    assert drawn_a(park) == {"W1": 16, "W2": 16, "W3": 16} and len(park.trace()) == 3


@pytest.mark.parametrize("policy", POLICIES)
def test_a_car_is_turned_down_so_that_a_three_phase_car_can_show_that_it_keeps_the_balance(policy):
    site = garage(*[ROTATED[0]] * 2, imbalance_a=16)
    park = simulation_of(site, car("W1", phases=1, due_s=30_000), car("W2", 200), policy=policy)
    park.run(START_S + 600)
    assert drawn_a(park) == {"W1": 16, "W2": 16} and len(park.trace()) == 2


def random_snapshot(seed):
    chance = random.Random(seed)
    site = replace(adjustable_site(chance), max_imbalance_a=chance.choice((None, None, 16)))
    cars = []
    for stay_id, point in enumerate(site.points.values()):
        needs_s, lines = chance.uniform(0.5, 5) * HOUR, point.lines[: chance.randint(0, 3)]
        due_s = NOW + chance.uniform(1, 12) * HOUR
        plain = Car(stay_id, point, NOW - stay_id, due_s, needs_s, needs_s, 0, NOW - stay_id, 0)
        cars.append(plain._replace(drawn_lines=lines, booked_lines=chance.choice(((), lines))))
    feeder = tuple((LimitStep(NOW, chance.randint(6, 40)),) for _ in range(3))
    return Snapshot(NOW, tuple(cars), site, feeder, 3)


@pytest.mark.parametrize("name", POLICIES)
def test_offers_fit_every_limit_and_leave_nothing_that_a_car_could_take(name):
    for seed in range(150):
        snapshot = random_snapshot(seed)
        site, plan = snapshot.site, policy_of(name).plan(snapshot)
        free_a = Counter({(c, n): a for c, a in site.limits_a.items() for n in (1, 2, 3)})
        for line, steps in enumerate(snapshot.feeder, 1):
            free_a[FEEDER, line] = steps[0].limit_a
        places = {
            one: [(c, n) for c in one.point.circuits for n in one.booked_lines or one.point.lines]
            for one in snapshot.cars
        }
        for one, own in places.items():
            free_a.subtract(dict.fromkeys(own, plan.offers_a.get(one.stay_id, 0)))
        assert min(free_a.values()) >= 0, seed
        for one, own in places.items():
            offer_a, point = plan.offers_a.get(one.stay_id, 0), one.point
            assert offer_a in (0, point.max_a) or (offer_a % 1 == 0 and point.min_a <= offer_a), (
                seed
            )
            step_a = point.min_a if not offer_a else 1 if offer_a < point.max_a else inf
            if site.max_imbalance_a is None:
                assert min(free_a[place] for place in own) < step_a, seed


def promised_finish_s(park, space):
    return datetime.fromisoformat(seen(park, space)["promised_finish"]).timestamp() - START_S


@pytest.mark.parametrize("policy", ["equal", "edd", "fcfs"])
def test_promises_come_true_if_nobody_else_comes(policy):
    site = garage(*ROTATED, limit_a=16)
    cars = car("W1", kwh=4), car("W2", kwh=6), car("W3", 200, kwh=8)
    park = simulation_of(site, *cars, policy=policy)
    park.run(START_S + 400)
    promised_s = {space: promised_finish_s(park, space) for space in site.points}
    park.run()
    finished_s = {space: stretches(park, space)[-1][1] for space in site.points}
    assert finished_s == pytest.approx(promised_s, abs=60)


@pytest.mark.parametrize("policy", ["plan", "fcfs"])
@pytest.mark.parametrize("site", [mixed_site(), garage((1,))], ids=["on or off", "adjustable"])
@pytest.mark.parametrize(("switch_a", "max_a"), [(6, 32), (16, 8)])
def test_a_promise_follows_the_measured_current(policy, site, switch_a, max_a):
    """The box's own switch, or the car, allows less than the site file says."""
    park = simulation_of(site, car("W1", kwh=3, max_a=max_a), policy=policy)
    park.park.outlets["W1"].switch_a = switch_a
    park.run(START_S + 60)
    promised_s = promised_finish_s(park, "W1")
    park.run()
    assert stretches(park, "W1")[-1][1] == pytest.approx(promised_s, abs=60)
    assert promised_s == pytest.approx(3000 / 230 / min(switch_a, max_a) * 3600, abs=60)
