"""What a car is taken to draw, and on which lines."""

from math import inf

import pytest

from edge.safety.draw import Draw
from tests.support.by_hand import EPOCH_S, NEXT_CAR, at, point_on, reading

ALL = (1, 2, 3)
ONE_LINE = reading(16, 16, 0, 0)
NO_CURRENT = reading(16, 0, 0, 0)


def draw_of(*readings, lines=ALL, seen=True):
    """The readings come a second apart, from time 0."""
    draw = Draw(point_on(*lines), counts_seen_lines=seen)
    for time_s, one in enumerate(readings):
        draw.follow(one, at(time_s))
    return draw


def narrowed():
    draw = draw_of(ONE_LINE)
    draw.review(EPOCH_S + 60)
    return draw


def test_an_unread_point_draws_nothing_and_counts_on_all_its_lines():
    draw = draw_of()
    draw.review(EPOCH_S)
    assert not draw.is_drawing and not draw.is_rising
    assert (draw.answered_a, draw.lines, draw.booked_lines) == (0, (), ALL)


def test_terminals_are_mapped_to_the_lines_of_the_site():
    draw = draw_of(reading(16, 16, 8), lines=(3, 1))
    assert (draw.steady_a, draw.lines, draw.is_drawing) == ((8, 0, 16), (3, 1), True)


@pytest.mark.parametrize(
    ("current_a", "steady_a"), [(0.9, 0), (1, 1), (9.4, 9.4), (9.5, 10), (10.5, 10), (10.6, 10.6)]
)
def test_a_car_within_a_twentieth_of_its_offer_counts_as_the_offer(current_a, steady_a):
    assert draw_of(reading(10, current_a), lines=(1,)).steady_a == (steady_a, 0, 0)


@pytest.mark.parametrize(
    ("first_a", "then_a", "steady_a"),
    [(200, 213, 200), (20, 21.4, 21.4), (5, 5.6, 5), (5, 4.2, 4.2), (1.5, 1, 1.5), (1.5, 0.9, 0)],
)
def test_jitter_is_passed_over_and_a_real_change_is_not(first_a, then_a, steady_a):
    draw = draw_of(reading(300, 300, 0, 0), reading(300, first_a, 0, 0), reading(300, then_a, 0, 0))
    assert draw.steady_a == (steady_a, 0, 0)


def test_lines_that_read_nearly_alike_count_alike_and_a_weaker_one_is_steadied_by_itself():
    draw = draw_of(reading(16, 15.5, 16, 8), reading(16, 16.2, 15.6, 8.4))
    assert draw.steady_a == (16, 16, 8)


def test_a_weak_line_is_taken_as_it_reads_unless_it_is_below_an_ampere():
    assert draw_of(reading(16, 16, 1.04, 0.9)).steady_a == (16, 1.04, 0)
    assert draw_of(reading(16, 1.2, 0.9, 0)).steady_a == (1.2, 0, 0)


def test_a_small_step_after_a_new_offer_is_not_taken_for_jitter():
    draw = draw_of(reading(16, 16, 0, 0), reading(15, 15, 0, 0))
    assert (draw.steady_a, draw.answered_a) == ((15, 0, 0), 15)
    assert draw_of(reading(12, 12, 0, 0), reading(16, 12.5, 0, 0)).steady_a == (12.5, 0, 0)


def test_a_car_gets_8_s_to_rise_to_a_higher_offer():
    slow = reading(16, 10, 0, 0)
    draw = draw_of(reading(10, 10, 0, 0), slow)
    draw.follow(slow, at(8.9))
    assert draw.is_rising and draw.answered_a == 10
    draw.follow(slow, at(9))
    assert not draw.is_rising and draw.answered_a == 16


def test_a_car_that_draws_less_of_an_offer_that_it_has_answered_is_not_rising():
    assert not draw_of(ONE_LINE, reading(16, 10, 0, 0)).is_rising


@pytest.mark.parametrize("last", [NO_CURRENT, ONE_LINE._replace(online=False)])
def test_a_car_that_stops_or_cannot_be_read_is_no_ballast(last):
    draw = draw_of(reading(10, 10, 0, 0), reading(16, 10, 0, 0), last)
    assert (draw.steady_a, draw.answered_a, draw.is_rising) == ((0, 0, 0), 0, False)
    assert (draw.lines, draw.narrows_s) == ((1,), inf)


def test_the_same_reading_counts_again_after_a_silence():
    draw = draw_of(ONE_LINE)
    draw.forget_reading()
    draw.follow(ONE_LINE, at(20))
    assert draw.steady_a == (16, 0, 0)


@pytest.mark.parametrize(
    ("seen", "after_s", "booked"), [(True, 59.9, ALL), (True, 60, (1,)), (False, 1e6, ALL)]
)
def test_a_car_is_booked_on_its_own_lines_after_a_minute_if_the_site_says_so(seen, after_s, booked):
    draw = draw_of(ONE_LINE, reading(16, 15.9, 0, 0), seen=seen)
    draw.review(EPOCH_S + after_s)
    assert draw.booked_lines == booked


