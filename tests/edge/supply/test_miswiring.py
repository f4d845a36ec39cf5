"""Rule 8: a meter must see the cars."""

from dataclasses import replace
from math import nan, sin, tau

import pytest

from hil.devices.meter import AMPERES, WATTS
from hil.model.demand import Demand
from hil.model.small_site import small_site
from hil.referee.supply import supply_overloads
from tests.support.garage import ROTATED, car, drawn_a, garage
from tests.support.mixed import METER, mixed_site, on_line_1, play
from tests.support.parks import START_S, alarm_kinds, fault, flowing, order, visit

BUILDING = on_line_1((0, 60))
MISWIRINGS = pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("meter_rotated", "shows the cars of line 1 on line 3, so its phases are mixed up"),
        ("meter_reversed", "as if it were connected backwards"),
        ("meter_blind", "does not show the cars of line 1 at all"),
        ("meter_halves", "ratio may be set wrongly"),
    ],
)


def street(*faults, demands=BUILDING, at_s=0, meter=METER):
    """Six cars on line 1, where the building leaves room for two."""
    site = small_site(cars=6, gap=6, spaces=6, meter=meter)
    visits = [visit(f"A{n}", at_s * (n > 1), needs_s=1500 * n) for n in range(1, 7)]
    return play(site, *visits, faults=faults, demands=demands)


def overloads(park, demands=BUILDING):
    found = supply_overloads(park.site, 100, demands, park.flows())
    return [(start_s - START_S, end_s - START_S) for _, start_s, end_s in found]


def problem(park):
    [alarm] = park.controller.alarms.active.values()
    assert alarm.kind == "meter_untrusted"
    return alarm.problem


@MISWIRINGS
def test_a_miswired_meter_overloads_the_supply_once_at_most_and_the_alarm_names_it(kind, words):
    park = street(fault(kind, METER.name))
    park.run(START_S + 20)
    assert words in problem(park) and len(flowing(park)) == 1
    park.run(START_S + 4 * 3600)
    assert words in problem(park)
    assert len(overloads(park)) <= 1 and all(end_s < 15 for _, end_s in overloads(park))


@MISWIRINGS
def test_it_is_still_not_believed_after_a_restart(kind, words):
    park = street(fault(kind, METER.name), fault("power_cut", "", 100, 10))
    park.run(START_S + 1000)
    assert words in problem(park) and all(end_s < 15 for _, end_s in overloads(park))


@MISWIRINGS
def test_it_is_believed_again_once_it_shows_a_step_rightly(kind, words):
    park = street(fault(kind, METER.name, 0, 100))
    park.run(START_S + 999)
    assert words in problem(park)
    order(park, "limit", limit_a=0, until="18:18")
    park.run(START_S + 1500)
    assert not alarm_kinds(park) and len(flowing(park)) == 2


def test_a_repaired_meter_is_tested_again_by_itself_within_the_hour():
    park = street(fault("meter_blind", METER.name, 0, 100))
    park.run(START_S + 3500)
    assert alarm_kinds(park)
    park.run_for(700)
    assert not alarm_kinds(park) and len(flowing(park)) == 2


@pytest.mark.parametrize("amperes_a_second", [0.15, 0.3, 1])
def test_a_blind_meter_is_found_by_a_car_that_ramps_up_gently(amperes_a_second):
    site = garage(ROTATED[0], meter=replace(METER, fallback_limit_a=8))
    park = play(site, car("W1", max_a=1), faults=[fault("meter_blind", METER.name)])
    outlet = park.park.outlets["W1"]
    for second in range(120):
        park.run_for(1)
        outlet.car.visit = replace(outlet.car.visit, max_a=1 + amperes_a_second * second)
        outlet.update()
    park.run_for(30)
    assert "does not show the cars" in problem(park)


@pytest.mark.parametrize("phase_s", range(0, 57, 8))
def test_a_sound_meter_is_believed_while_solar_power_comes_and_goes(phase_s):
    swings = [
        Demand(START_S + s / 2, (12 * sin((s / 2 + phase_s) * tau / 57) - 12,) * 3)
        for s in range(900)
    ]
    site = garage(*ROTATED, limit_a=48, meter=METER)
    cars = (
        car("W1", 20, leaves_s=300),
        car("W2", 75, max_a=6, leaves_s=340),
        car("W3", 140, max_a=8),
    )
    park = play(site, *cars, demands=swings)
    records = []
    park.on_record = records.append
    park.run_for(400)
    assert not [record for record in records if hasattr(record, "remedy")]


