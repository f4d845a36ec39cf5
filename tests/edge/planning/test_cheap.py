"""Among plans that serve the drivers equally well, the cheapest."""

from dataclasses import replace
from datetime import time

import pytest

from edge.model.plan import FinishedStay, PriceStep
from edge.prices.spans import PriceSpan
from edge.site.supply import Period
from hil.model.small_site import small_site
from tests.edge.planning.test_amperes import KW_AT_16_A, leaving, pausing
from tests.support.garage import garage
from tests.support.parks import START_S, flowing, order, seen, simulation_of, stretches
from tests.support.plans import HOUR, NOW, car, policy_of, snapshot_of

# By the hour, with a short dip before the long one.
PRICES = 0.4, 0.4, 0.05, 0.4, 0.4, 0.1, 0.08, 0.1, 0.3, 0.5, 0.5, 0.5
SITES = {
    "amperes": garage((1,), (1,), limit_a=16),
    "amperes with pausing": pausing(garage((1,), (1,), limit_a=16)),
    "on or off": small_site(cars=1, gap=1),
    "on or off with pausing": pausing(small_site(cars=1, gap=1)),
}


@pytest.fixture(params=SITES)
def site(request):
    return SITES[request.param]


def priced(site, *cars, prices=PRICES):
    park = simulation_of(site, *cars, policy="plan")
    hours_s = [START_S + hour * HOUR for hour in range(len(prices) + 1)]
    park.controller.prices.add_sent(list(map(PriceSpan, hours_s, hours_s[1:], prices)), START_S)
    return park


def mean_price(park, prices=PRICES):
    parts = [
        (price, sum(flow.currents_a) * max(0, min(flow.end_s, end_s) - max(flow.start_s, start_s)))
        for flow in park.flows()
        for hour, price in enumerate(prices)
        for start_s, end_s in [(START_S + hour * HOUR, START_S + (hour + 1) * HOUR)]
    ]
    return sum(price * amount for price, amount in parts) / sum(amount for _, amount in parts)


def three_hours(site, number=0, *, after_h=11, **changes):
    space = list(site.points)[number]
    return replace(leaving(space, 0.01, kwh=3 * KW_AT_16_A, after_h=after_h), **changes)


def test_a_car_waits_for_the_cheap_hours_and_is_told_why(site):
    one = three_hours(site)
    park = priced(site, one)
    park.run(START_S + HOUR)
    assert seen(park, one.space)["waiting_for"] == "lower_price"
    park.run()
    assert sum(stay.delivered_wh for stay in park.stays.values()) == pytest.approx(11040, abs=30)
    assert mean_price(park) < 0.125


def test_cars_take_dear_hours_too_when_the_cheap_ones_are_not_enough(site):
    park = priced(site, three_hours(site, after_h=8), three_hours(site, 1, after_h=7))
    park.run()
    assert [stay.delivered_wh for stay in park.stays.values()] == pytest.approx([11040] * 2, abs=30)


@pytest.mark.parametrize("prices", [(0.4,), (0.4, 0.4, 0.4), (-0.1, -0.05, 0.2)])
def test_no_car_waits_for_a_price_that_is_unknown_or_no_lower(site, prices):
    one = three_hours(site)
    park = priced(site, one, prices=prices)
    park.run(START_S + 100)
    assert flowing(park) == {one.space}


def test_a_car_that_announced_nothing_is_not_kept_waiting(site):
    one = three_hours(site, announced_kwh=None, announced_due_s=None)
    park = priced(site, one)
    park.run()
    assert stretches(park, one.space) == [pytest.approx((36, 36 + 3 * HOUR), abs=15)]


def test_a_resident_can_choose_now(site):
    one = three_hours(site)
    park = priced(site, one)
    park.run(START_S + 600)
    assert not flowing(park)
    order(park, "charge_now", space=one.space)
    park.run_for(30)
    assert flowing(park) == {one.space} and seen(park, one.space)["waiting_for"] is None


def priced_snapshot(*past):
    steps = PriceStep(NOW, 0.4), PriceStep(NOW + 4 * HOUR, 0.1), PriceStep(NOW + 9 * HOUR, None)
    one = car(1)
    return replace(snapshot_of(one), prices=steps, history={one.point.space: past})


def stay(days_ago, hours, kwh):
    at_s = NOW - days_ago * 24 * HOUR
    return FinishedStay(at_s, at_s + hours * HOUR, kwh, kwh == 10, at_s + 10 * HOUR, 10, 1, 16)


@pytest.mark.parametrize(
    ("hours", "kwh", "waits"),
    [(10, 10, True), (4, 10, False), (10, 6, False)],
    ids=["as announced", "left early", "the site left it short"],
)
def test_no_car_waits_where_waiting_has_proved_a_gamble(hours, kwh, waits):
    plan = policy_of().plan(priced_snapshot(*(stay(day, hours, kwh) for day in (3, 2, 1))))
    assert (plan.on, plan.awaiting_price) == (((), {1}) if waits else ((1,), set()))


def test_a_car_that_cannot_be_paused_is_not_led_into_a_spike(site):
    prices = 0.2, 0.2, 0.2, 0.2, 1.0, 1.0, 1.0, 1.0, 1.0, 0.15, 0.15, 0.15
    park = priced(site, three_hours(site), prices=prices)
    park.run()
    assert mean_price(park, prices) < 0.201


def test_a_car_does_not_wait_for_hours_in_which_the_limit_is_too_low_for_it(site):
    timetable = Period(start=time(22), end=time(2), line_limit_a=5)
    park = priced(replace(site, timetable=(timetable,)), three_hours(site, after_h=9))
    park.run()
    assert sum(stay.delivered_wh for stay in park.stays.values()) == pytest.approx(11040, abs=30)


def test_a_car_does_not_wait_if_another_would_then_be_in_its_way(site):
    long = leaving(next(iter(site.points)), 0.01, kwh=6 * KW_AT_16_A, after_h=11.5)
    short = leaving(list(site.points)[1], 0.02, kwh=KW_AT_16_A, after_h=7)
    park = priced(site, long, short)
    park.run()
    delivered_wh = [stay.delivered_wh for stay in park.stays.values()]
    assert delivered_wh == pytest.approx([22080, 3680], abs=30)


def test_a_first_car_that_turns_out_slow_is_still_in_time(site):
    park = priced(site, three_hours(site, after_h=8, max_a=10))
    park.run()
    assert sum(stay.delivered_wh for stay in park.stays.values()) == pytest.approx(11040, abs=30)


def test_a_driver_who_gives_only_the_energy_has_not_said_when_they_leave(site):
    one = three_hours(site, announced_kwh=None, announced_due_s=None)
    park = priced(site, one)
    park.run(START_S + 100)
    order(park, "request", space=one.space, energy_kwh=11)
    park.run(START_S + 1.5 * HOUR)
    assert flowing(park) == {one.space}
    order(park, "request", space=one.space, due="05:00")
    assert [stay.has_announced_due for _, stay in park.controller.stays()] == [True]


def test_a_trifle_keeps_no_car_waiting(site):
    one = three_hours(site)
    park = priced(site, one, prices=(0.3,) * 6 + (0.299,) * 6)
    park.run(START_S + 100)
    assert flowing(park) == {one.space}
