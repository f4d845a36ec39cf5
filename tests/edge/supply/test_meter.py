from dataclasses import replace
from math import nan

import pytest

from edge.control.view import describe
from hil.devices.meter import AMPERES, VOLTS, WATTS
from hil.model.small_site import small_site
from hil.referee.supply import supply_overloads
from tests.support.mixed import METER, mixed_site, on_line_1, play
from tests.support.parks import START_S, alarm_kinds, fault, flowing, stretches, visit

CYCLE_S = 0.5


def street(*steps, faults=(), cars=8, needs_s=36_000):
    """Eight cars on line 1, under a supply that leaves 96 A for them and the building."""
    site = small_site(cars=cars, gap=8, spaces=8, meter=METER)
    visits = [visit(f"A{n}", needs_s=needs_s * n) for n in range(1, 9)]
    return play(site, *visits, demands=on_line_1(*steps), faults=faults)


def overloads(simulation, *steps):
    found = supply_overloads(simulation.site, 100, on_line_1(*steps), simulation.flows())
    return [(start_s - START_S, end_s - START_S) for _, start_s, end_s in found]


@pytest.mark.parametrize(
    ("building_a", "cars"), [(0, 6), (16, 5), (17, 4), (81, 0), (140, 0), (-20, 7), (-90, 8)]
)
def test_cars_get_what_the_building_leaves_free(building_a, cars):
    simulation = street((0, building_a))
    simulation.run_for(10)
    assert len(flowing(simulation)) == cars and not alarm_kinds(simulation)


def test_a_jump_is_shed_within_two_cycles_and_restored_slowly():
    steps = (0, 10), (100, 60), (200, 10)
    simulation = street(*steps)
    simulation.run(START_S + 1000)
    ((start_s, end_s),) = overloads(simulation, *steps)
    assert start_s == 100 and end_s < 100 + 2 * CYCLE_S
    restarts_s = [stretch.start_s - START_S for stretch in simulation.trace()[5:]]
    assert restarts_s == pytest.approx([500, 530, 560], abs=2)


@pytest.mark.parametrize(("low_a", "high_a", "period_s"), [(15, 17, 700), (5, 30, 120)])
def test_a_load_that_keeps_crossing_a_threshold_stops_one_car_once(low_a, high_a, period_s):
    steps = [(n * period_s, high_a if n % 2 else low_a) for n in range(20)]
    simulation = street(*steps)
    simulation.run(START_S + 19 * period_s)
    assert len(simulation.trace()) == 5 and len(flowing(simulation)) == 4


def test_cars_that_start_and_stop_are_not_taken_for_the_building_by_a_meter_that_lags():
    simulation = street((0, 30), needs_s=20)
    history = []

    def lag(values):
        history.append(values)
        return history[-3:][0]

    simulation.park.meter.mischief.append(lag)
    simulation.run_for(250)
    assert simulation.park.is_done and len(simulation.trace()) == 8
    assert simulation.controller.limits_a[0] == 64


def test_a_granted_car_that_does_not_draw_hides_no_rise():
    steps = (0, 10), (5, 26)
    simulation = street(*steps, faults=[fault("car_starts_slowly", "A1", delay_s=25)])
    simulation.run_for(60)
    assert overloads(simulation, *steps) == [] and len(flowing(simulation)) == 4


def test_a_restart_stops_nobody():
    simulation = street((0, 10), faults=[fault("server_crashes", at_s=20, for_s=5)])
    simulation.run_for(60)
    assert len(simulation.trace()) == len(flowing(simulation)) == 5


def freeze(meter):
    values = meter.measure()
    meter.mischief.append(lambda _: values)


@pytest.mark.parametrize(
    ("spoil", "within_s"),
    [
        (lambda meter: setattr(meter, "running", False), 12),
        (freeze, 22),
        (lambda meter: meter.mischief.append(lambda v: v | {AMPERES: nan}), 1),
        (lambda meter: meter.mischief.append(lambda v: v | {WATTS: -1e9}), 1),
        (lambda meter: meter.mischief.append(lambda v: v | {VOLTS + 2: 0}), 1),
        (lambda meter: meter.mischief.append(lambda v: v | {AMPERES: 5000}), 1),
        (lambda meter: meter.mischief.append(lambda v: v | {AMPERES: 110, WATTS: -25e3}), 1),
    ],
)
def test_a_meters_last_value_is_not_trusted_for_long(spoil, within_s):
    simulation = street((0, 10))
    simulation.run_for(10)
    meter = simulation.park.meter
    spoil(meter)
    simulation.run_for(within_s)
    assert len(flowing(simulation)) == 1 and alarm_kinds(simulation) == {"meter_untrusted"}
    assert not describe(simulation.controller, simulation.timeline.now())["meter"]["believed"]
    meter.running, meter.mischief = True, []
    simulation.run_for(4)
    simulation.run(START_S + 500)
    assert len(flowing(simulation)) == 5 and not alarm_kinds(simulation)


def test_a_meter_that_is_dead_from_the_start_allows_only_the_fallback():
    simulation = street((0, 10))
    simulation.park.meter.running = False
    simulation.run_for(30)
    assert len(simulation.trace()) == len(flowing(simulation)) == 1


def test_the_planner_and_the_view_see_the_limit_and_its_return():
    simulation = street((0, 70), (20, 40))
    simulation.run_for(30)
    controller, now = simulation.controller, simulation.timeline.now()
    room = controller.snapshot(now).room[0]
    assert [step.cars for step in room] == [1, 2, 3]
    assert room[1].from_s - START_S == pytest.approx(320, abs=1)
    assert describe(controller, now)["meter"]["lines"][0] == {
        "line": 1,
        "supply_a": 56,
        "building_a": 40,
        "limit_a": 16,
        "limit_cars": 1,
    }


def test_lines_stay_balanced_under_a_falling_limit():
    site = replace(small_site(cars=4, gap=1), meter=METER)
    visits = [visit(space, needs_s=3600 - 100 * int(space[1])) for space in site.points]
    simulation = play(site, *visits, demands=on_line_1((50, 90)))
    simulation.run_for(49)
    assert len(flowing(simulation)) >= 9
    simulation.run_for(11)
    assert sorted(space[0] for space in flowing(simulation)) == ["B", "C"]
    assert all(end_s < 51 for n in "1234" for _, end_s in stretches(simulation, f"A{n}"))


def test_a_replay_that_skips_polls_does_not_take_a_finished_car_for_room():
    simulation = street((0, 30), needs_s=400)
    simulation.run()
    assert simulation.park.is_done and overloads(simulation, (0, 30)) == []


def test_a_car_at_a_box_that_could_not_be_read_at_first_is_not_kept_as_the_buildings_load():
    site = mixed_site(boxes=1, meter=replace(METER, supply_limit_a=50, margin_a=2))
    faults = [fault("server_crashes", "", 30, 1), fault("deaf", "main:11", 30, 9)]
    simulation = play(site, visit("W1"), demands=on_line_1((0, 30)), faults=faults)
    simulation.run_for(60)
    assert simulation.controller.limits_a[0] == 16
