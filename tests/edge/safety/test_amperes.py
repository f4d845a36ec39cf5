"""Offers in amperes, on circuits and on several lines, seen from the rig's side."""

from dataclasses import replace

import pytest

from hil.devices.wallbox import LIMIT
from hil.model.small_site import small_site
from tests.support.garage import ROTATED, car, drawn_a, garage, offers_a, peak_a, times_over
from tests.support.parks import alarm_kinds, fault, order, seen, simulation_of, stretches, visit

EVERY_POLICY = pytest.mark.parametrize("policy", ["reckless", "equal", "llf", "fcfs", "plan"])


@EVERY_POLICY
def test_every_circuit_above_a_point_keeps_its_limit(policy):
    boards = ("floor", 26), ("row", 14, "floor")
    site = garage(*ROTATED, ROTATED[0], limit_a=38, boards=boards, on=("row", "row", "floor"))
    park = simulation_of(site, *(car(f"W{n}") for n in range(1, 5)), policy=policy)
    park.run_for(30)
    assert [peak_a(park, circuit) for circuit in ("row", "floor", "")] == [14, 26, 38]


def test_masters_of_different_currents_fill_a_line_by_amperes():
    site = small_site(lines=(1, 1), line_limit_a=37, max_imbalance_a=None)
    site = replace(site, masters=(site.masters[0], replace(site.masters[1], max_current_a=10.5)))
    park = simulation_of(site, visit("A1"), visit("B1", 1), visit("A2", 2), visit("B2", 3))
    park.run_for(10)
    assert drawn_a(park) == {"A1": 16, "B1": 10.5, "B2": 10.5}


@pytest.mark.parametrize("slow_s", [0, 4.5])
def test_amperes_go_to_another_car_only_once_the_first_has_come_down(slow_s):
    cars = car("W1", follow_delay_s=slow_s), car("W2", 100)
    park = simulation_of(garage(*ROTATED[:2], limit_a=16), *cars, policy="equal")
    park.run_for(110)
    assert drawn_a(park) == {"W1": 8, "W2": 8} and peak_a(park) == 16
    assert slow_s < stretches(park, "W2")[0][0] - 100 < slow_s + 3
    assert not alarm_kinds(park)


def test_a_higher_offer_that_a_gateway_may_repeat_stays_booked():
    repeats = fault("doubled", "main:11", 0, 5, frames="commands", delay_s=60)
    cars = car("W1"), car("W2", 10)
    park = simulation_of(garage(*ROTATED[:2], limit_a=16), *cars, policy="equal", faults=[repeats])
    park.run_for(10)
    order(park, "limit", limit_a=8, until="23:00")
    park.run_for(10)
    order(park, "clear_limit")
    park.run_for(80)
    assert [flow.offer_a for flow in park.flows() if flow.space == "W1"][:3] == [16, 8, 16]
    park.run_for(100)
    assert drawn_a(park) == {"W1": 8, "W2": 8} and peak_a(park) == 16
    assert not alarm_kinds(park)


def test_a_box_that_keeps_its_higher_limit_keeps_its_booking():
    park = simulation_of(
        garage(*ROTATED[:2], limit_a=16), car("W1"), car("W2", 100), policy="equal"
    )
    park.run_for(99)
    park.park.wallboxes["main:11"].stuck.add(LIMIT)
    park.run_for(100)
    assert drawn_a(park) == {"W1": 16} and alarm_kinds(park) == {"device_silent"}


def test_a_lowered_limit_turns_every_car_down_before_it_stops_one():
    park = simulation_of(
        garage(*ROTATED, limit_a=48), *map(car, ("W1", "W2", "W3")), policy="reckless"
    )
    park.run_for(10)
    order(park, "limit", limit_a=21, until="23:00")
    park.run_for(2)
    assert drawn_a(park) == {"W1": 9, "W2": 6, "W3": 6}
    order(park, "limit", limit_a=13, until="23:00")
    park.run_for(5)
    assert drawn_a(park) == {"W1": 6, "W2": 6}


@pytest.mark.parametrize(("count_lines", "offer_a"), [("wired", 11), ("seen", 16)])
def test_a_clean_restart_keeps_every_offer(count_lines, offer_a):
    site = garage(*ROTATED[:2], limit_a=22, count_lines=count_lines)
    park = simulation_of(site, car("W1", phases=1), car("W2", phases=1), policy="equal")
    park.run_for(120)
    park.controller.restart_recorder.note_stop(
        park.controller.devices.values(), park.timeline.now()
    )
    park.step()
    flows = len(park.flows())
    park.crash_server()
    park.run_for(3)
    park.start_server()
    park.run_for(60)
    assert drawn_a(park) == {"W1": offer_a, "W2": offer_a} and len(park.flows()) == flows


