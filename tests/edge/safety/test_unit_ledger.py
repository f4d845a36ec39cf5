"""One device's page: what is sent, what is found on, and when it is out of reach."""

import pytest

from edge.model.reports import Silence
from edge.safety.ledger import Ledger
from tests.support.by_hand import HOLDS, STOPS, TELLS, at, point_on, reading, report_of

OFF = reading(0)


def unread(traits=STOPS):
    return Ledger([point_on(1), point_on(1)], traits, 100, counts_seen_lines=False)


def running():
    """At time 100 its first point is off, and its second is on at 10 A."""
    ledger = unread()
    ledger.believe(report_of(OFF, reading(10)), at(100))
    ledger.review(at(100))
    return ledger


def booked_a(ledger):
    return [entry.booked_a for entry in ledger.entries]


def test_nothing_is_sent_before_the_device_is_read():
    ledger = unread()
    assert ledger.send(100) is None and ledger.unread and not ledger.tried


def test_what_is_found_on_stays_on_and_idle_points_are_passed_over():
    ledger = running()
    assert ledger.send(100) == (0, 10) and list(ledger.active) == ledger.entries[1:]
    assert ledger.tried and not ledger.unread


def test_an_offer_is_booked_for_34_s_from_when_it_is_sent():
    ledger = running()
    ledger.entries[1].offer_a = 16
    ledger.send(103)
    ledger.review(at(136.9))
    assert booked_a(ledger) == [0, 16]
    ledger.review(at(137))
    assert booked_a(ledger) == [0, 0] and not ledger.active


@pytest.mark.parametrize(("obeyed", "settled"), [(False, True), (True, False)])
def test_a_device_is_unread_until_it_has_obeyed_and_all_its_points_have_settled(obeyed, settled):
    ledger = unread()
    ledger.believe(report_of(OFF, reading(0, settled=settled), obeyed=obeyed), at(100))
    assert ledger.unread
    assert ledger.believe(report_of(OFF, OFF), at(101)) and not ledger.unread
    ledger.believe(report_of(OFF, reading(0, settled=False)), at(102))
    assert not ledger.unread


@pytest.mark.parametrize(("traits", "left_a"), [(STOPS, 0), (HOLDS, 16), (TELLS, 16)])
def test_after_34_s_an_unread_device_is_off_if_it_has_a_lease_and_else_full(traits, left_a):
    ledger = unread(traits)
    ledger.review(at(133.9))
    assert ledger.unread
    ledger.review(at(134))
    assert ledger.tried and not ledger.unread
    ledger.review(at(1e6))
    assert [entry.fixed_a for entry in ledger.active] == [left_a] * 2 * bool(left_a)


def test_a_device_that_holds_its_offer_and_was_read_is_booked_for_just_that():
    ledger = unread(HOLDS)
    ledger.believe(report_of(OFF, reading(10)), at(100))
    ledger.review(at(1e6))
    assert booked_a(ledger) == [0, 10]


def test_one_miss_puts_a_device_out_of_reach_and_the_third_leaves_it_to_its_lease():
    ledger = running()
    for _ in range(2):
        ledger.miss(0, 101)
        assert ledger.entries[1].fixed_a == 10 and ledger.send(101) == (0, 10)
    ledger.miss(0, 101)
    assert ledger.send(101) is None and ledger.wish == (0, 0) and booked_a(ledger) == [0, 10]
    assert not any(entry.is_online or entry.draw.is_drawing for entry in ledger.entries)


def test_a_miss_is_a_turn_and_counts_from_the_start():
    ledger = unread()
    ledger.miss(0, 100)
    assert ledger.tried and ledger.misses == 1


def test_what_a_driver_says_may_flow_is_booked_on_every_point():
    ledger = running()
    ledger.miss(12, 101)
    assert [entry.booked_a for entry in ledger.active] == [12, 12]


@pytest.mark.parametrize(
    ("now_s", "fixed_a", "heard"),
    [(104, 0, True), (104.1, 10, True), (110, 10, True), (110.1, 10, False)],
)
def test_a_stuck_bus_is_out_of_reach_after_4_s_and_silent_after_10(now_s, fixed_a, heard):
    ledger = running()
    ledger.review(at(now_s))
    assert (ledger.entries[1].fixed_a, ledger.heard) == (fixed_a, heard)


@pytest.mark.parametrize(("found_a", "kept_a"), [(10, 10), (16, 0)])
def test_a_device_that_answers_again_keeps_on_only_what_is_still_booked(found_a, kept_a):
    ledger = running()
    ledger.review(at(120))
    assert ledger.believe(report_of(OFF, reading(found_a)), at(120))
    assert ledger.wish == (0, kept_a) and booked_a(ledger) == [0, found_a]
    assert ledger.entries[0].is_online


def test_a_report_does_not_undo_a_lower_offer():
    ledger = running()
    ledger.entries[1].lower_to(6)
    ledger.believe(report_of(OFF, reading(10), obeyed=False), at(101))
    assert ledger.wish == (0, 6)


def test_an_unchanged_report_is_no_news_unless_it_follows_a_miss():
    ledger, same = running(), report_of(OFF, reading(10))
    assert not ledger.believe(same, at(101)) and list(ledger.active) == ledger.entries[1:]
    ledger.miss(0, 102)
    assert ledger.believe(same, at(103)) and ledger.entries[1].is_answering
    assert not ledger.believe(same, at(104))


def test_even_an_idle_device_is_news_when_it_is_heard_again():
    ledger, idle = unread(), report_of(OFF, OFF)
    ledger.believe(idle, at(100))
    ledger.review(at(100))
    ledger.miss(0, 101)
    assert ledger.believe(idle, at(102))


@pytest.mark.parametrize("points", [(reading(0, 5), reading(10)), (OFF, reading(10, 5))])
def test_a_change_of_current_at_any_point_is_news(points):
    assert running().believe(report_of(*points), at(101))


def test_a_car_is_booked_on_its_own_lines_at_a_start_at_once_and_later_after_a_minute():
    ledger = Ledger([point_on(1, 2)] * 2, HOLDS, 0, counts_seen_lines=True)
    on = reading(10, 10, 0)
    ledger.believe(report_of(on, reading(10, 0, 0)), at(0))
    ledger.believe(report_of(on, on), at(1))
    assert [len(entry.places) for entry in ledger.entries] == [1, 2]
    ledger.believe(report_of(on, on), at(60))
    ledger.review(at(61))
    assert [len(entry.places) for entry in ledger.entries] == [1, 1]


def test_a_device_that_is_not_polled_is_read_by_its_first_report_and_never_times_out():
    ledger = unread(TELLS)
    ledger.believe(report_of(OFF, reading(10, settled=False)), at(100))
    assert not ledger.unread
    ledger.review(at(1e6))
    assert ledger.heard and ledger.send(1e6) == (0, 10)


def test_a_silence_books_each_point_and_ends_the_wait_at_a_start():
    ledger = unread(TELLS)
    ledger.believe(report_of(OFF, OFF), at(100))
    ledger.review(at(100))
    for each in (ledger, unread(TELLS)):
        each.fall_silent(Silence("d", "gone", (16, 6), feeds_any_car=True))
        each.review(at(1e6))
        assert (each.heard, each.unread, each.tried, each.send(1e6)) == (False, False, True, None)
        assert [(e.fixed_a, e.feeds_any_car) for e in each.active] == [(16, True), (6, True)]
