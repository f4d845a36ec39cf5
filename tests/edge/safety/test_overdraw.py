"""Rule 5: a car that draws above its offer counts in full, and is stopped if it goes on."""

from dataclasses import replace

import pytest

from hil.model.small_site import small_site
from hil.referee.supply import supply_overloads
from tests.support.garage import ROTATED, car, drawn_a, garage, times_over
from tests.support.mixed import METER, on_line_1, play
from tests.support.parks import START_S, alarm_kinds, fault, order, seen, simulation_of, visit

TWO_CYCLES_S = 1.2


def overdrawing(*faults, space="A1"):
    faults = faults or [fault("car_overdraws", space, 10, current_a=12)]
    return simulation_of(small_site(), visit("A1"), visit("A2", 1), faults=faults)


def test_a_car_that_draws_28_a_of_16_makes_the_other_stop_and_is_then_stopped_itself():
    park = overdrawing()
    park.run_for(20)
    assert drawn_a(park) == {"A1": 28}
    park.run_for(10)
    assert drawn_a(park) == {"A2": 16}
    [(from_s, until_s)] = times_over(park, 32)
    assert from_s == 10 and until_s < 10 + TWO_CYCLES_S
    [alarm] = park.controller.alarms.active.values()
    assert (alarm.kind, alarm.subject) == ("overdraw", "A1")
    assert "drew 28 A when it was offered 16 A" in alarm.problem
    assert (seen(park, "A1")["state"], seen(park, "A1")["stopped_for"]) == ("stopped", "overdraw")


def test_one_that_is_shed_for_its_own_overdraw_is_not_started_again():
    park = overdrawing(space="A2")
    park.run_for(100)
    assert drawn_a(park) == {"A1": 16} and len(times_over(park, 32)) == 1
    assert alarm_kinds(park) == {"overdraw"}


def test_one_that_is_too_much_for_the_line_on_its_own_is_stopped_at_once():
    park = simulation_of(small_site(cars=1), car("A1", overdraw_a=4))
    park.run_for(60)
    [(from_s, until_s)] = times_over(park, 16)
    assert until_s - from_s < TWO_CYCLES_S and alarm_kinds(park) == {"overdraw"}


def test_at_adjustable_points_the_others_are_only_turned_down():
    overdraw = fault("car_overdraws", "W1", 100, 10, current_a=6)
    park = simulation_of(garage(*ROTATED[:2]), car("W1"), car("W2", 1), faults=[overdraw])
    park.run_for(105)
    assert drawn_a(park) == {"W1": 22, "W2": 10}
    park.run_for(20)
    assert drawn_a(park) == {"W1": 16, "W2": 16} and not alarm_kinds(park)


@pytest.mark.parametrize(("every_s", "is_stopped"), [(30, True), (700, False)])
def test_the_third_brief_overdraw_within_ten_minutes_stops_it(every_s, is_stopped):
    park = overdrawing(*(fault("car_overdraws", "A1", 10 + n * every_s, 3) for n in range(3)))
    park.run(START_S + 2 * every_s)
    assert "A1" in drawn_a(park)
    park.run(START_S + 2 * every_s + 30)
    assert ("A1" not in drawn_a(park)) == bool(alarm_kinds(park)) == is_stopped


def test_a_tenth_above_the_offer_is_no_overdraw():
    park = overdrawing(fault("car_overdraws", "A1", 10, current_a=1.5))
    park.run_for(60)
    assert drawn_a(park) == {"A1": 17.5, "A2": 16} and not alarm_kinds(park)


def test_the_operator_can_let_it_try_again():
    park = overdrawing(fault("car_overdraws", "A1", 10, 30))
    park.run_for(60)
    assert "A1" not in drawn_a(park)
    order(park, "release", space="A1")
    park.run_for(3)
    assert drawn_a(park) == {"A1": 16, "A2": 16} and not alarm_kinds(park)


def test_the_next_car_at_that_space_charges():
    cars = car("A1", overdraw_a=12, leaves_s=40), visit("A1", 45)
    park = simulation_of(small_site(), *cars)
    park.run_for(39)
    assert not drawn_a(park)
    park.run_for(10)
    assert drawn_a(park) == {"A1": 16} and not alarm_kinds(park)


@pytest.mark.parametrize("extra_a", [4, 1.5])
def test_under_a_meter_cars_that_draw_more_than_their_points_are_shed_within_two_cycles(extra_a):
    site, demands = small_site(cars=8, gap=8, spaces=8, meter=METER), on_line_1((0, 15))
    faults = [fault("car_overdraws", space, 20, current_a=extra_a) for space in site.points]
    park = play(site, *(visit(f"A{n}") for n in range(1, 9)), faults=faults, demands=demands)
    park.run_for(120)
    [(_, from_s, until_s)] = supply_overloads(site, 100, demands, park.flows())
    assert from_s == START_S + 20 and until_s - from_s < TWO_CYCLES_S


def test_a_car_that_jitters_around_a_tenth_above_the_least_offer_is_not_stopped():
    site = garage(*ROTATED[:2], limit_a=13)
    cars = car("W1", overdraw_a=0.55), car("W2")
    park = simulation_of(site, *cars, faults=[fault("readings_jitter")], policy="equal")
    park.run_for(300)
    flows = len(park.flows())
    park.run_for(300)
    assert len(park.flows()) == flows and len(park.trace()) == 2 and not alarm_kinds(park)


def test_a_car_that_is_too_much_for_the_line_whatever_it_is_offered_is_stopped_at_once():
    park = simulation_of(garage(ROTATED[0], limit_a=17.5), car("W1", max_a=18, overdraw_a=12))
    park.run_for(60)
    [(from_s, until_s)] = times_over(park, 17.5)
    assert until_s - from_s < TWO_CYCLES_S + 3 and alarm_kinds(park) == {"overdraw"}


@pytest.mark.parametrize("policy", ["plan", "equal", "fcfs"])
def test_a_car_that_is_always_an_ampere_over_settles_on_an_offer_that_fits(policy):
    site = garage((1,), (1,), limit_a=16)
    cars = car("W1", overdraw_a=1, follow_delay_s=1.5), car("W2", follow_delay_s=1.5)
    boxes = tuple(replace(box, max_current_a=8) for box in site.wallboxes)
    park = simulation_of(replace(site, wallboxes=boxes), *cars, policy=policy)
    park.run_for(400)
    assert sum(drawn_a(park).values()) == 16 and len(drawn_a(park)) == 2
    assert len(times_over(park, 16)) == 1 and not alarm_kinds(park)
