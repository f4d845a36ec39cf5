"""`conform --charger`, on the rig's charger in virtual time."""

from dataclasses import replace

import pytest

from hil.conformance.suite import Grade
from hil.devices.charger.charger import EmulatedCharger
from tests.hil.conformance import odd_chargers as odd
from tests.hil.conformance.charger_bench import prove, switch_off_and_on
from tests.support.chargers import car

PROVED = {"when_silent": "stops", "proved_for": "chargepark rig 1"}
HOLDS, FULL = {"when_silent": "holds"}, {"when_silent": "full"}
ONE_LINE = [car("A", 10, kwh=80, phases=1)]


def seldom(sample_s):
    return {"fixed_sample_s": sample_s, "refuses_triggers": True}


@pytest.mark.parametrize(
    ("quirks", "failed", "keys"),
    [
        ({}, [], PROVED),
        ({"starts_by_itself": True, "refuses_connector_0": True}, [], PROVED),
        ({"starts_by_itself": True, "counts_from_zero": True}, [], PROVED),
        ({"counts_from_zero": True}, [], PROVED),
        ({"gives_power_only": True}, [], PROVED),
        ({"reboots_offline": True}, [], PROVED),
        ({"redials_after_s": 60}, [], PROVED),
        ({"takes_first_period_only": True}, [], {"lease_form": "duration"} | PROVED),
        ({"ends_transactions_at_zero": True}, [], {"profile": "default"} | PROVED),
        ({"ignores_first_limit": True}, [], {"repeat_first_offer": True} | PROVED),
        ({"takes_watts_only": True}, [], {"min_current_a": 18} | PROVED),
        ({"sums_currents": True}, [], {"sums_currents": True} | PROVED),
        ({"labels_kwh_as_wh": True}, [], {"energy_unit": "kWh"} | PROVED),
        ({"applies_after_s": 12}, [], {"applies_within_s": 13} | PROVED),
        ({"applies_after_s": 30}, [], {"applies_within_s": 31} | PROVED),
        ({"forgets_profiles_offline": True}, ["cut off"], FULL),
        ({"resumes_after_power_cut": True}, ["reset"], FULL),
        ({"own_clock_s": -3600}, ["lease"], {"lease_form": "none"} | HOLDS),
        ({"ignores_profiles": True}, ["floor"], FULL),
        ({"refuses_profiles": True}, ["floor"], FULL),
        (seldom(5), [], PROVED),
        (seldom(20), [], PROVED),
        (seldom(60), [], PROVED),
        (seldom(300), [], PROVED),
        (seldom(60) | {"ignores_first_limit": True}, [], {"repeat_first_offer": True} | PROVED),
        (seldom(300) | {"labels_kwh_as_wh": True}, [], {"energy_unit": "kWh"} | PROVED),
        (seldom(300) | {"takes_first_period_only": True}, [], {"lease_form": "duration"} | PROVED),
        (seldom(60) | {"applies_after_s": 12}, [], {"applies_within_s": 20} | PROVED),
    ],
    ids=str,
)
def test_a_charger_earns_the_keys_that_it_needs(quirks, failed, keys):
    run = prove(**quirks)
    assert (run.failed, run.proof.keys) == (failed, keys), run.results


@pytest.mark.parametrize("sampling", [{}, seldom(60), seldom(300)], ids=str)
@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("step_wh", [1, 100])
@pytest.mark.parametrize(
    ("kind", "quirks", "keys"),
    [
        (EmulatedCharger, {}, PROVED),
        (odd.HoldsOffline, {}, HOLDS),
        (odd.FullOffline, {}, FULL),
        (odd.EndsTransactionOnReset, {"resumes_after_power_cut": True}, FULL),
    ],
)
def test_the_register_alone_gives_the_verdict_however_coarse_or_seldom(
    kind, quirks, keys, step_wh, phases, sampling
):
    kind = odd.counting_in(step_wh, odd.queueing_no_samples(kind))
    run = prove(kind, max_a=16, cars=[car("A", 10, kwh=80, phases=phases)], **quirks, **sampling)
    assert run.proof.keys == keys, run.results
    assert "offers" in run.named(Grade.PASS)


