import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.frames import time_of
from edge.model.clock import OF_THIS_BOOT
from tests.support.chargers import (
    billed_wh,
    car,
    charger_site,
    drawn_a,
    give_quirks,
    park_of,
    problems,
    until,
)
from tests.support.parks import START_S, alarm_kinds, fault, stretches

DATE_S = 1_800_000_000
STEP = st.tuples(
    st.sampled_from(["runs", "restarts", "crashes", "loses power", "reboots"]),
    st.floats(0, 400),
    st.sampled_from([0, 0, 0, -3, 40, -86400, 86400]),
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(STEP, max_size=12))
def test_the_served_time_never_steps_back_whatever_the_date_and_the_daemon_do(steps):
    stored, date_s, mono_s, last_s = {}, DATE_S, 0.0, 0.0
    clock = ServedClock(stored, date_s, mono_s, is_date_confirmed=False)
    for event, passed_s, jump_s in steps:
        if event in ("restarts", "reboots"):
            stored |= dict(clock.records(mono_s, is_last=True))
        date_s, mono_s = date_s + passed_s + jump_s, mono_s + passed_s
        if event in ("loses power", "reboots"):
            stored, mono_s = {k: v for k, v in stored.items() if OF_THIS_BOOT not in k}, 0.0
        if event != "runs":
            clock = ServedClock(stored, date_s, mono_s, is_date_confirmed=False)
        clock.follow(date_s, mono_s)
        served_s = clock.serve_s(mono_s)
        assert served_s >= max(last_s, date_s) - 1e-5
        stored, last_s = stored | dict(clock.records(mono_s)), served_s


def test_a_lead_over_the_date_melts_away():
    clock = ServedClock({}, DATE_S + 100, 0, is_date_confirmed=False)
    clock.follow(DATE_S + 1000, 1000)
    assert clock.now_s(1000) == DATE_S + 1050
    clock.follow(DATE_S + 3000, 3000)
    assert clock.now_s(3000) == DATE_S + 3000


def test_after_a_power_cut_a_confirmed_date_is_served_as_it_is():
    clock = ServedClock({}, DATE_S, 0, is_date_confirmed=True)
    clock.serve_s(0)
    stored = {key: value for key, value in clock.records(0) if OF_THIS_BOOT not in key}
    assert ServedClock(stored, DATE_S + 60, 5, is_date_confirmed=True).now_s(5) == DATE_S + 60


def test_it_is_stored_a_few_times_an_hour_and_not_while_nobody_asks_the_time():
    clock, writes = ServedClock({}, DATE_S, 0, is_date_confirmed=True), []
    for mono_s in range(7200):
        if mono_s < 3600:
            clock.serve_s(mono_s)
        writes += [mono_s] * bool(clock.records(mono_s))
    assert 12 <= len(writes) <= 14 and writes[-1] < 3600


def test_a_car_charges_on_when_the_date_steps_forward():
    park = until(park_of(charger_site(lease_s=600), car("A", kwh=50)), 40)
    park.network.step_date(3600)
    until(park, 400)
    assert sum(end_s - start_s for start_s, end_s in stretches(park, "A")) > 397
    assert drawn_a(park)[0] == 16 and not alarm_kinds(park)


def lead_s(park):
    told_s = time_of(park.park.chargers["CA"].stamp())
    return told_s - park.timeline.site_s


def a_day_ahead_by_mistake(*cars, faults=()):
    park = until(park_of(charger_site(lease_s=600), *cars, faults=faults), 20)
    park.network.step_date(86400)
    until(park, 40).network.step_date(-86400)
    return park


def dated_until(park, time_s):
    """The daemon looks at the date all the time, and a simulation only when it has news."""
    while park.timeline.site_s - START_S < time_s - 10:
        park.run_for(5)
        park.network.step_date(0)
    return until(park, time_s)


def test_a_date_that_was_ahead_is_served_with_an_alarm_until_no_charger_has_a_car():
    cars = car("A", kwh=1, leaves_s=600), car("A", 800, kwh=1, leaves_s=1500)
    faults = [fault("server_crashes", "", 100, 5), fault("server_crashes", "", 700, 5)]
    park = a_day_ahead_by_mistake(*cars, faults=faults)
    assert "24.0 h ahead" in problems(dated_until(park, 590)) and lead_s(park) > 86000
    assert abs(lead_s(dated_until(park, 690))) < 2 and not alarm_kinds(park)
    assert drawn_a(dated_until(park, 810))[0] == 16 and abs(lead_s(park)) < 2
    assert billed_wh(dated_until(park, 1600), "A") == pytest.approx([1000, 1000], abs=1)


def test_cars_that_come_offline_after_the_time_was_set_back_get_their_own_stays():
    cars = [car("A", at_s, kwh=0.5, leaves_s=at_s + 300) for at_s in (0, 600, 1000)]
    park = a_day_ahead_by_mistake(*cars, faults=[fault("charger_cut_off", "CA", 550, 800)])
    give_quirks(dated_until(park, 540), starts_by_itself=True, ignores_profiles=True)
    assert billed_wh(dated_until(park, 1500), "A") == pytest.approx([500] * 3, abs=1)


def test_the_time_is_not_set_back_while_a_charger_is_silent():
    faults = [fault("charger_cut_off", "CB", 10, 600)]
    park = a_day_ahead_by_mistake(car("A", leaves_s=50), faults=faults)
    assert lead_s(dated_until(park, 600)) > 86000
    assert abs(lead_s(dated_until(park, 750))) < 2


@pytest.mark.parametrize(("off_s", "charges"), [(25, True), (-300, False)])
def test_the_clock_of_a_charger_that_sends_no_samples_is_read_from_its_status(off_s, charges):
    faults = [fault("server_crashes", "", 20, 60)]
    site, quirks = charger_site(lease_s=20), {"is_quiet_while_suspended": True}
    park = until(park_of(site, car("A"), faults=faults, own_clock_s=0, **quirks), 70)
    give_quirks(park, own_clock_s=off_s)
    assert drawn_a(until(park, 130))[0] == 16 * charges
    assert ("clock that is off" in problems(park)) is not charges
    give_quirks(park, own_clock_s=None)
    assert drawn_a(until(park, 300))[0] == 16 and not alarm_kinds(park)