def three_single_phase_cars(count_lines, *faults, **habits):
    site = garage(*ROTATED, limit_a=18, count_lines=count_lines)
    cars = car("W1", phases=1, **habits), car("W2", phases=1), car("W3", phases=1)
    return simulation_of(site, *cars, policy="equal", faults=faults)


def test_by_default_a_car_counts_on_every_line_of_its_point():
    park = three_single_phase_cars("wired")
    park.run_for(200)
    assert set(drawn_a(park).values()) == {6}


def test_a_car_that_was_seen_on_one_line_for_a_minute_counts_only_there():
    park = three_single_phase_cars("seen")
    park.run_for(60)
    assert set(drawn_a(park).values()) == {6}
    park.run_for(10)
    assert set(drawn_a(park).values()) == {16}


def test_others_are_lowered_at_once_when_it_appears_on_another_line():
    park = three_single_phase_cars("seen", fault("car_adds_phases", "W1", 200))
    park.run_for(300)
    [(from_s, until_s)] = times_over(park, 18)
    assert from_s == 200 and until_s < 201.5
    assert drawn_a(park) == {"W1": 9, "W2": 9, "W3": 9}


def test_a_standby_current_is_not_taken_for_a_cars_lines():
    site = garage(*ROTATED[:2], limit_a=18, count_lines="seen")
    cars = car("W1", standby_a=1.3, timer_s=300), car("W2", phases=1)
    park = simulation_of(site, *cars, policy="equal")
    park.run_for(400)
    assert "W1" in drawn_a(park) and peak_a(park) == 18


def test_the_next_car_counts_on_every_line_again():
    site = garage(*ROTATED[:2], limit_a=18, count_lines="seen")
    cars = car("W1", phases=1, leaves_s=200), car("W2", phases=1), car("W1", 205)
    park = simulation_of(site, *cars, policy="equal")
    park.run_for(230)
    assert drawn_a(park) == {"W1": 9, "W2": 9} and peak_a(park) == 18


def test_unused_room_is_won_back_by_a_lower_offer_and_returned_when_it_is_used():
    site = garage(*ROTATED[:2], limit_a=22)
    park = simulation_of(site, car("W1", max_a=8), car("W2", 1))
    park.run_for(25)
    assert offers_a(park) == {"W1": 16, "W2": 6}
    park.run_for(80)
    assert offers_a(park) == {"W1": 10, "W2": 12}
    assert seen(park, "W1")["car_limit_a"] == 8
    outlet = park.park.outlets["W1"]
    outlet.car.visit = replace(outlet.car.visit, max_a=16)
    outlet.update()
    park.run_for(100)
    assert drawn_a(park) == {"W1": 16, "W2": 6} and peak_a(park) == 22


@pytest.mark.parametrize("under_a", [0.6, 1.2])
def test_a_car_that_always_stays_a_little_under_its_offer_is_not_held_down(under_a):
    cars = car("W1", leaves_s=200), car("W2", 1, overdraw_a=-under_a)
    park = simulation_of(garage(*ROTATED[:2], limit_a=22), *cars)
    park.run_for(199)
    assert offers_a(park) == {"W1": 16, "W2": 6}
    park.run_for(5)
    assert offers_a(park) == {"W2": 16}


@pytest.mark.parametrize("policy", ["plan", "equal", "llf"])
def test_a_limit_that_falls_just_after_the_cars_started_takes_only_what_it_must(policy):
    cars = [car(f"W{n}", follow_delay_s=1.5) for n in (1, 2, 3)]
    park = simulation_of(garage(*ROTATED, limit_a=48), *cars, policy=policy)
    for limit_a in (44, 36):
        park.run_for(10)
        order(park, "limit", limit_a=limit_a, until="23:00")
        park.run_for(10)
        assert sum(drawn_a(park).values()) == limit_a


def test_a_car_keeps_its_current_until_a_waiting_one_can_have_it():
    park = simulation_of(garage((1,), (1,), limit_a=16), car("W1"), car("W2", 10), policy="equal")
    park.run_for(85)
    assert drawn_a(park) == {"W1": 16}
    park.run_for(15)
    assert drawn_a(park) == {"W1": 8, "W2": 8}
