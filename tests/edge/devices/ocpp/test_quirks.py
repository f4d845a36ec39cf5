"""Each quirk that docs/chargers.md calls supported, on the rig's charger."""

import pytest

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
from tests.support.parks import alarm_kinds, fault, stretches

DEFAULT = {"profile": "default"}
# The quirks, and the keys that they need.
TOLERATED = [
    ({}, {}),
    ({}, DEFAULT),
    ({"reboots_offline": True}, {}),
    ({"takes_first_period_only": True}, {"lease_form": "duration"}),
    ({"refuses_higher_levels": True}, {}),
    ({"takes_watts_only": True}, {"lines": (1,)}),
    ({"ends_transactions_at_zero": True}, DEFAULT),
    ({"refuses_connector_0": True}, {}),
    ({"applies_after_s": 30}, {"applies_within_s": 30}),
    ({"starts_once_a_plug_in": True}, {}),
    ({"starts_by_itself": True}, {}),
    ({"reboots_on_many_measurands": True}, {}),
    ({"redials_after_s": 100}, {}),
    ({"cuts_answers_off": True}, {}),
    ({"sends_twice": True}, {}),
    ({"transaction_id": -1}, {}),
    ({"transaction_id": 2**63 - 1}, {}),
    ({"names_ended_transaction": True}, {}),
    ({"counts_from_zero": True}, {}),
    ({"labels_kwh_as_wh": True}, {}),
    ({"labels_kwh_as_wh": True, "counts_from_zero": True}, {"energy_unit": "kWh"}),
    ({"fixed_sample_s": 300}, {}),
    ({"fixed_sample_s": 30, "refuses_triggers": True}, {}),
    ({"gives_current_on_neutral": True}, {}),
    ({"gives_power_only": True}, {}),
    ({"sums_currents": True}, {"sums_currents": True}),
    ({"splits_samples": True}, {}),
    ({"gives_first_phase_only": True}, {}),
    ({"is_quiet_while_suspended": True}, {}),
    ({"is_quiet_while_suspended": True, "refuses_triggers": True}, {}),
    ({"omits_current_while_suspended": True}, {}),
    ({"clears_all_profiles": True}, {}),
    ({"needs_fraction_of_second": True}, {}),
    ({"hands_in_queue_after_s": 45}, {}),
]


@pytest.mark.parametrize(("quirks", "keys"), TOLERATED, ids=str)
def test_three_cars_share_16_a_through_a_cut_and_a_restart_and_are_billed(quirks, keys):
    cars = car("A", kwh=1, leaves_s=2000), car("B", 100, kwh=3), car("A", 2100, kwh=1.5)
    faults = [fault("charger_cut_off", "CA", 300, 100), fault("server_crashes", "", 2200, 20)]
    park = park_of(charger_site(keys, {}, lease_s=120), *cars, faults=faults, **quirks)
    park.run()
    park.run_for(70)
    assert billed_wh(park, "A") == pytest.approx([1000, 1500], abs=1)
    assert billed_wh(park, "B") == pytest.approx([3000], abs=1)
    assert peak_a(park) == 16 and not alarm_kinds(park)
    assert not any(stay.doubtful_wh for stay in park.stays.values())


@pytest.mark.parametrize(
    "quirks", [{"forgets_profiles_offline": True}, {"resumes_after_power_cut": True}], ids=str
)
def test_a_charger_that_goes_to_full_is_made_up_for_once_its_silence_is_noticed(quirks):
    faults = [fault("charger_cut_off", "CA", 30, 100), fault("charger_reboots", "CA", 31)]
    faults = faults if "resumes_after_power_cut" in quirks else faults[:1]
    site = charger_site({"when_silent": "full"}, {}, limit_a=24)
    park = park_of(site, car("A"), car("B"), faults=faults, **quirks)
    assert drawn_a(until(park, 29)) == (12, 12)
    assert drawn_a(until(park, 47)) == (16, 8)
    assert drawn_a(until(park, 160)) == (12, 12)


