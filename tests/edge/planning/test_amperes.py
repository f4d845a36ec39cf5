"""The planner for adjustable points, run against the rig."""

import random
from dataclasses import replace
from datetime import datetime

import pytest

from edge.model.clock import iso
from edge.model.plan import LimitStep, PriceStep
from hil.model.small_site import small_site
from tests.edge.planning.test_sharing import promised_finish_s, random_snapshot
from tests.support.garage import ROTATED, car, drawn_a, garage, peak_a
from tests.support.parks import (
    START_S,
    longest_imbalance_s,
    order,
    seen,
    simulation_of,
    stretches,
)
from tests.support.plans import HOUR, NOW, policy_of

DAY = 24 * HOUR
KW_AT_16_A = 3.68


def pausing(site):
    return replace(site, planner=replace(site.planner, pausing=True))


def leaving(space, at_h=0.0, *, kwh, after_h, phases=1):
    due_s = (at_h + after_h) * HOUR
    return car(space, at_h * HOUR, kwh=kwh, phases=phases, due_s=due_s, leaves_s=due_s)


def delivered_kwh(site, *cars, policy="plan"):
    park = simulation_of(site, *cars, policy=policy)
    park.run()
    assert peak_a(park) <= site.line_limit_a and longest_imbalance_s(park) <= 30
    return {stay.space: stay.delivered_wh / 1000 for stay in park.stays.values()}


def test_patient_cars_on_light_lines_are_kept_as_ballast_for_one_that_comes_later():
    site = pausing(garage((1,), (1,), (2,), (3,), imbalance_a=16))
    cars = []
    for at_h in (0, 24):
        cars += [leaving(space, at_h, kwh=12, after_h=23) for space in ("W3", "W4")]
        cars += [leaving(space, at_h + 4, kwh=22, after_h=9) for space in ("W1", "W2")]
    # The second evening's figures. The first has shown which line is the busy one.
    planned, by_slack = (delivered_kwh(site, *cars, policy=name) for name in ("plan", "llf"))
    assert sum(planned.values()) == pytest.approx(68, abs=0.3)
    assert sum(by_slack.values()) < 58


def test_the_car_on_a_weak_circuit_gets_its_share_of_the_feeder_all_the_time():
    site = garage((1,), (1,), limit_a=20, boards=[("far", 8)], on=["far"])
    cars = leaving("W1", kwh=17, after_h=10), leaving("W2", kwh=16, after_h=7)
    assert delivered_kwh(site, *cars) == pytest.approx({"W1": 17, "W2": 16}, abs=0.1)
    assert peak_a(simulation_of(site, *cars), "far") <= 8


def test_of_plans_that_miss_as_much_it_takes_the_one_with_fewer_drivers_short():
    site = pausing(garage((1,), (1,), (1,), limit_a=16))
    cars = [leaving(s, kwh=kwh, after_h=6) for s, kwh in (("W1", 20), ("W2", 4), ("W3", 5))]
    got = delivered_kwh(site, *cars)
    assert (got["W2"], got["W3"]) == pytest.approx((4, 5), abs=0.05)
    assert sum(got.values()) == pytest.approx(6 * KW_AT_16_A, abs=0.3)


def test_a_single_phase_car_is_not_left_with_nothing_for_cars_that_use_the_amperes_better():
    site = pausing(garage(*[ROTATED[0]] * 3, limit_a=16))
    rivals = [leaving(space, kwh=40, after_h=6, phases=3) for space in ("W2", "W3")]
    # Half of what a third of the line gives in six hours.
    assert delivered_kwh(site, leaving("W1", kwh=15, after_h=6), *rivals)["W1"] >= 3.4


@pytest.mark.parametrize(
    "site",
    [garage((1,), (1,), limit_a=16), small_site(cars=1, gap=1)],
    ids=["amperes", "on or off"],
)
def test_a_request_that_does_not_fit_gets_a_fair_part_and_leaves_others_in_time(site):
    first, second = list(site.points)[:2]
    honest = leaving(first, kwh=5 * KW_AT_16_A, after_h=7)
    got = delivered_kwh(pausing(site), honest, leaving(second, 0.1, kwh=60, after_h=3))
    assert got[first] == pytest.approx(5 * KW_AT_16_A, abs=0.05)
    assert got[second] >= 0.7 * KW_AT_16_A


def test_an_impossible_due_time_takes_nothing_from_a_car_that_needs_the_whole_night():
    site = pausing(garage((1,), (1,), limit_a=16))
    liar = car("W2", 60, kwh=25, phases=1, due_s=120, leaves_s=9 * HOUR)
    got = delivered_kwh(site, leaving("W1", kwh=28, after_h=8), liar)
    assert got["W1"] == pytest.approx(28, abs=0.05)


