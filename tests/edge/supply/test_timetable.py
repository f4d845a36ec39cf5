from datetime import datetime, time

import pytest

from edge.model.clock import Now
from edge.site.supply import Period
from edge.supply.timetable import Timetable
from hil.model.small_site import small_site
from tests.support.parks import peak_cars, simulation_of, stretches, visit


def period(start_h, end_h, cars, **more):
    return Period(start=time(start_h), end=time(end_h), line_limit_a=16 * cars, **more)


def steps(periods, *moments):
    """The first steps at the last of `moments`, as (day and hour, cars)."""
    site = small_site(cars=4, timetable=tuple(periods))
    timetable = Timetable(site)
    for moment in moments:
        now_s = datetime.fromisoformat(moment).replace(tzinfo=site.zone).timestamp()
        profile = timetable.profile(1, Now(now_s, 0))
    return [(f"{datetime.fromtimestamp(s, site.zone):%a %H}", a / 16) for s, a in profile[:5]]


def test_the_lowest_of_overlapping_periods_holds_and_one_may_pass_midnight():
    periods = period(22, 6, 2, days=("sun",)), period(5, 8, 1, days=("mon",))
    assert steps(periods, "2026-01-12T01:00") == [
        ("Mon 01", 2),
        ("Mon 05", 1),
        ("Mon 08", 4),
        ("Sun 22", 2),
        ("Mon 05", 1),
    ]


def test_equal_times_mean_a_whole_day():
    assert steps([period(0, 0, 0, days=("sat", "sun"))], "2026-01-12T01:00")[1:3] == [
        ("Sat 00", 0),
        ("Mon 00", 4),
    ]
    assert steps([period(0, 0, 1)], "2026-01-12T01:00") == [("Mon 01", 1)]


@pytest.mark.parametrize("saturday", ["2026-03-28", "2026-10-24"])
def test_it_follows_the_wall_clock_across_summer_time(saturday):
    assert steps([period(22, 6, 1)], f"{saturday}T12:00")[1:4] == [
        ("Sat 22", 1),
        ("Sun 06", 4),
        ("Sun 22", 1),
    ]


def test_it_follows_a_clock_that_jumps_either_way():
    periods = [period(17, 21, 1)]
    assert steps(periods, "2026-01-12T18:00", "2026-01-12T16:00")[0] == ("Mon 16", 4)
    assert steps(periods, "2026-01-12T16:00", "2027-01-12T18:00")[0] == ("Tue 18", 1)


def test_cars_stop_when_a_period_starts_and_go_on_when_it_ends():
    site = small_site(cars=2, timetable=(period(19, 20, 0),))
    cars = visit("A1", needs_s=7200), visit("A2", needs_s=7200)
    simulation = simulation_of(site, *cars, policy="reckless")
    simulation.run()
    (_, stop_s), (restart_s, _) = stretches(simulation, "A1")
    assert (stop_s, restart_s) == pytest.approx((3600, 7200), abs=1)
    assert simulation.park.is_done and peak_cars(simulation) == 2


@pytest.mark.parametrize("policy", ["plan", "llf"])
def test_a_car_that_needs_two_nights_is_started_in_time(policy):
    site = small_site(timetable=(period(6, 22, 0),))
    simulation = simulation_of(site, visit("A1", needs_s=12 * 3600, due_s=36 * 3600), policy=policy)
    simulation.run()
    assert simulation.park.is_done
    assert stretches(simulation, "A1")[-1][1] <= 36 * 3600
