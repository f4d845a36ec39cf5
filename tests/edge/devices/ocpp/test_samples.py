"""Samples that tell only a part of the current, and chargers that send none while suspended."""

from dataclasses import replace

import pytest

from edge.devices.ocpp.currents import Currents
from edge.devices.ocpp.samples import read_samples
from hil.model.habits import Habits
from tests.support.chargers import (
    billed_wh,
    booked_a,
    car,
    charger_site,
    drawn_a,
    give_quirks,
    park_of,
    peak_a,
    problems,
    until,
)
from tests.support.parks import alarm_kinds, order, stretches
from tests.support.scripted_charger import Scripted

BIG = {"max_current_a": 32}
SHAPES = ["gives_power_only", "splits_samples", "gives_first_phase_only"]
QUIET = {"is_quiet_while_suspended": True, "refuses_triggers": True}


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_lowering_that_is_accepted_and_ignored_frees_nothing(shape, phases):
    cars = car("A", phases=phases), car("B", 60)
    park = until(park_of(charger_site(limit_a=22, lease_s=600), *cars, **{shape: True}), 59)
    give_quirks(park, discards_offers=True)
    order(until(park, 61), "priority", space="B")
    assert drawn_a(until(park, 200)) == (16, 6) and peak_a(park) == 22
    assert "went on charging" in problems(park)


@pytest.mark.parametrize("phases", [1, 2, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_slow_car_is_waited_for_and_then_makes_room_with_no_pause(shape, phases):
    slow = replace(car("A", phases=phases), habits=Habits(follow_delay_s=4.8))
    park = until(park_of(charger_site(), slow, car("B", 60), **{shape: True}), 75)
    assert drawn_a(park) == (8, 8) and peak_a(park) == 16
    assert len(stretches(park, "A")) == 1 and not alarm_kinds(park)


def test_a_power_that_could_be_that_of_fewer_lines_costs_one_pause():
    cars = replace(car("A"), max_a=16), replace(car("B", 20), max_a=32)
    park = park_of(charger_site(BIG, BIG, limit_a=28), *cars, gives_power_only=True)
    assert booked_a(until(park, 31)) == (28, 0)
    assert drawn_a(until(park, 200)) == (14, 14) and peak_a(park) == 28
    assert len(stretches(park, "A")) == 2 and not alarm_kinds(park)


def read(*messages, booked_a=16, lowered_from=99):
    """The currents after each message, or None where it makes no reading."""
    currents, readings = Currents(charger_site().points["A"]), []
    for time_s, values in enumerate(messages):
        (sample,) = read_samples([{"sampledValue": values}])
        is_new = currents.note(sample, 230, time_s, booked_a, is_lowered=time_s >= lowered_from)
        readings.append(currents.on_terminals_a if is_new else None)
    return readings


def amperes(value, phase):
    return [{"value": value, "measurand": "Current.Import", "phase": phase}]


def watts(on_one_a, phase=""):
    return [{"value": on_one_a * 230, "measurand": "Power.Active.Import", "phase": phase}]


@pytest.mark.parametrize("value_of", [amperes, watts])
def test_phases_that_come_one_by_one_make_one_reading(value_of):
    burst = [value_of(16, "L1"), value_of(0, "L2"), value_of(0, "L3")]
    assert read(*burst, *burst) == [None, None, (16, 0, 0)] * 2


def test_idle_phases_never_make_a_reading_without_the_first():
    idle = [amperes(0, "L3"), amperes(0, "L2")]
    readings = read(*idle, amperes(16, "L1"), *idle, *idle, *idle, amperes(16, "L1"), *idle)
    assert set(readings) == {None, (16, 0, 0)}


def test_a_phase_that_is_never_told_counts_as_the_highest():
    assert read(amperes(9, "L1"), amperes(9, "L1")) == [None, (9, 9, 9)]


def test_a_neutral_or_a_power_in_a_message_of_its_own_does_not_replace_the_lines():
    lines = amperes(16, "L1") + amperes(16, "L2") + amperes(16, "L3")
    assert read(lines, amperes(0, "N"), watts(0)) == [(16, 16, 16), None, None]
    assert read(lines, *[watts(6)] * 21)[-1] == (6, 6, 6)


@pytest.mark.parametrize(
    ("powers_a", "lowered_from", "top_a"),
    [
        ([16, 16], 1, 16),
        ([32, 18], 1, 9),
        ([48, 18], 1, 6),
        # The car has given up two lines before it is lowered.
        ([48, 16, 16], 2, 16),
        # A high voltage is no second line, and a car that tapers is no overdraw.
        ([17.6, 17.6], 1, 16),
        ([48, 19], 99, 16),
    ],
)
def test_a_power_counts_for_the_most_that_one_line_can_carry(powers_a, lowered_from, top_a):
    assert max(read(*map(watts, powers_a), lowered_from=lowered_from)[-1]) == top_a


def test_a_full_car_makes_room_at_a_charger_that_sends_no_samples_while_suspended():
    park = park_of(charger_site(lease_s=600), car("A", kwh=0.1), car("B", 45, kwh=20), **QUIET)
    assert drawn_a(until(park, 80)) == drawn_a(until(park, 600)) == (0, 16)
    assert not alarm_kinds(park)


def test_the_energy_after_the_last_sample_is_billed_when_the_car_leaves_much_later():
    park = park_of(charger_site(), car("A", kwh=1, leaves_s=1500), fixed_sample_s=60, **QUIET)
    park.park.chargers["CA"].omits_repeats = False
    assert billed_wh(until(park, 1400), "A")[0] < 950
    assert billed_wh(until(park, 1520), "A") == [1000] and not alarm_kinds(park)


def test_an_off_is_believed_from_the_status_after_half_a_minute_with_no_sample():
    park = until(park_of(charger_site(), car("A"), car("B", 40), policy="fcfs", **QUIET), 45)
    order(park, "stop", space="A")
    assert booked_a(until(park, 74)) == (16, 0)
    assert drawn_a(until(park, 80)) == (0, 16) and not alarm_kinds(park)


def test_a_status_from_an_earlier_connection_frees_nothing():
    charger = Scripted(charger_site()).dial()
    charger.charge()
    charger.status("SuspendedEV")
    charger.hang_up()
    order(charger.dial(status=None, boots=False).park, "stop", space="A")
    assert booked_a(charger.wait(100).park)[0] == 16
    assert "sends no new samples at A" in problems(charger.park)
    charger.status("SuspendedEVSE")
    assert booked_a(charger.wait(1).park)[0] == 0 and "samples" not in problems(charger.park)
