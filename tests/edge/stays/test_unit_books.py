"""Stays, requests and energy, from hand-made reports."""

from dataclasses import replace
from datetime import UTC, datetime, time

import pytest

from edge.model.plan import PastStay
from edge.model.records import Memory
from edge.model.reports import PlugIn
from edge.model.stay import Phase, Source, Stay
from edge.site.model import Master, RigClock
from edge.stays.books import Books
from edge.stays.habit import Habit
from edge.stays.space import Space
from edge.typed.weekdays import WEEKDAYS
from tests.support.by_hand import reading, site_of

HOUR_S, DAY_S = 3600, 86_400
# The point gives 3.6 kW, which is 1 Wh a second.
SITE = site_of(masters=(Master(bus="m", address=1, line=2, spaces=("A",)),))
AT_SEVEN = Habit(8, dict.fromkeys(WEEKDAYS, time(7)))


class Desk:
    """The books of one space, and all that they have stored."""

    def __init__(self, site=SITE, **memory):
        self.records = []
        self.books = Books(site, Memory(**memory), self.records.append)
        self.space = Space(site.points["A"], lambda is_open: None, hides_asking=False)

    def read(self, now_s, counter_wh=500, *, plugged=True, **plug_in):
        """Unless told otherwise, the first car came at time 100, with the counter at 500 Wh."""
        plug_in = PlugIn(1, 1, 100, 500)._replace(counter_wh=plug_in.pop("from_wh", 500), **plug_in)
        report = reading(plugged=plugged, counter_wh=counter_wh, plug_in=plug_in)
        return self.books.follow(self.space, report, now_s)

    @property
    def stored(self):
        return list({r.id: r for r in self.records if isinstance(r, Stay)}.values())

    @property
    def values(self):
        return dict(r for r in self.records if not isinstance(r, Stay))

    def bills(self):
        self.books.checkpoint()
        return [(stay.arrival_s, stay.departure_s, stay.delivered_wh) for stay in self.stored]


def with_car(**plug_in):
    desk = Desk()
    desk.read(100, plug_in.get("from_wh", 500), **plug_in)
    return desk


def test_a_car_gets_a_stored_stay_with_the_defaults_and_what_it_has_drawn_so_far():
    desk = Desk()
    assert desk.read(110, 507, boots=3, plugs=4)
    assert desk.stored == [
        Stay(
            id=110_000, space="A", arrival_s=100, due_s=100 + 10 * HOUR_S, energy_kwh=15,
            delivered_wh=7, since_s=100, boots=3, plugs=4, counter_wh=507, counted_s=110,
        )
    ]  # fmt: skip


def test_ids_go_on_from_the_last_and_an_arrival_is_never_in_the_future():
    desk = Desk(last_stay_id=900_000)
    desk.read(90)
    assert [(stay.id, stay.arrival_s) for stay in desk.stored] == [(900_001, 90)]


def test_a_report_without_its_plug_in_books_nothing():
    desk = Desk()
    assert not desk.books.follow(desk.space, reading(plug_in=None), 100) and not desk.records


def test_energy_is_stored_only_at_a_checkpoint_and_only_if_there_is_more():
    desk = with_car()
    assert not desk.read(110, 510) and desk.stored[0].delivered_wh == 0
    desk.read(120, 520)
    assert desk.bills() == [(100, None, 20)]
    desk.records.clear()
    desk.read(130, 520)
    assert not desk.bills()


def test_a_car_that_leaves_is_billed_to_the_end():
    desk = with_car()
    assert desk.read(200, 600, plugged=False) and desk.space.stay is None
    [stay] = desk.stored
    assert (stay.departure_s, stay.delivered_wh, stay.phase) == (200, 100, Phase.GONE)
    assert desk.values == {"booked/A": [1, 1, 600]}
    desk.records.clear()
    assert not desk.read(201, 600, plugged=False) and not desk.records


def test_a_stay_never_ends_before_it_began():
    desk = with_car()
    desk.books.close(desk.space, 50)
    assert desk.bills() == [(100, 100, 0)] and desk.values == {"booked/A": [1, 1, 500]}


@pytest.mark.parametrize(("arrival_s", "swap_s"), [(150, 150), (250, 200)])
def test_a_swap_between_two_reports_is_split_at_the_plug_in(arrival_s, swap_s):
    desk = with_car()
    assert desk.read(200, 570, plugs=2, arrival_s=arrival_s, from_wh=540)
    assert desk.bills() == [(100, swap_s, 40), (swap_s, None, 30)]


def test_a_car_that_came_and_went_unseen_gets_a_stay_with_its_request():
    desk = with_car()
    desk.read(
        200, 570, plugged=False, plugs=2, arrival_s=150, from_wh=540, requests=1, energy_kwh=5
    )
    assert desk.bills() == [(100, 150, 40), (150, 200, 30)] and desk.stored[1].energy_kwh == 5


@pytest.mark.parametrize(("boots", "plugs", "stays"), [(1, 4, 0), (1, 5, 1), (2, 0, 0), (2, 4, 1)])
def test_a_restart_finds_a_car_that_came_and_went_by_the_stored_counts(boots, plugs, stays):
    desk = Desk(values={"booked/A": [1, 4, 500], "other": None})
    desk.read(200, plugged=False, boots=boots, plugs=plugs)
    assert len(desk.stored) == stays


def test_a_new_site_bills_nothing_from_before_it_first_read_the_point():
    desk = Desk()
    assert not desk.read(200, 900, plugged=False, plugs=7) and not desk.stored
    assert desk.values == {"booked/A": [1, 7, 900]}