def test_a_car_on_all_the_lines_that_it_is_booked_on_sets_no_timer():
    assert draw_of(reading(16, 16, 16, 16)).narrows_s == narrowed().narrows_s == inf


@pytest.mark.parametrize(("current_a", "lines"), [(2.9, ()), (3, (1,))])
def test_a_standby_current_says_nothing_about_the_lines(current_a, lines):
    assert draw_of(reading(16, current_a, 0, 0)).lines == lines


def test_a_car_that_appears_on_another_line_counts_on_all_again_and_then_on_both():
    draw = narrowed()
    draw.follow(reading(16, 0, 2, 0), at(100))
    assert (draw.lines, draw.booked_lines) == ((2,), ALL)
    draw.review(EPOCH_S + 160)
    assert draw.booked_lines == (1, 2)


def test_the_next_car_counts_on_all_lines_and_owes_nothing_to_the_last():
    draw = narrowed()
    draw.follow(NO_CURRENT._replace(plug_in=NEXT_CAR), at(100))
    assert (draw.lines, draw.booked_lines) == ((), ALL)
    draw.follow(reading(16, 0, 16, 0, plug_in=NEXT_CAR), at(101))
    draw.review(EPOCH_S + 161)
    assert draw.booked_lines == (2,)


def test_a_car_that_is_swapped_for_one_on_standby_leaves_no_timer():
    draw = draw_of(ONE_LINE, reading(16, 2, 0, 0, plug_in=NEXT_CAR))
    assert draw.narrows_s == inf


@pytest.mark.parametrize(
    "news", [{"plugged": False}, {"plug_in": None}, {"online": False, "plug_in": NEXT_CAR}]
)
def test_the_lines_stay_as_they_are_until_another_car_is_known_to_be_there(news):
    draw = narrowed()
    draw.follow(NO_CURRENT._replace(**news), at(100))
    assert draw.booked_lines == (1,)


@pytest.mark.parametrize(("news", "booked"), [({"plug_in": None}, (1,)), ({"plugged": False}, ALL)])
def test_an_unread_plug_in_is_the_same_car_but_one_after_an_empty_space_is_not(news, booked):
    draw = narrowed()
    draw.follow(NO_CURRENT._replace(**news), at(100))
    draw.follow(ONE_LINE, at(101))
    assert draw.booked_lines == booked


@pytest.mark.parametrize(("found", "booked"), [(ONE_LINE, (1,)), (NO_CURRENT, ALL)])
def test_only_a_car_that_is_found_charging_is_booked_on_its_lines_at_once(found, booked):
    draw = draw_of(found)
    draw.adopt()
    assert draw.booked_lines == booked


def test_a_car_is_followed_even_before_its_plug_in_can_be_read():
    assert draw_of(ONE_LINE._replace(plug_in=None)).lines == (1,)


def test_a_car_that_creeps_up_to_its_offer_counts_as_the_offer_and_stays_so():
    slow = reading(16, 15.1, 0, 0)
    draw = draw_of(*[slow] * 9, ONE_LINE)
    assert draw.steady_a == (16, 0, 0)
    draw.follow(slow, at(10))
    assert draw.steady_a == (16, 0, 0)


def test_a_car_that_jitters_a_little_under_its_offer_stays_as_it_was_first_counted():
    assert draw_of(*[reading(16, 15, 0, 0)] * 9, reading(16, 15.6, 0, 0)).steady_a == (15, 0, 0)
    assert draw_of(*[reading(50, 47, 0, 0)] * 9, reading(50, 49, 0, 0)).steady_a == (50, 0, 0)


@pytest.mark.parametrize(
    ("top_a", "weak_a", "counted_a"),
    [(20, 17, 20), (20, 16.9, 16.9), (6, 5, 6), (6, 4.5, 4.5), (6, 1, 1)],
)
def test_a_cars_lines_count_as_equal_within_15_per_cent_or_an_ampere(top_a, weak_a, counted_a):
    steady_a = draw_of(reading(top_a, top_a, weak_a, 0)).steady_a
    assert steady_a == pytest.approx((top_a, counted_a, 0))


def test_a_weak_line_keeps_its_share_at_another_offer_until_it_clearly_changes():
    draw = draw_of(reading(16, 16, 12, 0), reading(8, 8, 6.5, 0))
    assert (draw.steady_a, draw.at(12)) == ((8, 6, 0), (12, 9, 0))
    draw.follow(reading(8, 8, 8, 0), at(2))
    assert draw.steady_a == (8, 8, 0)
    draw.follow(reading(8, 8, 4, 0), at(3))
    draw.follow(reading(8, 8, 4.5, 0, plug_in=NEXT_CAR), at(4))
    assert draw.steady_a == (8, 4.5, 0)


def test_one_ampere_is_drawing():
    draw = Draw(point_on(1), counts_seen_lines=False)
    draw.follow(reading(16, 1), at(0))
    assert draw.is_drawing
