"""What a counter is believed, from hand-made reports."""

from bisect import bisect_left
from copy import copy

import pytest

from edge.stays.counter import Counter, Gap
from tests.support.by_hand import point_on, reading

WRAPS_WH = 65_536


class Dial:
    """A point of 3.6 kW, where 16 A make 1 Wh a second. It has been watched from time 1000."""

    def __init__(self, *currents_a, shown_wh=20_000, speed=1):
        self.counter, self.now_s = Counter(point_on(1), 225, speed, WRAPS_WH, shown_wh), 1000
        self.watch(0, *currents_a).read(0)

    def watch(self, after_s, *currents_a, unread_s=0, flowing_s=0, **more):
        self.now_s += after_s
        report = reading(16, *currents_a or (0,))
        self.counter.watch(report, self.now_s, Gap(unread_s, flowing_s, **more))
        return self

    def read(self, step_wh, **more):
        return self.counter.read((self.counter.shown_wh + step_wh) % WRAPS_WH, **more)

    @property
    def most_wh(self):
        """The greatest step that would be billed now."""

        def is_refused(step_wh):
            return copy(self.counter).read(self.counter.shown_wh + step_wh).billed_wh != step_wh

        return bisect_left(range(30_000), True, key=is_refused) - 1


@pytest.mark.parametrize(("speed", "most_wh"), [(1, 6), (10, 42)])
def test_with_no_current_it_may_gain_what_four_seconds_give_however_long_it_has_stood(
    speed, most_wh
):
    assert Dial(speed=speed).most_wh == Dial(speed=speed).watch(50_000).most_wh == most_wh


@pytest.mark.parametrize(
    ("currents_a", "speed", "most_wh"),
    [
        ((16,), 1, 62 + 15_000),
        ((16,), 10, 602 + 15_000),
        ((8,), 1, 62 + 7500),
        ((8, 8, 8), 1, 92 + 22_500),
        ((2,), 1, 62 + 1875),
        ((1.9,), 1, 6),
    ],
)
def test_it_may_gain_half_again_of_what_the_currents_give_and_lag_a_minute(
    currents_a, speed, most_wh
):
    assert Dial(*currents_a, speed=speed).watch(10_000, *currents_a).most_wh == most_wh


@pytest.mark.parametrize(("before_a", "after_a", "most_wh"), [(32, 0, 122 + 30), (0, 32, 122)])
def test_a_current_above_the_points_own_counts(before_a, after_a, most_wh):
    assert Dial(before_a).watch(10, after_a).most_wh == most_wh


def test_a_clock_that_steps_back_neither_gives_nor_takes():
    assert Dial(16).watch(100, 16).watch(-50, 16).most_wh == 62 + 150
    assert Dial(16).watch(10, 16, unread_s=30).most_wh == 62


def test_while_it_was_not_read_it_may_have_gained_at_full_power_for_as_long_as_current_could_flow():
    assert Dial(8).watch(20_000, unread_s=19_900, flowing_s=10_000).most_wh == 62 + 75 + 15_000


@pytest.mark.parametrize(
    ("speed", "unread_s", "is_found"), [(1, 4, False), (1, 4.1, True), (2, 8, False), (2, 9, True)]
)
def test_more_than_four_seconds_are_a_gap(speed, unread_s, is_found):
    dial = Dial(speed=speed).watch(10, unread_s=unread_s)
    assert dial.counter.is_just_found is is_found
    assert not dial.watch(1).counter.is_just_found


@pytest.mark.parametrize(("after_s", "most_wh"), [(60, 62 + 150), (61, 6)])
def test_what_it_may_gain_lapses_a_minute_after_the_current_or_a_gap(after_s, most_wh):
    for dial in Dial(16).watch(100), Dial().watch(100, unread_s=100, flowing_s=100):
        dial.read(0)
        assert dial.watch(after_s).most_wh == most_wh


def test_nothing_lapses_before_the_counter_has_been_read():
    assert Dial(16).watch(100).watch(100).most_wh == 6 + 150


def test_a_step_uses_up_what_it_may_gain():
    dial = Dial(16).watch(100, 16, unread_s=100, flowing_s=100)
    assert dial.read(100) == (100, 0) and dial.most_wh == 62 + 50