@pytest.mark.parametrize(
    ("boots", "from_wh", "billed_wh"), [(1, 0, 36), (2, 10, 46), (2, 0, 0), (1, 200, 0)]
)
def test_energy_between_two_stays_goes_to_the_next_unless_the_counter_was_lost(
    boots, from_wh, billed_wh
):
    desk = Desk(values={"booked/A": [1, 0, 65_500]})
    desk.read(105, from_wh + 5, boots=boots, from_wh=from_wh)
    assert desk.bills() == [(100, None, billed_wh + 5)]


@pytest.mark.parametrize(("from_wh", "counter_wh", "billed_wh"), [(505, 520, 20), (0, 8, 8)])
def test_a_car_keeps_its_stay_through_a_boot_of_its_point(from_wh, counter_wh, billed_wh):
    desk = with_car(plugs=5, requests=1)
    assert not desk.read(120, counter_wh, boots=2, from_wh=from_wh)
    assert [(stay.boots, stay.plugs, stay.requests) for stay in desk.stored] == [(2, 1, 0)]
    assert desk.bills() == [(100, None, billed_wh)]


@pytest.mark.parametrize(("plugs", "departures_s"), [(0, [200]), (2, [150, 200])])
def test_after_a_boot_only_a_second_plug_in_is_another_car(plugs, departures_s):
    desk = with_car(plugs=5)
    desk.read(200, plugged=False, boots=2, plugs=plugs, arrival_s=150)
    assert [stay.departure_s for stay in desk.stored] == departures_s


def test_a_counter_that_wraps_is_billed_on():
    desk = with_car(from_wh=65_530)
    desk.read(110, 4)
    assert desk.bills() == [(100, None, 10)]


@pytest.mark.parametrize(
    ("speed", "after_s", "most_wh"), [(1, 1, 90), (1, 1000, 1500), (10, 1, 900)]
)
@pytest.mark.parametrize("excess_wh", [0, 1])
def test_a_step_is_believed_up_to_half_again_of_full_power(speed, after_s, most_wh, excess_wh):
    start = datetime(2026, 1, 1, tzinfo=UTC)
    desk = Desk(replace(SITE, clock=RigClock(start=start, real_start=start, speed=speed)))
    desk.read(100)
    desk.read(100 + after_s, 500 + most_wh + excess_wh)
    desk.read(101 + after_s, 501 + most_wh + excess_wh)
    assert desk.bills() == [(100, None, 1 if excess_wh else most_wh + 1)]


@pytest.mark.parametrize(
    ("asked", "energy_kwh", "due_s"),
    [({"energy_kwh": 5}, 5, 100 + 10 * HOUR_S), ({"due_after_s": 900}, 15, 1000)],
)
def test_a_request_is_stored_at_once_taken_once_and_wakes_a_full_car(asked, energy_kwh, due_s):
    desk = with_car()
    desk.space.stay.phase = Phase.FULL
    assert desk.read(110, requests=1, **asked)
    [stay] = desk.stored
    assert (stay.energy_kwh, stay.due_s, stay.source) == (energy_kwh, due_s, Source.POINT)
    assert stay.phase is Phase.WAITING
    assert not desk.read(111, requests=1, **asked)


def test_an_empty_request_changes_nothing():
    desk = with_car()
    assert not desk.read(110, requests=1) and desk.space.stay.source is Source.DEFAULT


def test_a_habit_replaces_the_defaults():
    desk = Desk(replace(SITE, timezone="Asia/Dubai"))
    desk.books.habits["A"] = AT_SEVEN
    desk.read(100)
    [stay] = desk.stored
    assert (stay.energy_kwh, stay.due_s, stay.source) == (8, 3 * HOUR_S, Source.HABIT)


def test_arrivals_are_remembered_for_four_weeks():
    old = [PastStay(1, arrival_s - 28 * DAY_S, 0, 0) for arrival_s in (99, 100)]
    desk = Desk(past=tuple(old))
    desk.read(100, requests=1, energy_kwh=7.2, due_after_s=900)
    assert list(desk.books.past) == [old[1], PastStay(2, 100, 1000, 2 * HOUR_S)]


def test_no_more_than_50_000_arrivals_are_remembered():
    assert len(Desk(past=(PastStay(1, 0, 0, 0),) * 50_001).books.past) == 50_000


@pytest.mark.parametrize(
    ("source", "habits", "due_s"),
    [
        (Source.POINT, {"A": AT_SEVEN}, 1000 + DAY_S),
        (Source.ORDER, {}, 1000),
        (Source.HABIT, {"A": AT_SEVEN}, DAY_S + 3 * HOUR_S),
        (Source.HABIT, {}, 1000 + DAY_S),
    ],
)
def test_a_jump_of_the_date_moves_a_stay_but_no_time_of_day(source, habits, due_s):
    desk = Desk(replace(SITE, timezone="Asia/Dubai"))
    desk.read(100, requests=1, due_after_s=900)
    desk.books.habits, desk.space.stay.source = habits, source
    desk.books.redate(desk.space.stay, DAY_S)
    [stay] = desk.stored
    assert stay.arrival_s == stay.since_s == stay.counted_s == 100 + DAY_S and stay.due_s == due_s


@pytest.mark.parametrize(("last_id", "arrival_s"), [(None, 100), (100_000, 100), (99_999, 150)])
def test_a_jump_spares_a_stay_that_another_clock_dated(last_id, arrival_s):
    stay = with_car().space.stay
    Desk(open_stays=(stay,), last_inherited_id=last_id).books.redate(stay, 50)
    assert (stay.arrival_s, stay.since_s) == (arrival_s, 150)