@pytest.mark.parametrize(("repeats", "most_s"), [(True, 0.1), (False, 3)])
def test_a_first_limit_that_is_ignored(repeats, most_s):
    site = charger_site({"repeat_first_offer": repeats}, limit_a=10)
    park = until(park_of(site, car("A"), ignores_first_limit=True), 60)
    over_s = sum(flow.end_s - flow.start_s for flow in park.flows() if flow.offer_a > 10)
    assert 0 < over_s < most_s
    assert (drawn_a(park), "overdraw" in alarm_kinds(park)) == ((10 * repeats,), not repeats)


def test_a_default_that_is_passed_over_is_followed_by_an_off_of_its_own():
    park = park_of(
        charger_site(), car("B"), car("A", 20), policy="fcfs", ignores_default_at_first=True
    )
    ((start_s, end_s),) = stretches(until(park, 60), "A")
    assert end_s - start_s < 0.1


@pytest.mark.parametrize(("phases", "current_a"), [(1, 24), (3, 8)])
def test_a_limit_in_watts_is_safe_for_a_car_on_one_line(phases, current_a):
    site = charger_site({"min_current_a": 18, "max_current_a": 32}, limit_a=24)
    park = until(park_of(site, car("A", phases=phases), takes_watts_only=True), 20)
    assert drawn_a(park) == (current_a,) and not alarm_kinds(park)


def test_a_three_phase_charger_in_watts_is_told_which_key_it_needs():
    park = until(park_of(charger_site(), car("A"), takes_watts_only=True), 5)
    assert "min_current_a = 18" in problems(park)


@pytest.mark.parametrize("quirk", ["refuses_profiles", "answers_no_call"])
def test_a_charger_that_takes_no_floor_is_booked_in_full_with_an_alarm(quirk):
    mended = fault("charger_quirk", "CA", 0, 60, quirk=quirk)
    park = park_of(charger_site(limit_a=24), car("B"), car("A"), faults=[mended])
    assert booked_a(until(park, 50)) == (16, 8) and "charger_unlimited" in alarm_kinds(park)
    assert drawn_a(until(park, 300)) == (12, 12) and not alarm_kinds(park)


def test_a_car_at_a_charger_that_takes_no_floor_is_billed_all_the_same():
    park = park_of(charger_site(limit_a=32), car("A", kwh=1, leaves_s=900), refuses_profiles=True)
    until(park, 5).park.chargers["CA"].connectors[0].start("card")
    park.park.chargers["CA"].follow()
    assert billed_wh(until(park, 910), "A") == [1000]


def test_a_charger_that_accepts_profiles_and_ignores_them_is_booked_for_what_it_draws():
    park = park_of(charger_site(limit_a=24), car("B"), car("A", 20), ignores_profiles=True)
    assert drawn_a(until(park, 25)) == (16, 8)
    assert drawn_a(until(park, 120)) == (16, 8) and "went on charging" in problems(park)


def test_a_slow_charger_without_its_key_frees_nothing_early():
    site = charger_site(lease_s=600)
    park = until(park_of(site, car("A"), car("B", 100), applies_after_s=30), 120)
    assert "the current has not followed" in problems(park)
    assert peak_a(until(park, 400)) == 16


def test_only_calls_that_every_charger_bears_are_sent():
    park = park_of(charger_site(), car("A", kwh=1, leaves_s=900), car("B", 50, kwh=1))
    calls = sent_to(park, "CA")
    park.run()
    assert {action for action, _ in calls} == {
        "ChangeConfiguration",
        "ClearChargingProfile",
        "GetConfiguration",
        "RemoteStartTransaction",
        "SetChargingProfile",
        "TriggerMessage",
    }
    assert "MaxProfile" not in str(calls) and "minChargingRate" not in str(calls)


def test_the_newest_connection_wins_and_no_car_notices():
    twice = [fault("charger_dials_twice", "CA", at_s) for at_s in (20, 30, 60)]
    park = until(park_of(charger_site(), car("A"), faults=twice), 200)
    assert len(stretches(park, "A")) == 1 and drawn_a(park)[0] == 16 and not alarm_kinds(park)