@pytest.mark.parametrize(("after_s", "most_wh"), [(30, 32 + 95), (30.5, 32)])
def test_what_a_step_leaves_is_kept_for_a_minute_after_a_gap_only(after_s, most_wh):
    dial = Dial(16, speed=0.5).watch(100, 16, unread_s=100, flowing_s=100).watch(after_s, 16)
    dial.read(100)
    assert dial.most_wh == 32 + 95
    assert dial.watch(0, 16).most_wh == most_wh


def test_a_step_that_leaves_a_watt_hour_does_not_save_it_up():
    dial = Dial(16).watch(100, 16)
    dial.read(149)
    assert dial.watch(0, 16).most_wh == 62


@pytest.mark.parametrize(("after_s", "most_wh"), [(0, 12), (72, 22), (720, 62)])
def test_a_lead_is_made_good_at_the_rate_of_a_trickle(after_s, most_wh):
    dial = Dial(16)
    dial.read(50)
    assert dial.watch(after_s, 16, unread_s=after_s).most_wh == most_wh


@pytest.mark.parametrize(("current_a", "most_wh"), [(0, 6), (0.5, 10_006), (1.9, 10_006)])
def test_a_low_current_may_have_trickled_while_polls_were_left_out(current_a, most_wh):
    assert Dial(current_a).watch(72_000, skipped_s=72_000).most_wh == most_wh
    assert Dial(2).watch(0, skipped_s=72_000).most_wh == 62


def test_it_is_billed_on_as_it_goes_round():
    dial = Dial(16, shown_wh=WRAPS_WH - 6).watch(10, 16)
    assert dial.read(10) == (10, 0) and dial.counter.shown_wh == 4


@pytest.mark.parametrize(("short_wh", "step"), [(15, (15, 0)), (16, (0, 0))])
def test_zero_is_believed_only_if_the_currents_lead_there(short_wh, step):
    dial = Dial(16, shown_wh=WRAPS_WH - short_wh).watch(10, 16)
    assert dial.counter.read(0) == step
    assert dial.counter.read(1).billed_wh + step[0] == short_wh + 1


@pytest.mark.parametrize(
    ("shown_wh", "next_wh", "doubtful_wh"),
    [
        (20_000, 50_000, 30_000),
        (1, 60_000, 59_999),
        (0, 60_000, 60_000),
        (20_000, 15_000, 0),
        # It has gone round, unless it has simply started again.
        (60_000, 7, 5543),
        (60_000, 6, 0),
        (40_000, 7231, 32_767),
        (40_000, 7232, 0),
    ],
)
def test_a_leap_is_set_aside_and_a_fall_is_not(shown_wh, next_wh, doubtful_wh):
    dial = Dial(shown_wh=shown_wh)
    assert dial.counter.read(next_wh) == (0, doubtful_wh)
    assert dial.read(0) == (0, 0)
    assert dial.read(1) == (1, 0)


@pytest.mark.parametrize(("jump_wh", "doubtful_wh"), [(9000, 9000), (-9000, 0)])
def test_a_counter_that_comes_back_bills_what_it_has_gained_meanwhile(jump_wh, doubtful_wh):
    dial = Dial(16).watch(100)
    assert dial.read(jump_wh) == (0, doubtful_wh)
    assert dial.watch(5000).read(-jump_wh + 156) == (156, -doubtful_wh)
    assert dial.read(-jump_wh)[0] == 0 and dial.read(jump_wh) == (0, doubtful_wh - 9000)


def test_jumps_add_up():
    dial = Dial()
    assert [dial.read(wh) for wh in (9000, 1000, -3000, -7000)] == [
        (0, 9000), (0, 1000), (0, -3000), (0, -7000)
    ]  # fmt: skip


@pytest.mark.parametrize(("step_wh", "step"), [(64, (134, -70)), (65, (65, 0))])
def test_a_step_is_a_way_back_only_if_that_fits_the_currents_better(step_wh, step):
    dial = Dial(16)
    dial.read(70)
    assert dial.watch(100, 16).read(step_wh) == step


@pytest.mark.parametrize(
    ("after_s", "step_wh", "doubtful_wh"), [(600, 6, -9000), (601, 6, 0), (601, 7, -9007)]
)
def test_a_counter_that_has_gone_on_for_ten_minutes_does_not_come_back(
    after_s, step_wh, doubtful_wh
):
    dial = Dial()
    dial.read(9000)
    dial.watch(after_s).read(step_wh)
    assert dial.read(-9000 - 7 * (step_wh == 7)) == (0, doubtful_wh)


