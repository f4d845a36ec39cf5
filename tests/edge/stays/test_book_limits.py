"""How much the stored stays can miss, and how much they can be made to believe.

Nothing here asks for a checkpoint: each car leaves, and its stay is read as it was stored.
"""

import pytest

from firmware_protocol.registers import COUNTER_WRAP_WH
from hil.model.small_site import small_site
from tests.support.parks import KW, START_S, fault, simulation_of, visit

FIVE_MINUTES_WH = 300 * KW / 3.6


def billed_and_drawn_wh(park):
    [stay] = park.stays.values()
    assert stay.departure_s is not None
    return stay.delivered_wh, park.park.outlets[stay.space].energy_wh


@pytest.mark.parametrize("crash_s", [620, 750, 880])
def test_a_crash_that_takes_the_counter_with_it_loses_at_most_five_minutes_of_energy(crash_s):
    faults = [fault("server_crashes", "", crash_s, 5), fault("counter_resets", "A1", crash_s + 1)]
    car = visit("A1", leaves_s=crash_s + 20)
    park = simulation_of(small_site(lines=(1,)), car, faults=faults)
    park.run_for(crash_s + 25)
    billed_wh, drawn_wh = billed_and_drawn_wh(park)
    assert drawn_wh - FIVE_MINUTES_WH <= billed_wh <= drawn_wh


def test_a_crash_loses_no_energy_of_a_charge_that_has_taken_the_counter_all_the_way_round():
    hour_s = 3600
    car = visit("A1", needs_s=20 * hour_s, leaves_s=21 * hour_s)
    crash = fault("server_crashes", at_s=19 * hour_s, for_s=5)
    park = simulation_of(small_site(), car, faults=[crash])
    park.run(START_S + 22 * hour_s)
    billed_wh, drawn_wh = billed_and_drawn_wh(park)
    assert drawn_wh > COUNTER_WRAP_WH
    assert billed_wh == pytest.approx(drawn_wh, abs=1)


@pytest.mark.parametrize("leap_wh", [150, 1000, 5000])
def test_a_counter_that_leaps_by_a_few_minutes_of_charging_or_more_bills_nothing_false(leap_wh):
    park = simulation_of(small_site(), visit("A1", leaves_s=20))
    park.run_for(10)
    park.park.masters["main:1"].slaves[0]._zeros_wh[0] -= leap_wh
    park.run_for(15)
    billed_wh, drawn_wh = billed_and_drawn_wh(park)
    assert billed_wh == pytest.approx(drawn_wh, abs=2)
