from hypothesis import given, settings
from hypothesis import strategies as st

from edge.devices.ocpp.clocks import ServedClock
from edge.model.clock import OF_THIS_BOOT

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
