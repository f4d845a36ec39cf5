from edge.devices.plug_tracker import PlugTracker


def believed(readings):
    tracker = PlugTracker()
    return [
        each for each in readings if tracker.follow(0, online=True, plugged=each, total_wh=0)[1]
    ]


def test_one_late_reading_neither_ends_nor_begins_a_stay():
    assert believed([True, False, True]) == [True, True]
    assert believed([False, True, False]) == [False, False]


def test_two_readings_in_a_row_do():
    assert believed([True, False, False, True, True]) == [True, False, True]
