"""What stays booked for a charger, and for how long."""

from dataclasses import replace

import pytest

from edge.devices.ocpp.frames import time_of
from edge.errors import InputError
from edge.site.model import Bus, Master, Wallbox
from edge.site.supply import Meter
from hil.model.demand import Demand
from tests.support.chargers import (
    billed_wh,
    booked_a,
    car,
    charger_site,
    drawn_a,
    park_of,
    peak_a,
    problems,
    sent_to,
    until,
)
from tests.support.parks import START_S, alarm_kinds, fault, order, stretches
from tests.support.scripted_charger import Scripted

STOPS = {"when_silent": "stops"}


def test_profiles_are_cleared_then_the_floor_is_set_and_an_offer_has_two_periods():
    park = park_of(charger_site(lease_s=600), car("A"))
    calls = sent_to(park, "CA")
    until(park, 5)
    actions = [action for action, _ in calls if "Profile" in action or "Remote" in action]
    assert actions[:3] == ["ClearChargingProfile", "SetChargingProfile", "RemoteStartTransaction"]
    floor, offer = (p for action, p in calls if action == "SetChargingProfile")
    assert floor["connectorId"] == 0
    floor, offer = floor["csChargingProfiles"], offer["csChargingProfiles"]
    assert (floor["chargingProfilePurpose"], floor["stackLevel"]) == ("TxDefaultProfile", 0)
    assert floor["chargingSchedule"]["chargingSchedulePeriod"] == [{"startPeriod": 0, "limit": 0}]
    schedule = offer["chargingSchedule"]
    assert schedule["chargingSchedulePeriod"] == [
        {"startPeriod": 0, "limit": 16},
        {"startPeriod": 660, "limit": 0},
    ]
    assert offer["validFrom"] == schedule["startSchedule"]
    assert time_of(offer["validFrom"]) == pytest.approx(START_S - 60, abs=3)
    assert offer["transactionId"] == park.park.chargers["CA"].connectors[0].transaction.id
    assert "duration" not in schedule and "validTo" not in offer


def test_an_offer_is_renewed_after_half_its_lease_and_no_more_often():
    park = until(park_of(charger_site(lease_s=600), car("A", kwh=50)), 10)
    profiles = park.park.chargers["CA"].profiles
    before = profiles.writes
    until(park, 1000)
    assert profiles.writes - before == 3 and len(stretches(park, "A")) == 1


@pytest.mark.parametrize(("keys", "freed"), [({}, False), (STOPS, True)])
def test_the_lease_ends_the_current_but_frees_only_a_charger_that_is_known_to_stop(keys, freed):
    cut = fault("charger_cut_off", "CA", 20)
    park = until(park_of(charger_site(keys, {}), car("A"), car("B", 40), faults=[cut]), 95)
    assert drawn_a(park) == (0, 0) and booked_a(park) == (16, 0)
    until(park, 140)
    assert drawn_a(park) == (0, 16 * freed)
    assert ("16 A stay booked" in problems(park)) is not freed


def test_a_lease_is_not_believed_with_other_firmware_than_it_was_proved_with():
    site = charger_site(STOPS | {"proved_for": "chargepark rig 0"}, {})
    park = until(
        park_of(site, car("A"), car("B", 40), faults=[fault("charger_cut_off", "CA", 20)]), 10
    )
    assert "is now chargepark rig 1" in problems(park)
    assert booked_a(until(park, 300)) == (16, 0)


def test_others_are_lowered_for_a_silent_charger_that_goes_to_full_and_raised_when_it_is_back():
    site = charger_site({"when_silent": "full"}, {}, limit_a=24)
    park = park_of(site, car("B"), faults=[fault("charger_cut_off", "CA", 20, 40)])
    assert drawn_a(until(park, 19)) == (0, 16)
    assert drawn_a(until(park, 37)) == (0, 8)
    assert drawn_a(until(park, 70)) == (0, 16)


