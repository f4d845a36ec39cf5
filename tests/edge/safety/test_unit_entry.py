"""What one point is booked with: rules 2 and 5."""

from dataclasses import replace

import pytest

from edge.safety.entry import Entry
from tests.support.by_hand import HOLDS, STOPS, entry_of, point_on, reading

SLOW = replace(STOPS, weld_after_s=2)


def test_a_new_entry_is_off_and_out_of_reach():
    entry = Entry(point_on(2, 3, circuit="row"), STOPS, counts_seen_lines=False)
    assert (entry.wish_a, entry.booked_a, entry.staying_a) == (0, 0, 0)
    assert not entry.is_online and not entry.is_answering
    assert set(entry.places) == {("row", 2), ("row", 3), ("", 2), ("", 3)}


def test_an_offer_is_booked_before_it_is_sent():
    entry = entry_of(6)
    entry.offer_a = 10
    assert (entry.booked_a, entry.staying_a, entry.fixed_a) == (10, 10, 0)


def test_lowering_never_raises():
    entry = entry_of(10)
    entry.lower_to(16)
    assert entry.wish_a == 10


def test_a_blink_opens_the_point_and_keeps_its_booking():
    entry = entry_of(10)
    entry.blink(True)
    entry.believe(reading(0), 1, obeyed=True)
    assert (entry.wish_a, entry.booked_a) == (0, 10)
    entry.blink(False)
    assert entry.wish_a == 10


@pytest.mark.parametrize(
    ("obeyed", "settled", "booked_a"), [(True, True, 6), (True, False, 16), (False, True, 16)]
)
def test_a_lower_offer_frees_room_only_once_it_is_confirmed_and_measured(obeyed, settled, booked_a):
    entry = entry_of(16)
    entry.lower_to(6)
    entry.believe(reading(6, settled=settled), 1, obeyed=obeyed)
    assert (entry.booked_a, entry.staying_a) == (booked_a, 6)


def test_a_higher_offer_that_may_still_act_stays_booked():
    entry = entry_of(6)
    entry.believe(reading(6, may_flow_a=16), 1, obeyed=True)
    assert entry.booked_a == 16


@pytest.mark.parametrize(("now_s", "booked_a"), [(33.9, 16), (34, 10), (38.9, 10), (39, 0)])
def test_each_unconfirmed_offer_ends_34_s_after_it_was_last_sent_or_seen(now_s, booked_a):
    entry = entry_of(16)
    entry.hold(10, 5)
    entry.hold(6, 2)
    entry.lose_touch()
    entry.expire(now_s)
    assert entry.booked_a == entry.fixed_a == entry.staying_a == booked_a


def test_an_offer_that_is_still_wished_does_not_expire():
    entry = entry_of(16)
    entry.expire(100)
    entry.lower_to(0)
    assert entry.booked_a == 16


def test_a_device_that_holds_its_offer_is_booked_until_it_confirms_a_lower_one():
    entry = entry_of(10, traits=HOLDS)
    entry.lose_touch()
    entry.expire(1e9)
    assert entry.fixed_a == 10
    entry.believe(reading(0), 1e9, obeyed=True)
    assert entry.booked_a == 0


def test_a_point_that_can_be_read_but_not_controlled_keeps_its_whole_booking():
    entry = entry_of(10)
    assert not entry.feeds_any_car
    entry.believe(reading(10, may_flow_a=16, is_controlled=False), 1, obeyed=True)
    assert (entry.offer_a, entry.fixed_a) == (0, 16)
    assert entry.feeds_any_car and not (entry.is_online or entry.is_answering)
    entry.believe(reading(0), 2, obeyed=True)
    assert entry.is_online and not (entry.booked_a or entry.feeds_any_car)


@pytest.mark.parametrize(("may_flow_a", "feeds_any_car"), [(16, True), (6, False), (0, False)])
def test_a_silent_point_is_booked_at_just_what_its_driver_says(may_flow_a, feeds_any_car):
    entry = entry_of(10)
    entry.book_unheard(may_flow_a, feeds_any_car=feeds_any_car)
    entry.expire(1e9)
    assert (entry.offer_a, entry.booked_a, entry.fixed_a) == (0, may_flow_a, may_flow_a)
    assert entry.feeds_any_car is feeds_any_car and not entry.is_online


