from math import inf

import pytest

from edge.planning.departures import Departures
from tests.support.plans import HOUR, NOW, car, snapshot_of


def watched(*leave_after_h, together=1, **changes):
    """Cars that are due after 10 h are seen until they leave, uncharged, after so many hours."""
    departures = Departures()
    for number, hours in enumerate(leave_after_h):
        cars = [car(10 * number + n, needs_h=5, **changes) for n in range(together)]
        departures.watch(snapshot_of(*cars, now_s=NOW + hours * HOUR - 1))
        departures.watch(snapshot_of(now_s=NOW + hours * HOUR))
    return departures


def test_at_first_a_car_may_leave_at_its_due_time_or_stay():
    departures = Departures()
    departures.watch(snapshot_of(car(0)))
    assert departures.bounds(500) == (500, inf)


def test_cars_that_left_on_time_are_expected_to():
    departures = watched(10, 10)
    assert departures.bounds(500) == (500, 500)
    assert departures.late_cars_leave
    assert departures.early_share == 0


def test_cars_that_waited_are_expected_to():
    departures = Departures()
    departures.watch(snapshot_of(car(0, due_h=-1, waited_h=5)))
    assert departures.bounds(500) == (inf, inf)
    assert not departures.late_cars_leave


def test_a_habit_of_leaving_early_is_learnt_but_not_an_odd_case():
    assert watched(2, 10, 10).early_share == 0
    assert watched(7, 8, 8, 9).early_share == pytest.approx(0.2)


def test_a_silent_master_and_cars_full_early_teach_nothing():
    assert watched(5, 5, 5, together=4).early_share == 0
    assert watched(5, 5, 5, on=True).early_share == 0
