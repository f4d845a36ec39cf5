"""Counters that fall, blip, leap or are replaced bill nothing false, with the daemon up or down."""

from dataclasses import replace

import pytest

from hil.model.small_site import small_site
from tests.support.mixed import mixed_site
from tests.support.parks import KW, START_S, alarm_kinds, fault, simulation_of, visit

HOUR_S = 3600
SPACES = ["A1", "W1"]
# What flows while three readings are taken.
UNREAD_WH = 5


def played(*cars, faults, hours):
    park = simulation_of(mixed_site(boxes=1), *cars, faults=faults)
    for outlet in park.park.outlets.values():
        outlet.miscounted_wh = 41_000
    park.run(START_S + hours * HOUR_S)
    park.controller.books.checkpoint()
    park.step()
    return park


def total(park, name):
    return sum(getattr(stay, name) for stay in park.stays.values())


def flowed_wh(park):
    return sum(outlet.energy_wh for outlet in park.park.outlets.values())


def polled_until(time_s):
    """A fault that changes nothing, but that no poll is left out for in the minute before."""
    return fault("readings_jitter", "", time_s - 59, 59)


def test_a_power_cut_that_rolls_a_wallbox_back_bills_what_flowed_also_after_a_reload():
    faults = [fault("power_cut", "", HOUR_S + 600, 60), fault("site_reloaded", "", 2 * HOUR_S, 1)]
    cars = visit("W1", leaves_s=HOUR_S + 60), visit("W1", HOUR_S + 500, needs_s=50)
    park = played(*cars, faults=faults, hours=3)
    assert total(park, "delivered_wh") == pytest.approx(flowed_wh(park), abs=2)
    assert total(park, "doubtful_wh") == 0 and "energy_in_doubt" not in alarm_kinds(park)


def test_a_power_cut_during_a_charge_at_a_wallbox_loses_a_minute_at_most():
    faults = [polled_until(1000), fault("power_cut", "", 1000, 60)]
    park = played(visit("W1"), faults=faults, hours=2)
    assert flowed_wh(park) - 62 * KW / 3.6 <= total(park, "delivered_wh") <= flowed_wh(park)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("at_s", [600, HOUR_S + 600, 3 * HOUR_S], ids=["charging", "full", "empty"])
@pytest.mark.parametrize("for_s", [1, 30])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_counter_that_reads_zero_for_a_while_bills_nothing_false(space, at_s, for_s, restarts):
    faults = [fault("counter_blips", space, at_s, for_s)]
    faults += [fault("site_reloaded", "", at_s + for_s / 2, HOUR_S)] * restarts
    cars = visit(space, leaves_s=2 * HOUR_S), visit(space, 4 * HOUR_S, needs_s=60)
    park = played(*cars, faults=faults, hours=5)
    lost_wh = flowed_wh(park) - total(park, "delivered_wh")
    assert -1 <= lost_wh <= 2
    assert not (total(park, "doubtful_wh") or alarm_kinds(park))


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("at_s", [600, 13 * HOUR_S], ids=["charging", "full"])
@pytest.mark.parametrize("is_down", [False, True])
def test_a_leap_is_set_aside_and_shown(space, at_s, is_down):
    faults = [fault("counter_leaps", space, at_s, energy_kwh=30)]
    faults += [
        fault("site_reloaded", "", at_s - 6, 0),
        fault("server_crashes", "", at_s - 5, 8),
    ] * is_down
    park = played(visit(space), faults=faults, hours=14)
    lost_wh = flowed_wh(park) - total(park, "delivered_wh")
    assert 0 <= lost_wh <= UNREAD_WH + 10 * is_down
    assert total(park, "doubtful_wh") == pytest.approx(30_000 + lost_wh, abs=2)
    assert alarm_kinds(park) == {"energy_in_doubt"}


@pytest.mark.parametrize("space", SPACES)
def test_a_leap_while_the_daemon_is_down_for_a_night_is_set_aside(space):
    faults = [
        fault("server_crashes", "", 2 * HOUR_S, 12 * HOUR_S),
        fault("counter_leaps", space, 5 * HOUR_S, energy_kwh=8),
    ]
    park = played(visit(space), faults=faults, hours=15)
    assert total(park, "delivered_wh") == pytest.approx(flowed_wh(park), abs=1)
    assert total(park, "doubtful_wh") == 8000


@pytest.mark.parametrize("space", SPACES)
def test_billing_goes_on_after_a_fall(space):
    park = played(visit(space), faults=[fault("counter_falls", space, 600, energy_kwh=7)], hours=2)
    assert 0 <= flowed_wh(park) - total(park, "delivered_wh") <= UNREAD_WH
    assert total(park, "doubtful_wh") == 0


def test_a_master_that_is_replaced_by_one_with_other_counts_bills_only_what_flows():
    park = simulation_of(small_site(lines=(1,)), visit("A1", needs_s=600))
    park.run_for(100)
    master = park.park.masters["main:1"]
    master.halt()
    park.run_for(60)
    master.serial += 1
    park.park.outlets["A1"].miscounted_wh = 23_000
    for slave in master.slaves:
        slave.boots += 40
        slave.boot()
    master.boot()
    park.run()
    park.controller.books.checkpoint()
    park.step()
    [stay] = park.stays.values()
    assert 0 <= flowed_wh(park) - stay.delivered_wh <= UNREAD_WH


@pytest.mark.parametrize("space", SPACES)
def test_a_car_that_charges_slowly_is_billed_in_full(space):
    park = played(replace(visit(space, needs_s=1800), max_a=1.5), faults=[], hours=8)
    assert park.park.is_done
    assert total(park, "delivered_wh") == pytest.approx(flowed_wh(park), abs=1)
