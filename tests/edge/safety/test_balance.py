"""Rule 6: balance is in real amperes."""

from dataclasses import replace
from itertools import cycle
from random import Random

import pytest

from edge.site.model import Bus
from hil.model.small_site import small_site
from tests.support.garage import ROTATED, car, garage, peak_a, times_over
from tests.support.parks import (
    START_S,
    fault,
    flowing,
    longest_imbalance_s,
    simulation_of,
    visit,
)


def lines_a(park):
    currents_a = (outlet.line_currents_a for outlet in park.park.outlets.values())
    return [sum(line) for line in zip(*currents_a, strict=True)]


@pytest.mark.parametrize("policy", ["reckless", "fcfs", "plan"])
def test_a_tapering_car_is_ballast_only_for_what_it_draws(policy):
    site = small_site(cars=6, gap=1, spaces=6)
    busy = [visit(f"{row}{n}", due_s=3600) for row in "AB" for n in range(1, 7)]
    tapering = [car(f"C{n}", kwh=0.6, taper_kwh=0.4, due_s=3600) for n in range(1, 7)]
    park = simulation_of(site, *busy, *tapering, policy=policy)
    park.run()
    assert sum(flow.currents_a == (0, 0, 2) for flow in park.flows()) >= 6
    assert peak_a(park) >= (96 if policy == "reckless" else 32) and longest_imbalance_s(park) < 10


def test_cars_that_all_take_less_than_their_points_are_in_balance():
    site = small_site(cars=4, gap=1)
    park = simulation_of(site, *(car(space, max_a=8) for space in site.points), policy="reckless")
    park.run_for(120)
    assert lines_a(park) == [32, 32, 32] and len(park.trace()) == 12


@pytest.mark.parametrize("policy", ["reckless", "equal", "llf"])
def test_a_car_on_three_lines_cancels_out_once_it_has_been_seen(policy):
    site = garage(*[ROTATED[0]] * 3, limit_a=48, imbalance_a=10)
    park = simulation_of(site, *map(car, site.points), policy=policy)
    park.run_for(20)
    assert lines_a(park) == [48, 48, 48]


@pytest.mark.parametrize("policy", ["reckless", "equal", "llf"])
@pytest.mark.parametrize(("phases", "currents_a"), [(1, [20, 0, 0]), (2, [20, 20, 0])])
def test_no_start_breaks_the_balance_whatever_lines_the_car_turns_out_to_use(
    policy, phases, currents_a
):
    site = garage(*[ROTATED[0]] * 3, limit_a=48, imbalance_a=20)
    park = simulation_of(site, *(car(s, phases=phases) for s in site.points), policy=policy)
    park.run(START_S + 400)
    assert longest_imbalance_s(park) == 0
    assert lines_a(park) == currents_a or (policy == "reckless" and max(lines_a(park)) == 16)


def test_lost_ballast_turns_an_adjustable_car_down_and_does_not_stop_it():
    site = garage(*ROTATED, limit_a=48, imbalance_a=10)
    cars = car("W1", phases=1), car("W2", phases=1), car("W3", phases=1, leaves_s=100)
    park = simulation_of(site, *cars, policy="reckless")
    park.run_for(99)
    assert lines_a(park) == [16, 16, 16]
    park.run_for(20)
    assert lines_a(park) == [10, 10, 0] and len(park.trace()) == 3
    assert 0 < longest_imbalance_s(park) < 3


@pytest.mark.parametrize("max_a", [32, 13, 8])
@pytest.mark.parametrize("site", ["masters", "wallboxes"])
def test_a_few_per_cent_of_noise_in_the_readings_make_no_car_cycle(site, max_a):
    """The lines are as far apart as they may be."""
    if site == "masters":
        site, spaces = small_site(cars=3, gap=1), ("A1", "A2", "A3", "B1", "B2", "C1", "C2")
    else:
        site = garage(*ROTATED, *ROTATED, ROTATED[0], limit_a=112, imbalance_a=16)
        spaces = site.points
    cars = [car(space, phases=1, max_a=max_a) for space in spaces]
    park = simulation_of(site, *cars, faults=[fault("readings_jitter")], policy="reckless")
    park.run_for(120)
    flows = len(park.flows())
    park.run_for(600)
    assert len(park.flows()) == flows and len(park.trace()) == len(flowing(park))
    assert len(flowing(park)) >= (7 if max_a > 16 else 6)


@pytest.mark.parametrize("shares", [(0.98, 0.95, 0.925), (1, 0.9, 0.845), (1, 1, 0.7)])
def test_cars_whose_lines_are_unequal_make_no_offer_hunt(shares):
    site = garage(*[ROTATED[0]] * 4, limit_a=64, imbalance_a=16)
    park = simulation_of(site, *map(car, ("W1", "W2", "W3")), car("W4", phases=1), policy="equal")
    jitter = Random(1)
    for space in ("W1", "W2", "W3"):
        terminals = cycle(shares)
        park.park.outlets[space].misread = lambda t=terminals: (
            next(t) + jitter.uniform(-0.006, 0.006)
        )
    park.run_for(400)
    flows = len(park.flows())
    park.run_for(300)
    assert len(park.flows()) == flows and len(flowing(park)) == 4


def test_after_a_power_cut_the_lightest_lines_last_car_ends():
    """The replay skips polls here, and must not skip those that would bring the news."""
    cars = [visit(space) for space in ("A1", "B1", "C1", "C2", "C3")]
    cars[1] = visit("B1", needs_s=55)
    faults = [fault("slave_reboots", "A1", 12, 1), fault("power_cut", "", 33.5, 11)]
    park = simulation_of(small_site(cars=3, gap=2), *cars, faults=faults, policy="reckless")
    park.run(START_S + 600)
    assert 0 < longest_imbalance_s(park) < 10


def test_news_is_fetched_though_a_dead_master_has_had_news_for_long():
    cars = [visit(space) for space in ("A1", "C1", "C2", "C3")]
    site, dead = small_site(cars=3, gap=2, lines=(1, 2, 3, 1)), fault("master_dies", "main:4")
    park = simulation_of(site, *cars, visit("B1", needs_s=500), faults=[dead], policy="reckless")
    park.run(START_S + 3000)
    assert 0 < longest_imbalance_s(park) < 10


def test_a_weld_is_made_up_for_although_the_least_important_car_is_on_a_bus_that_hangs():
    site = small_site(lines=(1, 1))
    site = replace(
        site,
        buses=(*site.buses, Bus(name="second", port="/dev/ttyUSB1")),
        masters=(site.masters[0], replace(site.masters[1], bus="second")),
    )
    cars = visit("A1"), visit("B1", 1), visit("A2", 3)
    park = simulation_of(site, *cars, faults=[fault("welded", "A2", 5.5)])
    park.run_for(5)
    del park.pollers["second"]
    park.run_for(30)
    [(from_s, until_s)] = times_over(park, 32)
    assert until_s - from_s < 5