def test_without_pausing_no_car_is_stopped():
    chance = random.Random(3)
    site = garage(*ROTATED * 2, limit_a=25, count_lines="seen")
    cars = [
        leaving(space, chance.uniform(0, 3), kwh=chance.uniform(3, 20), after_h=6, phases=phases)
        for space, phases in zip(site.points, (1, 3, 1, 2, 3, 1), strict=True)
    ]
    park = simulation_of(site, *cars, policy="plan")
    park.run()
    assert [len(stretches(park, space)) for space in site.points] == [1] * 6


def test_the_operators_car_goes_before_one_that_will_then_be_late():
    site = pausing(garage((1,), (1,), limit_a=16))
    park = simulation_of(
        site, leaving("W1", kwh=10, after_h=3), car("W2", 10, phases=1), policy="plan"
    )
    park.run_for(1000)
    order(park, "priority", space="W2")
    park.run_for(100)
    assert drawn_a(park) == {"W2": 16}


def test_a_car_that_must_finish_before_a_limit_falls_goes_first():
    site = garage((1,), (1,), limit_a=16)
    snapshot = random_snapshot(0)
    needs_s = 2 * HOUR
    cars = tuple(
        snapshot.cars[0]._replace(
            stay_id=number,
            point=point,
            due_s=NOW + due_h * HOUR,
            requested_s=needs_s,
            remaining_s=needs_s,
            drawn_lines=(1,),
            booked_lines=(1,),
        )
        for number, (point, due_h) in enumerate(zip(site.points.values(), (9, 6), strict=True))
    )
    steps = LimitStep(NOW, 16), LimitStep(NOW + 2 * HOUR, 0), LimitStep(NOW + 6 * HOUR, 16)
    plan = policy_of().plan(replace(snapshot, site=site, cars=cars, feeder=(steps,) * 3))
    assert plan.offers_a == {1: 16}
    assert plan.promises[0].start_s >= NOW + 5 * HOUR
    assert plan.promises[0].finish_s <= NOW + 9 * HOUR


def test_a_car_that_has_stopped_drawing_makes_room_at_once():
    site = garage((1,), (1,), limit_a=22)
    small = replace(leaving("W1", kwh=12, after_h=4), energy_kwh=1)
    park = simulation_of(site, small, car("W2", phases=1), policy="plan")
    park.run(START_S + 1000 / 230 / 16 * 3600 + 70)
    assert drawn_a(park) == {"W2": 16}


def test_a_waiting_car_is_told_that_it_will_be_in_time_and_is():
    site = pausing(garage((1,), (1,), limit_a=16))
    cars = leaving("W1", kwh=10, after_h=4), leaving("W2", 0.01, kwh=10, after_h=9)
    park = simulation_of(site, *cars, policy="plan")
    park.run_for(60)
    promised_s = promised_finish_s(park, "W2")
    start = datetime.fromisoformat(seen(park, "W2")["promised_start"]).timestamp()
    park.run()
    assert start > START_S + HOUR
    assert stretches(park, "W2")[-1][1] <= promised_s + 900 < 9 * HOUR


def test_a_plan_holds_only_plain_numbers():
    """One of numpy's would spread through the controller's times, and does not go into JSON."""
    prices = PriceStep(NOW, 0.3), PriceStep(NOW + 400, 0.1), PriceStep(NOW + DAY, None)
    for seed in range(20):
        plan = policy_of().plan(replace(random_snapshot(seed), prices=prices))
        times_s = [time_s for promise in plan.promises.values() for time_s in promise]
        numbers = plan.review_s, *plan.on, *plan.awaiting_price, *plan.offers_a.values(), *times_s
        assert set(map(type, numbers)) <= {int, float}


def test_an_on_off_car_gets_its_turn_beside_one_that_uses_the_amperes_better():
    site = pausing(garage(ROTATED[0], limit_a=20, lines=(1,), spaces=1))
    cars = car("W1", kwh=60, due_s=12 * HOUR), leaving("A1", 0.5, kwh=12, after_h=5)
    assert delivered_kwh(site, *cars) == pytest.approx({"W1": 60, "A1": 12}, abs=0.05)


def test_without_pausing_a_short_evening_still_leaves_nobody_with_nothing():
    site = garage(*[(1,)] * 4, limit_a=16)
    asked_kwh = {"W1": 12, "W2": 3, "W3": 3, "W4": 3}
    got = delivered_kwh(site, *(leaving(s, kwh=kwh, after_h=4) for s, kwh in asked_kwh.items()))
    assert got == pytest.approx(asked_kwh | {"W1": 4 * KW_AT_16_A - 9}, abs=0.1)


def test_a_limit_below_the_least_current_is_no_room():
    site = garage((1,), limit_a=16)
    park = simulation_of(site, leaving("W1", 0.01, kwh=5, after_h=9), policy="plan")
    order(park, "limit", limit_a=5, until=iso(START_S + 3.1 * HOUR, site.zone))
    park.run(START_S + 100)
    start = datetime.fromisoformat(seen(park, "W1")["promised_start"])
    assert start.timestamp() >= START_S + 3.1 * HOUR