@pytest.mark.parametrize(("current_a", "booked_a"), [(4, 10), (11, 10), (11.1, 11.1)])
def test_a_current_is_booked_once_it_is_more_than_a_tenth_above_the_offer(current_a, booked_a):
    entry = entry_of(10, current_a)
    assert entry.booked_a == entry.staying_a == booked_a
    assert not entry.is_welded


def test_an_overdraw_on_any_line_counts_until_it_is_over():
    entry = entry_of(10, 10, 14, 0)
    assert entry.fixed_a == 14
    entry.believe(reading(10), 1, obeyed=True)
    assert (entry.fixed_a, entry.booked_a) == (0, 10)


@pytest.mark.parametrize(("current_a", "overdrawn_a"), [(10, 0), (11, 0), (11.1, 11.1)])
def test_a_car_that_is_slow_to_come_down_overdraws_only_above_its_old_offer(current_a, overdrawn_a):
    entry = entry_of(10)
    entry.lower_to(6)
    entry.believe(reading(6, current_a, settled=False), 1, obeyed=True)
    assert (entry.overdrawn_a, entry.booked_a) == (overdrawn_a, current_a)


def test_a_car_that_has_had_its_time_overdraws_above_its_new_offer():
    entry = entry_of(10)
    entry.lower_to(6)
    entry.believe(reading(6, 10), 1, obeyed=True)
    assert entry.overdrawn_a == 10


def test_only_an_off_takes_an_overdraw_back_and_it_stays_booked_until_confirmed():
    entry = entry_of(10, 14)
    entry.lower_to(6)
    assert entry.staying_a == 14
    entry.lower_to(0)
    entry.believe(reading(10, 14), 1, obeyed=False)
    assert (entry.staying_a, entry.booked_a) == (0, 14)


@pytest.mark.parametrize(("current_a", "booked_a"), [(0.9, 0), (1, 16)])
def test_a_point_that_draws_while_off_is_welded_and_booked_in_full(current_a, booked_a):
    entry = entry_of(0, current_a)
    entry.believe(reading(0, plugged=False), 1, obeyed=True)
    assert entry.staying_a == booked_a


def test_a_weld_ends_the_offer():
    entry = entry_of(10)
    entry.believe(reading(0, 10), 1, obeyed=False)
    assert entry.wish_a == 0


def test_current_just_after_an_off_is_no_weld():
    entry = entry_of(16)
    entry.believe(reading(0, 16, settled=False), 1, obeyed=True)
    assert not entry.is_welded


def test_a_slow_device_gets_its_time_before_a_weld_and_its_current_counts_meanwhile():
    entry = entry_of(0, 10, traits=SLOW)
    entry.lower_to(0)
    assert entry.staying_a == 10
    entry.believe(reading(0, 10), 1.9, obeyed=True)
    assert not entry.is_welded
    entry.believe(reading(0, 10), 2, obeyed=True)
    assert entry.is_welded


def test_the_time_before_a_weld_starts_anew_after_a_silence():
    entry = entry_of(0, 10, traits=SLOW)
    entry.lose_touch()
    assert not entry.is_online and not entry.overdrawn_a
    entry.believe(reading(0, 10), 20, obeyed=True)
    assert entry.is_online and not entry.is_welded


def test_a_point_that_is_offline_loses_its_offer_and_its_reading_means_nothing():
    entry = entry_of(10)
    entry.believe(reading(0, 30, online=False, settled=False), 1, obeyed=True)
    assert (entry.offer_a, entry.fixed_a, entry.is_online) == (0, 10, False)
    entry.expire(34)
    assert entry.booked_a == 0


def test_a_point_that_has_not_reported_is_not_taken_to_feed_any_car():
    assert not Entry(point_on(1), STOPS, counts_seen_lines=False).feeds_any_car
