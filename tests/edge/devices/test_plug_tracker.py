import pytest

from edge.devices.plug_tracker import PlugTracker
from tests.support.by_hand import at


def believed(readings):
    tracker = PlugTracker()
    return [each for each in readings if tracker.follow_plug(at(0), plugged=each)]


def test_one_late_reading_neither_ends_nor_begins_a_stay():
    assert believed([True, False, True]) == [True, True]
    assert believed([False, True, False]) == [False, False]


def test_two_readings_in_a_row_do():
    assert believed([True, False, False, True, True]) == [True, False, True]


@pytest.mark.parametrize(("gap_s", "may_be_another"), [(20, False), (21, True)])
def test_a_car_that_was_not_seen_for_a_while_may_be_another(gap_s, may_be_another):
    tracker = PlugTracker()
    plug_ins = [tracker.follow_plug(at(s), plugged=True) for s in (0, gap_s, gap_s + 1)]
    assert [each.may_be_another for each in plug_ins[1:]] == [may_be_another, False]


def test_a_fall_of_the_counter_is_believed_at_the_third_reading():
    tracker = PlugTracker()
    readings_wh = [500, 0, 490, 510, 20, 21, 22, 23]
    assert list(map(tracker.follow_counter, readings_wh)) == [500, 500, 500, 510, 510, 510, 22, 23]
