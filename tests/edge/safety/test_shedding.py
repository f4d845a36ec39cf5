"""Which cars the guard stops, and which it counts although they are out of reach.

The reckless policy leaves all shedding to the guard. It ranks the cars as the site lists their
spaces, so A1 is the most important.
"""

import pytest

from hil.model.small_site import small_site
from tests.support.parks import (
    fault,
    flowing,
    longest_imbalance_s,
    order,
    peak_cars,
    seen,
    simulation_of,
    stretches,
    visit,
)

# Two poll cycles of a small site, and the time for a relay to open.
TWO_CYCLES_S = 1.2
ARRIVAL_ORDERS = pytest.mark.parametrize(
    "arrivals", [("A1", "A2", "A3"), ("A3", "A2", "A1"), ("A2", "A3", "A1")], ids="-".join
)


def one_after_another(spaces):
    return [visit(space, 2 * index) for index, space in enumerate(spaces)]


def is_uninterrupted(park, space):
    return space in flowing(park) and len(stretches(park, space)) == 1


@ARRIVAL_ORDERS
def test_a_lowered_limit_stops_the_least_important_car(arrivals):
    park = simulation_of(small_site(cars=3), *one_after_another(arrivals), policy="reckless")
    park.run_for(10)
    assert flowing(park) == {"A1", "A2", "A3"}
    order(park, "limit", limit_a=32, until="23:00")
    park.run_for(TWO_CYCLES_S)
    assert flowing(park) == {"A1", "A2"}
    park.run_for(10)
    assert is_uninterrupted(park, "A1") and is_uninterrupted(park, "A2")


@ARRIVAL_ORDERS
def test_lost_ballast_stops_the_least_important_car(arrivals):
    cars = visit("B1"), visit("C1", leaves_s=10), *one_after_another(arrivals)
    park = simulation_of(small_site(cars=3, gap=2), *cars, policy="reckless")
    park.run_for(9)
    assert len(flowing(park)) == 5
    park.run_for(15)
    assert flowing(park) == {"A1", "A2", "B1"}
    assert is_uninterrupted(park, "A1") and is_uninterrupted(park, "A2")
    assert longest_imbalance_s(park) < 10


@pytest.mark.parametrize(("slow", "charging"), [("A1", "A2"), ("A2", "A1")])
def test_lost_ballast_stops_a_car_that_has_yet_to_draw_before_one_that_charges(slow, charging):
    cars = visit(charging), visit("B1"), visit("C1", leaves_s=10), visit(slow, 5)
    slowness = fault("car_starts_slowly", slow, 5.001, delay_s=20)
    park = simulation_of(small_site(gap=1), *cars, faults=[slowness], policy="reckless")
    park.run_for(9)
    assert flowing(park) == {charging, "B1", "C1"}
    assert seen(park, slow)["state"] == "starting"
    park.run_for(30)
    assert flowing(park) == {charging, "B1"}
    assert is_uninterrupted(park, charging)
    assert longest_imbalance_s(park) == 0


@pytest.mark.parametrize("silent_s", [3, 10, 20])
def test_a_lowered_limit_is_met_at_once_by_the_cars_that_can_be_reached(silent_s):
    site, silence = small_site(lines=(1, 1)), fault("deaf", "main:1", 5)
    park = simulation_of(site, visit("A1"), visit("B1"), faults=[silence], policy="reckless")
    park.run_for(5 + silent_s)
    assert flowing(park) == {"A1", "B1"}
    order(park, "limit", limit_a=16, until="23:00")
    park.run_for(TWO_CYCLES_S)
    assert flowing(park) == {"A1"}
    park.run_for(40)
    assert flowing(park) == {"B1"}


@pytest.mark.parametrize("silent_s", [3, 10, 20])
def test_a_weld_overloads_a_line_only_briefly_though_one_of_its_masters_is_silent(silent_s):
    cars = visit("A1"), visit("B1"), visit("B2", 3)
    faults = [fault("deaf", "main:1", 5), fault("welded", "B2", 5 + silent_s)]
    park = simulation_of(small_site(lines=(1, 1)), *cars, faults=faults, policy="reckless")
    park.run_for(5 + silent_s + TWO_CYCLES_S)
    assert peak_cars(park) == 3
    assert flowing(park) == {"A1", "B2"}


def test_lost_ballast_is_made_up_for_by_the_cars_that_can_be_reached():
    cars = visit("A1"), visit("B1"), visit("C1"), visit("D1", leaves_s=12)
    site, silence = small_site(gap=1, lines=(1, 1, 2, 3)), fault("deaf", "main:1", 8)
    park = simulation_of(site, *cars, faults=[silence], policy="reckless")
    park.run_for(11)
    assert len(flowing(park)) == 4
    park.run_for(14)
    assert flowing(park) == {"A1", "C1"}
    assert 0 < longest_imbalance_s(park) < 10


@pytest.mark.parametrize(
    "loss", [fault("deaf", "main:1", 5), fault("slave_cut_off", "A1", 5)], ids=lambda f: f.kind
)
def test_no_car_starts_out_of_balance_beside_one_that_charges_out_of_reach(loss):
    site = small_site(gap=1, lines=(1, 1))
    park = simulation_of(site, visit("A1"), visit("B1", 3), faults=[loss], policy="reckless")
    park.run_for(4.9)
    assert flowing(park) == {"A1"}
    park.run_for(40)
    assert longest_imbalance_s(park) == 0
    assert flowing(park) == {"B1"}