@pytest.mark.parametrize(("shown_wh", "billed_wh"), [(212, 212), (213, 0)])
def test_after_a_restart_it_may_have_begun_from_zero(shown_wh, billed_wh):
    dial = Dial(16).watch(100, 16)
    assert dial.counter.read(shown_wh, may_have_restarted=True) == (billed_wh, 0)
    assert Dial(16).watch(100, 16).counter.read(shown_wh) == (0, 0)


@pytest.mark.parametrize("is_said", [False, True])
def test_a_restart_leaves_an_earlier_leap_set_aside(is_said):
    dial = Dial()
    dial.read(9000)
    if is_said:
        dial.counter.restart()
    assert dial.counter.read(3, may_have_restarted=not is_said) == (3, 0)
    assert dial.read(-9000) == (0, WRAPS_WH - 9000)


@pytest.mark.parametrize(("for_s", "uncounted_wh"), [(261, 0), (262, 262), (10_000, 10_000)])
def test_what_flowed_while_it_stuck_is_known_once(for_s, uncounted_wh):
    dial = Dial(16).watch(50, 16)
    dial.read(50)
    assert dial.watch(1, 16).watch(for_s - 1, 16).counter.take_uncounted_wh() == uncounted_wh
    if uncounted_wh:
        assert dial.most_wh == 62 and not dial.watch(261, 16).counter.take_uncounted_wh()


def test_while_it_was_not_read_the_lesser_current_is_taken_to_have_flowed():
    dial = Dial(16).watch(20_000, 8, unread_s=20_000, flowing_s=10_000)
    assert dial.counter.take_uncounted_wh() == 5000


def test_a_counter_that_has_jumped_has_not_stuck():
    dial = Dial(16).watch(1000, 16)
    dial.read(9000)
    assert dial.counter.take_uncounted_wh() == 0


@pytest.mark.parametrize("jump_s", [-5000, 5000])
@pytest.mark.parametrize(("current_a", "unread_s"), [(16, 0), (0, 10)])
def test_a_jump_of_the_date_changes_nothing(jump_s, current_a, unread_s):
    def story(jump_s):
        dial = Dial(current_a).watch(10, unread_s=unread_s)
        dial.read(9000)
        if jump_s:
            dial.counter.redate(jump_s)
        dial.now_s += jump_s
        told = [dial.counter.is_just_found, dial.watch(30).most_wh, dial.watch(31).most_wh]
        for after_s in (0, 600):
            dial.watch(after_s).read(1)
            told.append(copy(dial.counter).read(dial.counter.shown_wh - 9000))
        return told

    assert story(jump_s) == story(0)


def test_a_first_report_gives_only_what_its_gap_allows():
    counter = Counter(point_on(1), 225, 1, WRAPS_WH, 500)
    counter.watch(reading(0), 1000, Gap(0, 0, 72_000))
    assert counter.read(507) == (0, 7)


def test_a_trickle_gives_nothing_unless_polls_were_left_out():
    dial = Dial(1)
    for _ in range(20):
        dial.watch(1, 1)
    assert dial.most_wh == 6


def test_a_fraction_of_a_watt_hour_is_kept():
    assert Dial(16).watch(0.5, 16).watch(0.25, 16).most_wh == 63


def test_a_zero_that_was_not_believed_is_not_believed_later_either():
    dial = Dial(16, shown_wh=WRAPS_WH - 100)
    assert dial.counter.read(0) == dial.watch(90, 16).counter.read(0) == (0, 0)
    assert dial.counter.read(WRAPS_WH - 10) == (90, 0)
    assert dial.watch(10, 16).counter.read(0) == (10, 0)
    assert Dial(16, shown_wh=WRAPS_WH - 1).counter.read(0) == (0, 0)


@pytest.mark.parametrize(
    ("after_s", "speed", "most_wh"), [(600, 1, 62), (600.5, 1, 6), (6000, 10, 602), (6001, 10, 42)]
)
def test_a_device_that_reports_by_itself_may_show_its_counter_ten_minutes_late(
    after_s, speed, most_wh
):
    dial = Dial(16, speed=speed).watch(0, 0).watch(after_s, is_routine=True)
    assert dial.most_wh == most_wh


def test_a_first_reading_of_zero_is_believed_if_the_current_explains_it():
    counter = Counter(point_on(1), 225, 1, WRAPS_WH, WRAPS_WH - 10)
    counter.watch(reading(16), 1000, Gap(0, 0))
    counter.watch(reading(16), 1010, Gap(0, 0))
    assert counter.read(0) == (10, 0)