def test_a_reset_that_ends_the_transaction_does_not_stand_for_a_power_cut():
    run = prove(odd.EndsTransactionOnReset, resumes_after_power_cut=True)
    assert (run.failed, run.proof.keys) == (["power cut"], FULL)
    assert "nothing about a power cut" in run.results[-2].detail
    assert "32 A" in run.proof.notes[0]


@pytest.mark.parametrize("dials_first", [False, True])
@pytest.mark.parametrize("boot_s", [40, 100, 250])
def test_a_long_boot_hides_no_full_current(boot_s, dials_first):
    kind = odd.queueing_no_samples(odd.booting_for(boot_s, dials_first=dials_first))
    run = prove(kind, max_a=16, resumes_after_power_cut=True)
    assert run.proof.keys == FULL and "'reset'" in run.proof.notes[0]
    assert prove(kind, max_a=16).proof.keys == PROVED


@pytest.mark.parametrize(
    ("kind", "quirks", "check"),
    [
        (odd.ForgetsFloor, {}, "cut off"),
        (odd.ForgetsFloor, {"own_clock_s": -3600}, "cut off"),
        (odd.ForgetsFloorInPowerCut, {}, "power cut"),
        (odd.ForgetsFloorInPowerCut, {"ends_transactions_at_zero": True}, "power cut"),
    ],
)
def test_the_floor_is_tried_after_each_gap_with_or_without_a_lease(kind, quirks, check):
    run = prove(kind, **quirks)
    assert run.failed[-1] == check and run.proof.keys["when_silent"] == "full"
    assert "forgets its default" in run.proof.notes[0]


def leaving_it_off_for(off_s):
    return lambda charger, timeline, _: switch_off_and_on(charger, timeline, off_s)


def drop_the_link(charger, timeline, off_s):
    charger.uplink.cut()
    timeline.after(off_s, charger.uplink.mend)


def wipe_the_register(charger, timeline, off_s):
    switch_off_and_on(charger, timeline, off_s)
    charger.connectors[0].outlet.miscounted_wh = -500


def fill_the_car(charger, timeline, off_s):
    switch_off_and_on(charger, timeline, off_s)
    charger.connectors[0].outlet.car.needs_wh = 0


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        ({"person": None}, "power was not cut"),
        ({"person": leaving_it_off_for(10)}, "back too soon"),
        ({"person": leaving_it_off_for(9999)}, "check its supply"),
        ({"person": drop_the_link}, "may not have restarted"),
        ({"person": wipe_the_register}, "went back"),
        ({"person": fill_the_car}, "does not draw any more"),
        ({"kind": odd.ClockStandsInPowerCut}, "fits neither"),
        ({"kind": odd.FallsDumb}, "no fresh meter values"),
        ({"kind": odd.RefusesReset}, "refuses to be reset"),
        ({"kind": odd.IgnoresReset}, "may not have restarted"),
        ({"kind": odd.counting_in(1000), "cars": ONE_LINE}, "moved too seldom"),
        ({"max_a": 8}, "takes too little"),
        ({"cars": []}, "no car"),
        ({"may_switch": False}, "--yes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_proves_nothing_earns_the_safe_value_and_says_why(how, reason):
    run = prove(**how)
    assert run.proof.keys == FULL and reason in run.proof.notes[0], run.results


def test_a_car_that_is_slow_to_start_hides_no_full_current():
    slow = car("A", 10, kwh=80)
    cars = [replace(slow, habits=replace(slow.habits, start_delay_s=100))]
    kind = odd.queueing_no_samples(odd.EndsTransactionOnReset)
    assert prove(kind, cars=cars, max_a=16, resumes_after_power_cut=True).proof.keys == FULL
    assert prove(odd.ForgetsFloor, cars=cars).proof.keys == FULL
    assert prove(cars=cars).proof.keys == PROVED


def test_a_run_that_is_broken_off_has_earned_only_the_safe_value():
    seen = []
    prove(on_result=lambda proof: seen.append((proof.keys, bool(proof.notes))))
    assert seen == [(FULL, True)] * 7 + [(PROVED, False)]


def test_without_consent_no_car_draws():
    run = prove(may_switch=False)
    assert not (run.failed or run.charger.connectors[0].outlet.energy_wh)


@pytest.mark.parametrize("kind", [EmulatedCharger, odd.ForgetsFloor, odd.FallsDumb])
def test_the_car_is_left_off(kind):
    assert prove(kind, own_clock_s=-3600).charger.connectors[0].outlet.offer_a == 0