def test_a_charger_that_has_never_dialled_in_is_booked_in_full_until_it_is_declared_off():
    faults = [fault("charger_dies", "CA", 0, 200), fault("server_crashes", "", 60, 5)]
    park = until(park_of(charger_site(), car("B"), car("A", 100), faults=faults), 40)
    assert booked_a(park) == (16, 0) and "device_silent" in alarm_kinds(park)
    park.network.central.declare_switched_off("CA")
    park.network.wake()
    assert drawn_a(until(park, 50)) == (0, 16) and not alarm_kinds(park)
    assert drawn_a(until(park, 150)) == (0, 16)
    assert drawn_a(until(park, 230)) == (8, 8) and peak_a(park) == 16
    with pytest.raises(InputError, match="is connected"):
        park.network.central.declare_switched_off("CA")


@pytest.mark.parametrize("kind", ["server_crashes", "site_reloaded"])
def test_a_restart_interrupts_no_car(kind):
    park = park_of(charger_site(), car("A"), car("B"), faults=[fault(kind, "", 20, 10)])
    until(park, 100)
    assert [len(stretches(park, space)) for space in "AB"] == [1, 1] and drawn_a(park) == (8, 8)


@pytest.mark.parametrize(("keys", "free_s"), [({}, None), (STOPS, 130)])
def test_what_was_offered_stays_booked_across_two_restarts(keys, free_s):
    faults = [fault("charger_cut_off", "CA", 20)]
    faults += [fault("server_crashes", "", at_s, 1) for at_s in (21, 29)]
    park = until(park_of(charger_site(keys, {}), car("A"), car("B", 25), faults=faults), 400)
    starts_s = [start_s for start_s, _ in stretches(park, "B")]
    assert starts_s == ([pytest.approx(free_s, abs=3)] if free_s else [])


def two_cars():
    """The scripted charger has had 16 A, and is wanted at 8 A for a second car."""
    charger = Scripted(charger_site(), car("B", kwh=0, leaves_s=1), car("B", 20)).dial()
    transaction_id = charger.wait(3).charge()
    until(charger.park, 24)
    assert charger.offers_a()[-1] == 8
    return charger, transaction_id


def test_accepted_frees_nothing_until_a_newer_sample_shows_it():
    charger, transaction_id = two_cars()
    charger.sample(transaction_id, 1010, 16)
    charger.sample(transaction_id, 1001, 0, ago_s=15)
    assert drawn_a(charger.wait(2).park)[1] == 0
    charger.sample(transaction_id, 1020, 8)
    assert drawn_a(charger.wait(2).park)[1] == 8


def test_a_charger_that_accepts_and_does_not_lower_is_switched_off_with_an_alarm():
    charger, transaction_id = two_cars()
    charger.wait(10).sample(transaction_id, 1040, 16)
    assert charger.wait(1).offers_a()[-1] == 0 and booked_a(charger.park) == (16, 0)
    assert "the current has not followed" in problems(charger.park)


def test_an_offer_that_gets_no_answer_is_booked_and_an_off_does_not_wait_behind_it():
    charger = Scripted(charger_site()).dial().wait(3)
    charger.status_by_action["SetChargingProfile"] = None
    charger.status("Preparing")
    charger.start(0)
    assert charger.wait(0.2).offers_a() == [16]
    for limit_a in (12, 8, 0):
        order(charger.park, "limit", limit_a=limit_a, until="23:00")
        charger.park.step()
    assert charger.wait(1.1).offers_a() == [16, 0]
    assert booked_a(charger.wait(300).park)[0] == 16 and set(charger.offers_a()[1:]) == {0}


