"""Profiles that another back end has left, and offs that are accepted and not kept."""

import pytest

from hil.devices.charger.profiles import DEFAULT, TRANSACTION
from tests.support.chargers import (
    booked_a,
    car,
    charger_site,
    drawn_a,
    give_quirks,
    park_of,
    peak_a,
    problems,
    sent_to,
    until,
)
from tests.support.parks import alarm_kinds, fault, order
from tests.support.scripted_charger import Scripted

TWIN = {"spaces": ("A", "A2")}


def migrated(keys, connector, level, *faults, **quirks):
    """It joins with a car charging at A. A second car comes while it is cut off."""
    site = charger_site(TWIN | keys, {"max_current_a": 32}, limit_a=32, lease_s=600)
    cars = car("A", kwh=50), car("B", 20, kwh=50), car("A2", 150)
    faults = [fault("charger_cut_off", "CA", 0, 5), fault("charger_cut_off", "CA", 120), *faults]
    park = park_of(site, *cars, faults=faults, starts_by_itself=True, **quirks)
    charger = until(park, 2).park.chargers["CA"]
    charger.is_commissioned = True
    charger.keep_foreign(DEFAULT, connector, level, 16)
    assert drawn_a(park)[0] == 16
    return park


@pytest.mark.parametrize("quirks", [{}, {"clears_all_profiles": True}], ids=str)
@pytest.mark.parametrize("keys", [{}, {"profile": "default"}], ids=str)
@pytest.mark.parametrize(("connector", "level"), [(0, 0), (2, 0), (0, 1), (2, 8)])
def test_a_foreign_default_is_cleared_under_a_car(connector, level, keys, quirks):
    park = until(migrated(keys, connector, level, **quirks), 119)
    assert drawn_a(park) == (16, 0, 16) and not alarm_kinds(park)
    assert drawn_a(until(park, 200)) == (16, 0, 16) and peak_a(park) == 32


def test_until_it_is_cleared_every_connector_is_booked_in_full_also_after_a_restart():
    crash = fault("server_crashes", "", 130, 5)
    park = until(migrated({}, 0, 1, crash, refuses_to_clear_levels=True), 119)
    assert booked_a(park) == (16, 16, 0) and "will not clear" in problems(park)
    assert booked_a(until(park, 200)) == (16, 16, 0) and drawn_a(park)[1] == 16


def test_one_that_clears_no_level_is_cleared_once_its_cars_have_left():
    cars = car("A", leaves_s=100), car("A", 120)
    quirks = {"starts_by_itself": True, "refuses_to_clear_levels": True}
    park = park_of(charger_site(), *cars, faults=[fault("charger_cut_off", "CA", 0, 5)], **quirks)
    until(park, 2).park.chargers["CA"].keep_foreign(DEFAULT, 0, 1, 10)
    assert alarm_kinds(until(park, 90)) == {"charger_unlimited"}
    assert drawn_a(until(park, 130)) == (16, 0) and not alarm_kinds(park)


def test_a_clearing_that_gets_no_answer_does_not_count():
    charger = Scripted(charger_site())
    charger.status_by_action["ClearChargingProfile"] = None
    assert booked_a(charger.dial().wait(60).park)[0] == 16
    del charger.status_by_action["ClearChargingProfile"]
    assert booked_a(charger.wait(150).park)[0] == 0


def test_a_foreign_profile_that_outranks_an_off_is_cleared_and_is_no_weld():
    cars = car("A", leaves_s=150), car("A", 170)
    park = until(park_of(charger_site(lease_s=600), *cars), 20)
    park.park.chargers["CA"].keep_foreign(TRANSACTION, 1, 3, 16)
    order(park, "stop", space="A")
    assert drawn_a(until(park, 29))[0] == booked_a(park)[0] == 16
    assert drawn_a(until(park, 35))[0] == 0
    assert booked_a(until(park, 140))[0] == 0 and not alarm_kinds(park)
    order(until(park, 160), "release", space="A")
    assert drawn_a(until(park, 180))[0] == 16


@pytest.mark.parametrize("keys", [{}, {"profile": "default"}], ids=str)
def test_an_ignored_off_stays_booked_until_the_next_car_shows_that_offs_are_kept(keys):
    cars = car("A", leaves_s=150), car("B", 60), car("A", 300)
    crash = fault("server_crashes", "", 200, 5)
    park = until(park_of(charger_site(keys, {}, lease_s=600), *cars, faults=[crash]), 50)
    assert drawn_a(park) == (16, 0)
    give_quirks(park, discards_offers=True)
    calls = sent_to(park, "CA")
    for time_s in (140, 190, 290):
        assert booked_a(until(park, time_s)) == (16, 0)
        assert alarm_kinds(park) == {"charger_trouble"} and "went on charging" in problems(park)
    assert [action for action, _ in calls].count("ClearChargingProfile") == 8 + len(keys)
    give_quirks(park, discards_offers=False)
    assert drawn_a(until(park, 400)) == (8, 8) and peak_a(park) == 16 and not alarm_kinds(park)


def test_current_at_a_charger_that_says_it_has_stopped_is_a_weld():
    park = until(park_of(charger_site(), car("A"), faults=[fault("welded", "A", 10)]), 20)
    order(park, "stop", space="A")
    assert "welded_relay" in alarm_kinds(until(park, 100))
