from datetime import datetime, timedelta
from math import inf
from random import Random
from zoneinfo import ZoneInfo

import pytest

from edge.model.plan import FinishedStay
from edge.stays.suggested_habit import suggest_habit

ZONE = ZoneInfo("Europe/Oslo")
# The clocks go forward in the third week after this Monday.
MONDAY = datetime(2026, 3, 9, tzinfo=ZONE)
WORKDAYS = ("mon", "tue", "wed", "thu", "fri")


def stay(day, leaves_h, kwh=9.2, *, for_h=12, asked_kwh=None, has_filled=True):
    departure_s = (MONDAY + timedelta(days=day, hours=leaves_h)).timestamp()
    return FinishedStay(
        departure_s - for_h * 3600, departure_s, kwh, has_filled, None, asked_kwh, 1, inf
    )


def commutes(days=28, **more):
    return [stay(day, 7.55 + day % 3 / 10, **more) for day in range(days) if day % 7 < 5]


def suggested(stays):
    habit = suggest_habit(sorted(stays), ZONE)
    return habit and habit.to_json()


def test_a_commuter_is_offered_a_round_time_before_they_leave():
    assert suggested(commutes()) == {"energy_kwh": 10, "leave": dict.fromkeys(WORKDAYS, "07:30")}


def test_a_day_with_a_time_of_its_own_keeps_it():
    leave = suggested(commutes() + [stay(day, 10.1) for day in (5, 12, 19)])["leave"]
    assert leave == dict.fromkeys(WORKDAYS, "07:30") | {"sat": "10:00"}


def test_an_irregular_day_gets_its_earliest_time_so_that_the_car_is_not_empty_then():
    leave = suggested([*commutes(), stay(5, 15), stay(12, 9.4), stay(19, 12)])["leave"]
    assert (leave["sat"], "sun" in leave) == ("09:15", False)


def test_a_car_that_was_left_short_is_offered_what_it_asked_for():
    assert suggested(commutes(asked_kwh=20, has_filled=False))["energy_kwh"] == 20
    assert suggested(commutes(asked_kwh=20))["energy_kwh"] == 10


def test_a_cable_that_was_plugged_in_twice_changes_nothing():
    twice = [stay(day, 19, 0.1, for_h=0.05) for day in range(12)]
    assert suggested(commutes() + twice) == suggested(commutes())


@pytest.mark.parametrize(
    "stays",
    [
        [],
        commutes(days=7),
        [stay(day, 7.5) for day in (0, 7, 14, 21, 28)],
        commutes(kwh=0),
        [stay(day, (6, 14, 22)[day // 7 % 3]) for day in range(28)],
    ],
    ids=["new", "one week", "five stays", "never charges", "shifts"],
)
def test_without_a_pattern_nothing_is_offered(stays):
    assert suggested(stays) is None


def share_offered(leaves_h):
    """Of 300 residents who each charged on 8 to 30 of 42 days."""
    random = Random(1)
    residents = (random.sample(range(42), random.randint(8, 30)) for _ in range(300))
    habits = [suggested([stay(day, leaves_h(random)) for day in days]) for days in residents]
    return sum(habit is not None for habit in habits) / len(habits)


def test_chance_seldom_passes_for_a_pattern_and_a_pattern_seldom_for_chance():
    assert share_offered(lambda random: random.uniform(6, 18)) <= 0.01
    assert share_offered(lambda random: random.gauss(7.5, 0.25)) >= 0.95