def test_neither_an_offer_nor_the_answer_to_a_start_goes_out_before_the_disk_has_it():
    charger = Scripted(charger_site()).dial().wait(3)
    charger.park.network.is_written = lambda ticket: False
    charger.status("Preparing")
    assert charger.start(0) is None
    assert not any(charger.wait(15).offers_a())
    assert not any("transactionId" in answer for answer in charger.answers.values())
    assert "records cannot be saved" in problems(charger.park)
    del charger.park.network.is_written
    assert charger.wait(2).offers_a()[-1] == 16
    assert any("transactionId" in answer for answer in charger.answers.values())


def test_a_running_car_keeps_its_lease_while_the_disk_is_stuck():
    park = until(park_of(charger_site(), car("A")), 10)
    park.network.is_written = lambda ticket: False
    assert drawn_a(until(park, 400)) == (16, 0)


def test_the_floor_is_never_cleared_under_a_car_and_is_set_at_each_connection():
    charger = Scripted(charger_site()).dial("Charging").wait(5)
    cleared = [payload for action, payload in charger.calls if action == "ClearChargingProfile"]
    assert sorted(payload["stackLevel"] for payload in cleared) == list(range(1, 21))
    charger.status("Available")
    assert dict(charger.wait(3).calls)["ClearChargingProfile"] == {}
    charger.calls.clear()
    charger.dial(boots=False).wait(8)
    assert charger.closed == 1 and "ClearChargingProfile" not in dict(charger.calls)
    assert dict(charger.calls)["SetChargingProfile"]["connectorId"] == 0


@pytest.mark.parametrize(
    ("off_s", "charges"), [(-25, True), (25, True), (-90, False), (3600, False)]
)
def test_a_charger_whose_clock_is_wrong_gets_no_offer(off_s, charges):
    park = until(park_of(charger_site(), car("A"), own_clock_s=off_s), 200)
    assert drawn_a(park)[0] == 16 * charges
    assert ("clock that is off" in problems(park)) is not charges


def test_with_no_lease_a_wrong_clock_does_no_harm():
    site = charger_site({"lease_form": "none"}, {})
    park = until(park_of(site, car("A"), car("B", 30), own_clock_s=-7200), 60)
    assert drawn_a(park) == (8, 8) and not alarm_kinds(park)


def test_a_charger_with_its_own_clock_charges_on_after_a_power_cut():
    park = park_of(charger_site(), car("A"), faults=[fault("power_cut", "", 20, 10)], own_clock_s=0)
    assert drawn_a(until(park, 120))[0] == 16 and not alarm_kinds(park)


def test_a_meter_is_not_doubted_for_a_car_whose_first_samples_seem_old():
    site = charger_site(
        limit_a=32,
        buses=(Bus(name="main", port="/dev/a"),),
        meter=Meter(bus="main", address=3, supply_limit_a=80, margin_a=2, fallback_limit_a=32),
    )
    park = until(park_of(site, car("A"), car("B"), own_clock_s=-5), 30)
    assert drawn_a(park) == (16, 16) and "meter_doubts/main:3" not in park.values


def test_chargers_share_a_site_with_a_master_a_wallbox_and_a_meter():
    site = charger_site(
        limit_a=40,
        buses=(Bus(name="main", port="/dev/a"),),
        masters=(Master(bus="main", address=1, line=1, spaces=("M",)),),
        wallboxes=(Wallbox(bus="main", address=2, lines=(1, 2, 3), space="W"),),
        meter=Meter(bus="main", address=3, supply_limit_a=50, margin_a=2, fallback_limit_a=6),
    )
    cars = [car(space, kwh=2) for space in "ABW"] + [replace(car("M", kwh=2), phases=1)]
    park = park_of(site, *cars)
    park.park.building.follow([Demand(START_S, (5, 5, 5)), Demand(START_S + 200, (20, 5, 5))])
    assert sum(drawn_a(until(park, 190))) == 40
    assert sum(drawn_a(until(park, 215))) <= 28
    park.run()
    assert [billed_wh(park, s) for s in "ABWM"] == [[pytest.approx(2000, abs=1)]] * 4
    assert peak_a(park) <= 40 and not alarm_kinds(park)
