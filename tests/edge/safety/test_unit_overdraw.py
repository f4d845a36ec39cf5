"""When a car that draws above its offer is stopped: rule 5."""

import pytest

from edge.model.clock import Now
from edge.safety.overdraw import Overdraws
from tests.support.by_hand import EPOCH_S, at, entry_of, reading


def watched(*steps):
    """Each step is a time and what a car draws from then on, with an offer of 10 A."""
    overdraws, entry = Overdraws(), entry_of(10)
    for time_s, current_a in steps:
        entry.believe(reading(10, current_a), time_s, obeyed=True)
        overdraws.review([entry], at(time_s))
    return overdraws, entry


def spikes(*times_s):
    return [step for time_s in times_s for step in ((time_s, 14), (time_s + 1, 10))]


def test_a_car_is_stopped_after_15_s_and_the_alarm_tells_what_it_first_drew():
    assert not watched((100, 14), (101, 14), (114.9, 14))[0].stopped
    overdraws, entry = watched((100, 14), (115, 15))
    assert overdraws.stopped == {entry: (14, 10)}


@pytest.mark.parametrize(
    ("times_s", "is_stopped"),
    [((0, 100), False), ((0, 100, 200), True), ((0, 2, 602), True), ((0, 2, 602.5), False)],
)
def test_a_third_overdraw_stops_it_unless_ten_quiet_minutes_came_between(times_s, is_stopped):
    assert bool(watched(*spikes(*times_s))[0].stopped) == is_stopped


@pytest.mark.parametrize(("last_a", "is_stopped"), [(14, True), (10, False)])
def test_a_car_that_is_switched_off_in_the_act_stays_off(last_a, is_stopped):
    overdraws, entry = watched((0, 14), (1, last_a))
    entry.lower_to(0)
    overdraws.review([entry], at(2))
    assert (entry in overdraws.stopped) == is_stopped


def test_a_weld_is_no_overdraw():
    overdraws, entry = watched(*spikes(0, 2))
    entry.believe(reading(0, 14), 4, obeyed=True)
    overdraws.review([entry], at(4))
    assert not overdraws.stopped


def test_a_jump_of_the_date_does_not_restart_the_15_s():
    overdraws, entry = watched((0, 14))
    overdraws.review([entry], Now(EPOCH_S + 86_400, 15))
    assert entry in overdraws.stopped


def test_a_forgiven_car_starts_with_a_clean_record():
    overdraws, entry = watched((0, 14), (15, 14))
    overdraws.forgive(entry)
    overdraws.forgive(entry_of())
    overdraws.review([entry], at(16))
    assert not overdraws.stopped


def test_a_car_that_is_at_most_an_ampere_above_a_low_offer_counts_in_full_but_may_go_on():
    overdraws, entry = Overdraws(), entry_of(6, 7)
    for time_s in (0, 1000):
        overdraws.review([entry], at(time_s))
    assert entry.booked_a == 7 and not overdraws.stopped
    assert entry_of(6, 7.1).is_out_of_hand


@pytest.mark.parametrize(("times", "is_stopped"), [(2, False), (3, True)])
def test_such_a_car_is_stopped_once_it_has_been_switched_off_for_it_three_times(times, is_stopped):
    overdraws, entry = Overdraws(), entry_of()
    for time_s in range(times):
        entry.offer_a = 6
        entry.believe(reading(6, 6.8), time_s, obeyed=True)
        overdraws.review([entry], at(time_s))
        entry.lower_to(0)
        overdraws.review([entry], at(time_s))
        overdraws.review([entry], at(time_s))
    assert overdraws.stopped == ({entry: (6.8, 6)} if is_stopped else {})


@pytest.mark.parametrize(
    ("then_a", "booked_a"), [(6.5, 6.75), (6.375, 6.75), (6.3, 6), (6.9, 6.9), (8, 8)]
)
def test_a_reading_that_jitters_around_the_threshold_keeps_its_highest_booking(then_a, booked_a):
    entry = entry_of(6, 6.75)
    entry.believe(reading(6, then_a), 1, obeyed=True)
    assert entry.booked_a == booked_a


def test_an_overdraw_that_clearly_falls_is_booked_for_less():
    entry = entry_of(10, 20)
    entry.believe(reading(10, 14), 1, obeyed=True)
    assert entry.booked_a == 14


@pytest.mark.parametrize(("is_settled", "excess_a"), [(False, 1), (True, 0)])
def test_a_car_that_has_yet_to_follow_a_lower_offer_is_judged_by_the_earlier_one(
    is_settled, excess_a
):
    overdraws, entry = Overdraws(), entry_of(8, 9)
    entry.lower_to(6)
    assert not entry.is_out_of_hand
    entry.believe(reading(6, 9, settled=is_settled), 1, obeyed=True)
    overdraws.review([entry], at(1))
    assert entry.is_out_of_hand is is_settled and overdraws.excess_a(entry) == excess_a


def test_a_small_excess_is_remembered_for_ten_minutes_while_the_car_has_an_offer():
    overdraws, entry = Overdraws(), entry_of(6, 7)
    overdraws.review([entry], at(0))
    entry.believe(reading(6), 1, obeyed=True)
    overdraws.review([entry], at(600))
    assert overdraws.excess_a(entry) == 1
    entry.offer_a = 0
    assert overdraws.excess_a(entry) == 0
    entry.offer_a = 6
    overdraws.review([entry], at(601))
    assert overdraws.excess_a(entry) == 0


def test_an_excess_that_is_read_while_the_offer_falls_is_one_over_the_earlier_offer():
    entry = entry_of(8)
    entry.lower_to(6)
    entry.believe(reading(6, 9, settled=False), 1, obeyed=True)
    assert entry.overdrawn_a == 9 and not entry.is_out_of_hand