def test_after_a_crash_cars_that_are_stopping_are_not_taken_for_the_building():
    site = garage(*ROTATED[:2], meter=replace(METER, supply_limit_a=50))
    crash = fault("server_crashes", "", 200, 1)
    park = play(site, car("W1"), car("W2"), faults=[crash], demands=on_line_1((0, 10)))
    history = []

    def lag(values):
        history.append((park.timeline.mono_s, values))
        return next(old for at_s, old in history if at_s >= park.timeline.mono_s - 1.9)

    park.park.meter.mischief.append(lag)
    park.run_for(220)
    assert drawn_a(park) == {"W1": 16, "W2": 16}


def test_with_no_car_on_the_fallback_limit_a_restart_gives_it_another_chance():
    faults = fault("meter_blind", METER.name, 0, 100), fault("server_crashes", "", 200, 1)
    park = street(*faults, meter=replace(METER, fallback_limit_a=0))
    park.run(START_S + 199)
    assert not flowing(park)
    park.run(START_S + 300)
    assert not alarm_kinds(park) and len(flowing(park)) == 2


def test_a_step_on_all_three_lines_does_not_clear_mixed_up_phases():
    site = garage(*ROTATED[:2], limit_a=48, meter=replace(METER, fallback_limit_a=10))
    cars = car("W1", phases=1, leaves_s=100), car("W2", 200)
    park = play(site, *cars, faults=[fault("meter_rotated", METER.name)])
    park.run(START_S + 1000)
    assert "mixed up" in problem(park)


@pytest.mark.parametrize("stray", [{AMPERES: nan}, {AMPERES: 300, WATTS: 69_000}, {WATTS: -1e9}])
@pytest.mark.parametrize("at_s", [3, 5, 30])
def test_one_stray_reading_pauses_no_car(stray, at_s):
    park = street(demands=on_line_1((0, 10)))
    park.run_for(at_s)
    strays = [stray]
    park.park.meter.mischief.append(lambda values: values | (strays.pop() if strays else {}))
    records = []
    park.on_record = records.append
    park.run_for(60)
    assert not strays and len(park.trace()) == len(flowing(park)) == 5
    assert not [record for record in records if hasattr(record, "remedy")]


def test_a_step_that_the_building_hides_is_tested_again_and_raises_no_alarm():
    park = street(demands=on_line_1((0, 40)), at_s=50)
    park.run_for(49)
    second = park.park.outlets["A2"]
    notice = second.on_change

    def hide_it():
        if second.flowing and park.park.building.currents_a[0] == 40:
            park.park.building.draw((8.0, 0.0, 0.0))
        notice()

    second.on_change = hide_it
    park.run_for(60)
    assert park.park.building.currents_a[0] == 8
    assert not alarm_kinds(park) and len(flowing(park)) == 3 and len(park.trace()) <= 4


@pytest.mark.parametrize("jump_after_s", [0.1, 0.4, 0.8, 1.2])
def test_a_jump_during_a_hand_over_between_wallboxes_is_mended_within_ten_seconds(jump_after_s):
    meter = replace(METER, supply_limit_a=66, margin_a=2)
    cars = [visit("A1", needs_s=10), visit("A2", needs_s=10), visit("W1", 5), visit("W2", 5)]
    park = play(mixed_site(cars=3, meter=meter), *cars, demands=on_line_1((0, 20)))
    while not flowing(park):
        park.turn()
    while flowing(park):
        park.turn()
    park.run_for(jump_after_s)
    demands = [*on_line_1((0, 20)), Demand(park.timeline.site_s, (42.0, 0.0, 0.0))]
    park.park.building.draw(demands[-1].currents_a)
    park.run_for(30)
    found = supply_overloads(park.site, 66, demands, park.flows())
    assert all(end_s - demands[-1].time_s < 10 for *_, end_s in found)
    assert len(flowing(park)) == 1
