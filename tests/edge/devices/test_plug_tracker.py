from edge.devices.plug_tracker import PlugTracker


def believed(readings):
    point = PlugTracker()
    idle = dict.fromkeys(("wished", "asks", "closed"), False)
    reports = (
        point.report(0, online=True, settled=True, plugged=plugged, current_a=0, total_wh=0, **idle)
        for plugged in readings
    )
    return [report.plugged for report in reports if report.plug_in]


def test_one_late_reading_neither_ends_nor_begins_a_stay():
    assert believed([True, False, True]) == [True, True]
    assert believed([False, True, False]) == [False, False]


def test_two_readings_in_a_row_do():
    assert believed([True, False, False, True, True]) == [True, False, True]
