"""What the planner expects of a car, from the stays before."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from edge.model.plan import FinishedStay
from edge.planning.learning import Learning, as_expected
from tests.support.garage import ROTATED, car, drawn_a, garage
from tests.support.parks import START_S, fault, order, simulation_of
from tests.support.plans import HOUR, NOW, snapshot_of
from tests.support.plans import car as planned_car

DAY = 24 * HOUR


def past(days_ago, *, hours=3.0, kwh=5.0, later_h=0.0, said_h=None, said_kwh=None, **more):
    arrival_s = NOW - days_ago * DAY + later_h * HOUR
    due_s = None if said_h is None else arrival_s + said_h * HOUR
    plain = FinishedStay(arrival_s, arrival_s + hours * HOUR, kwh, True, due_s, said_kwh, 1, inf)
    return plain._replace(**more)


def expected_of(one, own, others=()):
    history = {one.point.space: tuple(own), "other": tuple(others)}
    return Learning().expect(replace(snapshot_of(one), history=history))[0]


def hours_of(expected):
    return (np.median(expected.departures_s) - NOW) / HOUR


def test_a_silent_driver_is_expected_to_do_as_at_this_hour_before():
    evenings = [past(day, hours=13, kwh=20, later_h=8) for day in range(1, 9)]
    own = evenings + [past(day, hours=2, kwh=6) for day in range(1, 9)]
    expected = expected_of(planned_car(1, announced=False), own)
    assert hours_of(expected) == 2 and np.median(expected.totals_kwh) == 6


def test_a_night_ends_at_its_usual_time_though_the_car_came_late():
    own = [past(day, hours=12, later_h=-2) for day in range(1, 9)]
    assert hours_of(expected_of(planned_car(1, announced=False), own)) == pytest.approx(10)


def test_a_new_resident_is_expected_to_do_as_the_neighbours():
    others = [past(day, hours=4, kwh=9) for day in range(1, 20)]
    expected = expected_of(planned_car(1, announced=False), [], others)
    assert hours_of(expected) == 4 and np.median(expected.totals_kwh) == 9


@pytest.mark.parametrize(
    ("wrong", "right", "hours"), [(0, 0, 10), (2, 1, 10), (3, 20, 10), (3, 0, 3), (9, 2, 3)]
)
def test_a_word_comes_first_until_it_has_often_proved_wrong(wrong, right, hours):
    own = [past(day + 1, said_h=10, said_kwh=5) for day in range(wrong)]
    own += [past(day + 30, hours=10, said_h=10, said_kwh=5) for day in range(right)]
    assert hours_of(expected_of(planned_car(1, due_h=10), own)) == hours


def test_a_word_comes_before_a_habit_that_was_never_announced():
    expected = expected_of(planned_car(1, due_h=1.5), [past(d, hours=12) for d in range(1, 20)])
    assert set(expected.departures_s) == {NOW + 1.5 * HOUR} and expected.trust == 1


def test_the_time_is_still_believed_of_a_driver_who_always_asks_for_too_much():
    own = [past(day, hours=10, said_h=10, said_kwh=30) for day in range(1, 9)]
    expected = expected_of(planned_car(1, needs_h=8), own)
    assert expected.trust == 1 and np.median(expected.totals_kwh) == 5


def test_a_car_that_was_cut_short_is_not_held_against_its_driver():
    own = [past(day, hours=10, said_h=10, said_kwh=30, has_filled=False) for day in range(1, 9)]
    assert set(expected_of(planned_car(1, needs_h=5), own).totals_kwh) == {18.4}


def test_the_newest_car_decides_the_phases_and_the_current():
    own = [past(9, phases=1, own_limit_a=32), past(8, phases=3, own_limit_a=16), past(7, phases=0)]
    assert expected_of(planned_car(1), own)[-2:] == (3, 16)


def test_what_was_learned_replaces_the_defaults_and_never_a_request():
    own = [past(day, hours=6, kwh=7.36) for day in range(1, 20)]
    silent, announced = planned_car(1, announced=False), planned_car(1)
    learned = as_expected(silent, expected_of(silent, own), 230)
    assert (learned.due_s - NOW, learned.remaining_s) == pytest.approx((6 * HOUR, 2 * HOUR))
    assert as_expected(announced, expected_of(announced, own), 230) == announced


def silent(space, at_s, *, kwh, hours, **more):
    plain = car(space, at_s, kwh=kwh, phases=1, leaves_s=at_s + hours * HOUR, **more)
    return replace(plain, announced_kwh=None, announced_due_s=None)


def a_week(faults=()):
    """W1 stays all night. W2 comes later, and needs all of its two hours."""
    visits = [silent("W1", day * DAY, kwh=12, hours=14) for day in range(6)]
    visits += [silent("W2", day * DAY + 600, kwh=7, hours=2) for day in range(6)]
    site = garage((1,), (1,), limit_a=16)
    site = replace(site, planner=replace(site.planner, pausing=True))
    return simulation_of(site, *visits, policy="plan", faults=faults)


@pytest.mark.parametrize("faults", [(), [fault("server_crashes", at_s=4.8 * DAY, for_s=60)]])
def test_the_resident_who_never_stays_long_goes_first_also_after_a_restart(faults):
    park = a_week(faults)
    park.run(START_S + 5 * DAY + 1500)
    assert drawn_a(park) == {"W2": 16}
    assert len(park.controller.books.history.by_space["W2"]) == 5


def test_a_new_resident_starts_with_nothing_learned_also_after_a_restart():
    park = a_week([fault("server_crashes", at_s=4.8 * DAY, for_s=60)])
    park.run(START_S + 3 * DAY + HOUR)
    order(park, "new_resident", space="W2")
    assert "W2" not in park.controller.books.history.by_space
    park.run(START_S + 5 * DAY)
    history = park.controller.books.history.by_space
    assert (len(history["W1"]), len(history["W2"])) == (5, 1)


@pytest.mark.parametrize(
    ("phases", "max_a", "limit_a", "noted_a"),
    [(1, 10, 32, 10), (3, 32, 32, 16), (2, 32, 9, inf)],
)
def test_a_stay_notes_the_cars_phases_and_only_a_limit_that_it_has_shown(
    phases, max_a, limit_a, noted_a
):
    one = car("W1", kwh=2, phases=phases, max_a=max_a, leaves_s=3 * HOUR)
    park = simulation_of(garage(ROTATED[1], limit_a=limit_a), one, policy="plan")
    park.run(START_S + 4 * HOUR)
    (stay,) = park.controller.books.history.by_space["W1"]
    assert (stay.phases, stay.own_limit_a, stay.has_filled) == (phases, noted_a, True)


def test_a_car_that_leaves_while_charging_has_not_filled():
    park = simulation_of(garage((1,)), car("W1", leaves_s=HOUR), policy="plan")
    park.run(START_S + 2 * HOUR)
    assert not park.controller.books.history.by_space["W1"][0].has_filled


@pytest.mark.parametrize("said_kwh", [5, 30], ids=["true energy", "too much energy"])
@pytest.mark.parametrize(("times", "hours"), [(1, 10), (2, 8), (6, 8)])
def test_a_driver_who_has_twice_left_a_little_early_is_expected_to_again(times, hours, said_kwh):
    own = [past(day + 1, hours=8, said_h=10, said_kwh=said_kwh) for day in range(times)]
    expected = expected_of(planned_car(1, due_h=10), own)
    assert (hours_of(expected), expected.trust) == (hours, 1)


def test_a_driver_who_only_ever_leaves_late_is_still_believed():
    own = [past(day, hours=15, said_h=10, said_kwh=5) for day in range(1, 9)]
    assert expected_of(planned_car(1, due_h=10), own).trust == 1


@pytest.mark.parametrize(
    ("wrong", "right", "trust"), [(0, 0, 0.5), (0, 3, 1), (2, 1, 0.375), (1, 9, 1), (3, 1, 0)]
)
def test_where_words_are_often_wrong_a_driver_is_believed_as_far_as_the_record_goes(
    wrong, right, trust
):
    others = [past(day, said_h=10, said_kwh=5) for day in range(1, 30)]
    own = others[:wrong] + [past(day + 30, hours=10, said_h=10, said_kwh=5) for day in range(right)]
    assert expected_of(planned_car(1, due_h=10), own, others).trust == trust
