"""The rules of docs/safety.md, each seen from the rig's side."""

from dataclasses import replace

import pytest

from edge.errors import InputError
from hil.model.small_site import small_site
from tests.support.parks import (
    alarm_kinds,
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


def test_the_guard_overrules_a_plan_that_wants_everybody_on():
    cars = [visit(space) for space in ("A1", "A2", "A3", "A4", "B1", "B2", "B3", "B4", "C1")]
    park = simulation_of(small_site(cars=3, gap=1), *cars, policy="reckless")
    park.run_for(20)
    assert sorted(space[0] for space in flowing(park)) == ["A", "A", "B", "B", "C"]
    assert longest_imbalance_s(park) == 0


def test_a_dead_server_leaves_every_point_off():
    park = simulation_of(small_site(), visit("A1"), faults=[fault("server_crashes", at_s=5)])
    park.run_for(35.1)
    assert stretches(park, "A1")[0][1] > 33
    assert not flowing(park)


@pytest.mark.parametrize(
    "death", [fault("master_dies", "main:1", 5), fault("slave_dies", "A1", 5)], ids=lambda f: f.kind
)
def test_a_device_that_dies_with_relays_closed_keeps_its_slot_for_both_leases(death):
    park = simulation_of(
        small_site(cars=1, lines=(1, 1)), visit("A1"), visit("B1", 1), faults=[death]
    )
    park.run_for(45)
    assert stretches(park, "A1")[0][1] == pytest.approx(8)
    assert 38 < stretches(park, "B1")[0][0] < 43


def test_a_hand_over_is_off_before_on_within_three_cycles():
    site = small_site(cars=1, spaces=16, lines=(1, 2, 3) * 4)
    park = simulation_of(site, visit("A1", needs_s=10), visit("J1", 5))
    park.run_for(20)
    gap_s = stretches(park, "J1")[0][0] - stretches(park, "A1")[0][1]
    assert 0 < gap_s < 3 * park.controller.health.buses["main"].cycle_s


@pytest.mark.parametrize("delay_s", [1, 4, 9, 20, 40])
def test_an_on_that_sat_in_a_gateway_does_nothing(delay_s):
    repeats = fault("doubled", "main", 0, 5, frames="commands", delay_s=delay_s)
    park = simulation_of(small_site(cars=1), visit("A1"), visit("A2", 1), faults=[repeats])
    park.run_for(5)
    order(park, "stop", space="A1")
    park.run_for(delay_s + 5)
    assert len(stretches(park, "A1")) == 1
    assert flowing(park) == {"A2"}


def test_an_echoing_adapter_and_stray_bytes_cost_no_poll():
    noise = [fault("echo", "main"), fault("stray_bytes", "main", frames="replies")]
    park = simulation_of(small_site(), visit("A1"), faults=noise)
    park.run_for(10)
    assert flowing(park) == {"A1"}
    assert park.controller.health.buses["main"].failures == 0


def test_a_weld_holds_a_slot_without_a_car_and_across_a_restart_until_cleared():
    cars = visit("A1"), visit("A2", 5, leaves_s=15), visit("A3", 6)
    faults = [fault("welded", "A2", 1, 30), fault("server_crashes", at_s=20, for_s=1)]
    park = simulation_of(small_site(cars=1), *cars, faults=faults)
    park.run_for(10)
    assert flowing(park) == {"A2"}
    assert stretches(park, "A1")[0][1] < 6
    with pytest.raises(InputError, match="still draws"):
        order(park, "clear_weld", space="A2")
    park.run_for(40)
    assert not flowing(park)
    assert alarm_kinds(park) == {"welded_relay"}
    order(park, "clear_weld", space="A2")
    park.run_for(3)
    assert len(flowing(park)) == 1
    assert not alarm_kinds(park)


def test_welds_that_defeat_balance_raise_an_alarm():
    faults = [fault("welded", "A1"), fault("welded", "A2")]
    park = simulation_of(small_site(gap=1), visit("A1"), visit("A2"), faults=faults)
    park.run_for(50)
    assert alarm_kinds(park) == {"welded_relay", "imbalance"}


@pytest.mark.parametrize(
    "loss", [fault("car_fills_early", "C1", 10), fault("master_dies", "main:3", 10)]
)
def test_balance_returns_when_ballast_is_lost(loss):
    cars = [visit(space) for space in ("A1", "A2", "B1", "C1")]
    park = simulation_of(small_site(gap=1), *cars, faults=[loss], policy="reckless")
    park.run_for(9)
    assert len(flowing(park)) == 4
    park.run_for(30)
    assert 0 < longest_imbalance_s(park) < 10
    assert sorted(space[0] for space in flowing(park)) == ["A", "B"]


def test_a_restart_within_the_lease_interrupts_nobody():
    cars = [visit(f"{row}{n}") for row in "ABCDEFGHIJKL" for n in (1, 2)]
    site = small_site(cars=6, gap=1, spaces=16, lines=(1, 2, 3) * 4)
    park = simulation_of(
        site, *cars, faults=[fault("server_crashes", at_s=15, for_s=26)], policy="reckless"
    )
    park.run_for(14)
    before = flowing(park)
    park.run_for(45)
    assert flowing(park) == before
    assert len(park.trace()) == len(before) == 18
    assert len(park.stays) == len(cars)


def test_an_unread_master_blocks_only_its_own_line_and_only_for_the_leases():
    site = small_site(lines=(1, 1, 2))
    park = simulation_of(site, visit("A1"), visit("C1"), faults=[fault("deaf", "main:2")])
    park.run_for(30)
    assert flowing(park) == {"C1"}
    assert seen(park, "A1")["waiting_for"] == "starting_up"
    park.run_for(7)
    assert flowing(park) == {"A1", "C1"}


def test_a_master_taken_out_of_the_site_file_keeps_its_slots_for_the_leases():
    park = simulation_of(small_site(cars=1, lines=(1, 1)), visit("B1"), visit("A1", 2))
    park.run_for(5)
    park.site = replace(park.site, masters=park.site.masters[:1])
    park.start_server()
    park.run_for(10)
    park.start_server()
    park.run_for(40)
    assert flowing(park) == {"A1"}
    assert max(end for _, end in stretches(park, "B1")) < stretches(park, "A1")[0][0]


def test_two_masters_on_one_address_are_switched_by_neither_wish():
    clash = fault("same_address", "main:2", 5, other="main:1")
    cars = [visit(space) for space in ("A1", "A2", "B1", "B2")]
    park = simulation_of(small_site(cars=1, lines=(1, 1)), *cars, faults=[clash])
    park.run_for(100)
    assert peak_cars(park) == 1
    assert not flowing(park)
    assert "device_silent" in alarm_kinds(park)


def test_a_master_on_another_line_than_the_site_file_says_is_not_used():
    park = simulation_of(small_site(), visit("A1"))
    park.park.masters["main:1"].line = 2
    park.run_for(40)
    assert not flowing(park)
    [alarm] = park.controller.alarms.active.values()
    assert "set to line 2, but the site file says line 1" in alarm.problem


def test_a_slow_bus_settles_down_to_routine_polls():
    site = small_site(spaces=16, lines=(1, 2, 3) * 4)
    park = simulation_of(replace(site, buses=(replace(site.buses[0], baudrate=9600),)), visit("L9"))
    park.run_for(25)
    assert flowing(park) == {"L9"}
    assert park.controller.health.buses["main"].cycle_s < 1.55
