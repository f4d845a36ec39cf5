"""What a driver is told about being in time."""

from dataclasses import replace

import pytest

from edge.control.view import describe
from edge.model.clock import iso
from hil.model.small_site import small_site
from tests.edge.planning.test_amperes import KW_AT_16_A, leaving, pausing
from tests.support.garage import ROTATED, garage
from tests.support.parks import START_S, order, seen, simulation_of
from tests.support.plans import HOUR

SITES = {
    "amperes": garage((1,), (1,), limit_a=16),
    "amperes with pausing": pausing(garage((1,), (1,), limit_a=16)),
    "on or off": small_site(cars=1, gap=1),
    "on or off with pausing": pausing(small_site(cars=1, gap=1)),
}


@pytest.fixture(params=SITES)
def site(request):
    return SITES[request.param]


def test_a_car_whose_promise_slips_is_told_at_once_and_again_when_it_is_mended(site):
    space, memo = next(iter(site.points)), {}
    park = simulation_of(site, leaving(space, kwh=7, after_h=3), policy="plan")

    def told():
        park.run_for(10)
        view = describe(park.controller, park.timeline.now(), memo)["spaces"][0]
        return view["in_time"], view["has_slipped"]

    assert told() == (True, False)
    order(park, "limit", limit_a=0, until=iso(START_S + 2 * HOUR, site.zone))
    assert told() == (False, True)
    order(park, "clear_limit")
    assert told() == (True, False)
    order(park, "request", space=space, energy_kwh=50)
    assert told() == (False, False)


@pytest.mark.parametrize("rival_h", [0.1, 1, 3])
def test_a_driver_who_asks_for_what_fits_is_told_in_time_and_gets_it(site, rival_h):
    first, second = list(site.points)[:2]
    rival = leaving(first, kwh=rival_h * KW_AT_16_A, after_h=rival_h + 0.5)
    park = simulation_of(site, rival, leaving(second, 0.05, kwh=40, after_h=5), policy="plan")
    park.run(START_S + 300)
    view = seen(park, second)
    assert view["in_time"] is False
    assert 0.6 < view["fits_kwh"] / ((5 - rival_h) * KW_AT_16_A) <= 1
    order(park, "request", space=second, energy_kwh=view["fits_kwh"])
    park.run_for(10)
    assert (seen(park, second)["in_time"], seen(park, second)["fits_kwh"]) == (True, None)
    park.run()
    assert park.stays[view["stay"]["id"]].delivered_wh >= 1000 * view["fits_kwh"]


def test_a_car_that_has_had_more_than_is_now_asked_for_is_not_late(site):
    space = next(iter(site.points))
    one = replace(leaving(space, kwh=30, after_h=2.3), departure_s=START_S + 9 * HOUR)
    park = simulation_of(site, one, policy="plan")
    park.run(START_S + 2.1 * HOUR)
    order(park, "request", space=space, energy_kwh=5)
    park.run_for(10)
    view = seen(park, space)
    assert (view["in_time"], view["promised_finish"]) == (True, None)


def test_ready_by_leaves_time_for_later_cars_only_on_a_site_that_has_been_short_of_room():
    site = pausing(garage((1,), (1,), limit_a=16))
    cars = [leaving("W1", at_h, kwh=2 * KW_AT_16_A, after_h=10) for at_h in (0, 24)]
    cars += [leaving("W2", at_h + 0.5, kwh=3 * KW_AT_16_A, after_h=3.5) for at_h in (0, 24)]
    park, promised_h = simulation_of(site, *cars, policy="plan"), []
    for at_h in (0, 24):
        park.run(START_S + at_h * HOUR + 60)
        (promise,) = park.controller.plan.promises.values()
        promised_h.append((promise.finish_s - START_S) / HOUR - at_h)
    assert promised_h[0] == pytest.approx(2, abs=0.05) and 5 < promised_h[1] < 10
    first = seen(park, "W1")["promised_finish"]
    park.run(START_S + 26 * HOUR)
    assert seen(park, "W1")["promised_finish"] == first


def test_a_car_whose_space_is_stopped_has_slipped(site):
    space, memo = next(iter(site.points)), {}
    park = simulation_of(site, leaving(space, kwh=7, after_h=3), policy="plan")
    park.run_for(10)
    describe(park.controller, park.timeline.now(), memo)
    order(park, "stop", space=space)
    assert describe(park.controller, park.timeline.now(), memo)["spaces"][0]["has_slipped"]


def test_a_driver_who_gets_only_the_fair_part_keeps_it_by_asking_for_no_more():
    site = pausing(garage(*[ROTATED[0]] * 3, limit_a=16))
    rivals = [leaving(space, kwh=40, after_h=6, phases=3) for space in ("W2", "W3")]
    park = simulation_of(site, leaving("W1", kwh=6, after_h=6), *rivals, policy="plan")
    park.run(START_S + 300)
    view = seen(park, "W1")
    assert view["in_time"] is False
    order(park, "request", space="W1", energy_kwh=view["fits_kwh"])
    park.run()
    assert park.stays[view["stay"]["id"]].delivered_wh >= 990 * view["fits_kwh"] > 2000
