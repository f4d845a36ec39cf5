"""Stays, requests and energy, from hand-made reports."""

from bisect import bisect_left
from dataclasses import replace
from datetime import UTC, datetime, time
from math import inf

import pytest

from edge.model.plan import PastStay
from edge.model.records import Memory
from edge.model.reports import PlugIn
from edge.model.stay import Phase, Source, Stay
from edge.site.model import Master, RigClock
from edge.stays.books import Books
from edge.stays.energy import Sight
from edge.stays.habit import Habit
from edge.stays.next_request import NextRequest
from edge.stays.phases import Sign
from edge.stays.space import Space
from edge.stays.unsaved import Unsaved
from edge.typed.weekdays import WEEKDAYS
from tests.support.by_hand import HOLDS, STOPS, TELLS, reading, site_of

HOUR_S, DAY_S = 3600, 86_400
# The point gives 3.6 kW, which is 1 Wh a second.
SITE = site_of(masters=(Master(bus="m", address=1, line=2, spaces=("A",)),))
AT_SEVEN = Habit(8, dict.fromkeys(WEEKDAYS, time(7)))


MASTER = replace(STOPS, counter_wraps_wh=65_536)
WALLBOX = replace(STOPS, late_s=90, keeps_counters=False)


class Desk:
    """The books of one space, and all that they have stored."""

    def __init__(self, site=SITE, traits=MASTER, **memory):
        self.records, self._read_s = [], -inf
        self.books = Books(site, Memory(**memory), self.records.append)
        self.space = Space(site.points["A"], lambda is_open: None, traits)
        for stay in memory.get("open_stays", ()):
            self.space.begin(stay)

    def read(self, now_s, counter_wh=500, *, current_a=16, report=(), sight=None, **plug_in):
        """Unless told otherwise, the first car came at time 100, with the counter at 500 Wh."""
        plugged = plug_in.pop("plugged", True)
        plug_in = PlugIn(1, 1, 100, 500)._replace(counter_wh=plug_in.pop("from_wh", 500), **plug_in)
        point = reading(16, current_a * plugged, plugged=plugged, counter_wh=counter_wh)
        point = point._replace(plug_in=plug_in)._replace(**dict(report))
        sight, self._read_s = sight or Sight(min(1, now_s - self._read_s)), now_s
        return self.books.follow(self.space, point, sight, now_s)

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
    assert not desk.read(100, report={"plug_in": None}) and not desk.records
    assert not desk.read(100, report={"online": False}) and not desk.records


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
    desk.books.close(desk.space, desk.space.stay, 50)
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
    assert desk.values == {"booked/A": [1, 7, 900]} and not desk.books.doubted_wh


@pytest.mark.parametrize(
    ("boots", "from_wh", "billed_wh"), [(1, 0, 36), (2, 10, 46), (2, 0, 0), (1, 2000, 0)]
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
    assert desk.stored[0].counter_wh == (from_wh and 500)
    assert desk.bills() == [(100, None, billed_wh)]


@pytest.mark.parametrize(
    ("plug_in", "billed_wh"),
    [
        ({"from_wh": None}, [9]),
        ({"from_wh": 4}, [0]),
        ({"from_wh": 4, "boots": 3}, [9]),
        ({"from_wh": 4, "plugs": 2}, [4, 5]),
        ({"from_wh": None, "plugs": 2}, [0, 9]),
    ],
)
def test_a_counter_that_is_low_after_a_boot_may_have_begun_from_zero(plug_in, billed_wh):
    desk = with_car()
    desk.read(120, 9, **{"boots": 2} | plug_in)
    assert [bill[2] for bill in desk.bills()] == billed_wh


@pytest.mark.parametrize(("plugs", "departures_s"), [(0, [200]), (2, [150, 200])])
def test_after_a_boot_only_a_second_plug_in_is_another_car(plugs, departures_s):
    desk = with_car(plugs=5)
    desk.read(200, plugged=False, boots=2, plugs=plugs, arrival_s=150)
    assert [stay.departure_s for stay in desk.stored] == departures_s


def test_a_counter_that_wraps_is_billed_on():
    desk = with_car(from_wh=65_530)
    desk.read(110, 4)
    assert desk.bills() == [(100, None, 10)]


def test_a_leap_is_set_aside_until_the_counter_takes_it_back():
    desk = with_car()
    desk.read(101, 9500)
    assert desk.bills() == [(100, None, 0)] and desk.stored[0].doubtful_wh == 9000
    desk.read(102, 10_500)
    assert desk.books.doubted_wh == {"A": 10_000}
    desk.read(103, 503)
    assert desk.bills() == [(100, None, 3)] and desk.stored[0].doubtful_wh == 0


def test_a_leap_that_is_taken_back_after_its_car_has_left_is_not_taken_from_the_next():
    desk = with_car()
    desk.read(101, 9500)
    desk.read(102, 9500, plugs=2, from_wh=9500)
    desk.read(103, 500, plugs=2, from_wh=9500)
    desk.books.checkpoint()
    assert [stay.doubtful_wh for stay in desk.stored] == [9000, 0]


def test_a_leap_between_two_cars_goes_to_the_stay_that_it_may_belong_to():
    desk = with_car()
    desk.read(101, 9500, plugs=2, from_wh=3500)
    assert [stay.doubtful_wh for stay in desk.stored] == [3000, 6000]
    desk = Desk(values={"booked/A": [1, 0, 500]})
    desk.read(101, 9500, from_wh=3500)
    assert [stay.doubtful_wh for stay in desk.stored] == [9000]


@pytest.mark.parametrize("swaps", [False, True])
def test_what_flowed_past_a_stuck_counter_is_set_aside_when_the_car_leaves(swaps):
    desk = with_car()
    desk.read(1100, **({"plugs": 2, "arrival_s": 1099} if swaps else {"plugged": False}))
    stay = desk.stored[0]
    assert (stay.delivered_wh, stay.doubtful_wh, stay.counted_s) == (
        0,
        999 + swaps,
        stay.departure_s,
    )


@pytest.mark.parametrize(
    ("from_wh", "unread_s", "step_wh", "stays"),
    [
        (None, 100, 2, []),
        (None, 100, 3, [(3, 0)]),
        (None, 100, 9000, [(0, 9000)]),
        (None, 1, 9000, []),
        (500, 100, 9000, []),
    ],
)
def test_energy_at_an_empty_point_shows_a_car_that_came_and_went(from_wh, unread_s, step_wh, stays):
    desk = Desk()
    desk.read(100, plugged=False, from_wh=from_wh)
    desk.read(300, 500 + step_wh, plugged=False, from_wh=from_wh, sight=Sight(unread_s))
    desk.books.checkpoint()
    assert [(stay.delivered_wh, stay.doubtful_wh) for stay in desk.stored] == stays
    assert all(stay.arrival_s == stay.departure_s == 300 for stay in desk.stored)
    assert desk.books.doubted_wh == ({"A": 9000} if step_wh == 9000 else {})
    assert desk.values == {"booked/A": [1, 1, 500 + step_wh]}


@pytest.mark.parametrize("next_car_comes", [False, True])
def test_what_a_lagging_counter_shows_after_its_car_has_left_makes_one_stay(next_car_comes):
    desk = with_car()
    for second in range(10):
        assert desk.read(200 + second, 580 + second, plugged=False) is (second == 0)
    desk.books.checkpoint(320.9)
    assert len(desk.stored) == 1 and desk.values == {"booked/A": [1, 1, 580]}
    if next_car_comes:
        desk.read(300, 589, plugs=2, arrival_s=300, from_wh=589)
    else:
        desk.books.checkpoint(321)
    stray = desk.stored[1]
    assert (stray.arrival_s, stray.departure_s, stray.delivered_wh) == (201, 201, 9)
    assert desk.values == {"booked/A": [1, 1, 589]}
    assert (desk.space.stay is not None) is next_car_comes


def test_after_a_restore_only_a_later_leap_says_anything_against_a_counter():
    desk = Desk(open_stays=(with_car().space.stay,), is_restored=True)
    desk.read(200, 9500)
    assert desk.space.stay.doubtful_wh == 9000 and not desk.books.doubted_wh
    desk.read(201, 10_500)
    assert desk.books.doubted_wh == {"A": 1000}


def test_after_a_restore_an_empty_points_gain_says_nothing_against_its_counter():
    desk = Desk(values={"booked/A": [1, 1, 500]}, is_restored=True)
    desk.read(200, 9500, plugged=False, from_wh=None)
    desk.books.checkpoint()
    assert [stay.doubtful_wh for stay in desk.stored] == [9000] and not desk.books.doubted_wh


def test_with_no_open_stay_a_restart_believes_only_a_lease():
    assert believed_wh(lambda: Desk(values={"booked/A": [1, 1, 500]}), 6000) == most_wh(49)


@pytest.mark.parametrize(("from_wh", "arrival_s"), [(None, 100), (500, 200)])
def test_a_car_whose_stay_has_been_closed_gets_a_new_one(from_wh, arrival_s):
    desk = Desk(values={"booked/A": [1, 1, 520]})
    desk.read(200, 530, from_wh=from_wh)
    assert desk.bills() == [(arrival_s, None, 10)]


def test_a_stay_at_a_point_that_is_no_longer_listed_can_be_closed():
    desk = with_car()
    desk.books.close(None, desk.space.stay, 150)
    assert [(stay.departure_s, stay.phase) for stay in desk.stored] == [(150, Phase.GONE)]


@pytest.mark.parametrize("is_doubted", [False, True])
def test_a_full_car_that_draws_after_it_was_not_seen_is_another_car(is_doubted):
    desk = Desk(traits=WALLBOX)
    desk.read(100, from_wh=None, boots=3, plugs=4)
    desk.space.signal(Sign.GRANTED, 100)
    desk.space.signal(Sign.SATISFIED, 100)
    desk.read(50_000, current_a=0, from_wh=None, boots=3, plugs=4, may_be_another=is_doubted)
    assert desk.read(50_010, 505, from_wh=None, boots=3, plugs=4) is is_doubted
    assert desk.space.is_out_of_turn is is_doubted
    if is_doubted:
        new = desk.stored[1]
        assert (new.boots, new.plugs, new.counter_wh, new.counted_s) == (3, 4, 500, 50_010)
        assert desk.bills() == [(100, 50_010, 0), (50_010, None, 5)]


@pytest.mark.parametrize(("traits", "every_s"), [(MASTER, 300), (WALLBOX, 60)])
def test_energy_waits_to_be_stored_for_less_long_where_a_power_cut_takes_it(traits, every_s):
    desk = Desk(traits=traits)
    desk.read(100)
    desk.read(110, 510)
    desk.read(120, 520)
    for now_s, stored_wh in ((99 + every_s, 0), (100 + every_s, 20)):
        desk.books.checkpoint(now_s)
        assert desk.stored[0].delivered_wh == stored_wh
    desk.space.signal(Sign.GRANTED, 1000)
    desk.read(1001, 521)
    desk.books.checkpoint(999 + every_s)
    assert desk.stored[0].delivered_wh == 20
    desk.books.checkpoint()
    desk.space.signal(Sign.REVOKED, 2000)
    desk.read(2001, 522)
    desk.books.checkpoint(2001)
    assert desk.stored[0].delivered_wh == 22


def test_stays_are_stored_together_when_the_first_is_due():
    unsaved, first = Unsaved(), with_car().space.stay
    second, third = replace(first, id=1), replace(first, id=2)
    unsaved.add(first, 150, 300)
    unsaved.add(first, 100, 300)
    unsaved.add(second, 200, 300)
    unsaved.add(third, 500, 60)
    assert (unsaved.due(399), unsaved.due(400)) == ([], [first, second])


def believed_wh(make_desk, now_s, **how):
    """The greatest step that a report at that time would bill."""

    def is_refused(step_wh):
        desk = make_desk()
        desk.read(now_s, 500 + step_wh, **{"current_a": 0} | how)
        return desk.space.stay.delivered_wh != step_wh

    return bisect_left(range(16_384), True, key=is_refused) - 1


def most_wh(flowing_s, current_a=0, speed=1, **_):
    """See test_unit_counter.py."""
    return 2 + speed * (60 if current_a == 16 else 4) + int(1.5 * flowing_s)


@pytest.mark.parametrize(
    ("traits", "speed", "how", "flowing_s"),
    [
        (MASTER, 1, {"sight": Sight(15)}, 15),
        (MASTER, 1, {"sight": Sight(1000)}, 15 + 34),
        (WALLBOX, 1, {"sight": Sight(1000)}, 15 + 34 + 90),
        (MASTER, 2, {"sight": Sight(1000)}, 2 * (15 + 34)),
        (MASTER, 1, {"sight": Sight(1000), "current_a": 1}, 1000),
        (MASTER, 1, {"sight": Sight(1000, is_welded=True)}, 1000),
        (HOLDS, 1, {"sight": Sight(1000)}, 1000),
    ],
)
def test_an_unread_point_can_have_fed_its_car_until_its_lease_ended(traits, speed, how, flowing_s):
    def make_desk():
        start = datetime(2026, 1, 1, tzinfo=UTC)
        clock = RigClock(start=start, real_start=start, speed=speed)
        desk = Desk(replace(SITE, clock=clock), traits)
        desk.read(100, current_a=0)
        desk.read(5000, current_a=0, sight=Sight(0))
        return desk

    assert believed_wh(make_desk, 6000, **how) == most_wh(flowing_s, speed=speed)


@pytest.mark.parametrize("jump_s", [0, 7000])
def test_a_point_that_is_offline_is_unread_since_it_last_answered(jump_s):
    def make_desk():
        desk = Desk(traits=HOLDS)
        desk.read(100, current_a=0)
        desk.read(5000, current_a=0, sight=Sight(0))
        for now_s in (5010, 5500):
            desk.read(now_s, report={"online": False}, sight=Sight(10))
        desk.books.redate((), jump_s)
        return desk

    assert believed_wh(make_desk, 6000 + jump_s) == most_wh(1000)


def test_a_jump_of_the_date_is_no_time_in_which_energy_flowed():
    def make_desk():
        desk = with_car()
        desk.books.redate((), 7000)
        return desk

    assert believed_wh(make_desk, 7100, sight=Sight(0)) == most_wh(0, 16)


def test_a_trickle_is_believed_for_the_polls_that_a_simulation_left_out():
    def make_desk():
        desk = Desk()
        desk.read(100, current_a=1)
        return desk

    assert believed_wh(make_desk, 7300, sight=Sight(0, 7200)) == 6 + 1000
    assert Sight(5).skipped_s == 0


@pytest.mark.parametrize(
    ("traits", "memory", "how", "flowing_s"),
    [
        (MASTER, {}, {}, 300 + 49),
        (WALLBOX, {}, {}, 60 + 139),
        (MASTER, {}, {"current_a": 16}, 300 + 49),
        (MASTER, {}, {"current_a": 16, "report": {"offer_a": 0}}, 5000),
        (MASTER, {}, {"report": {"offer_a": 0}}, 300 + 49),
        (MASTER, {}, {"sight": Sight(0, is_welded=True)}, 5000),
        (MASTER, {"is_restored": True}, {}, 0),
    ],
)
def test_a_restart_believes_what_may_not_have_been_stored(traits, memory, how, flowing_s):
    def make_desk():
        stay = replace(with_car().space.stay, counted_s=1000)
        return Desk(traits=traits, open_stays=(stay,), **memory)

    assert believed_wh(make_desk, 6000, **how) == most_wh(flowing_s, **how)


@pytest.mark.parametrize(("now_s", "flowing_s"), [(1100, 1000), (50, 0)])
def test_a_new_site_believes_what_a_car_has_drawn_since_it_came(now_s, flowing_s):
    assert believed_wh(Desk, now_s) == most_wh(flowing_s)
    desk = Desk()
    desk.read(now_s, 900, from_wh=None)
    assert desk.bills() == [(min(now_s, 100), None, 0)]


@pytest.mark.parametrize(
    ("stored_wh", "counter_wh", "step"),
    [
        (1_000_000 % 65_536, 1_000_030, (30, 0)),
        (1_000_000 % 65_536, 995_000, (0, 0)),
        (100_000_000 % 65_536, 100_000_030, (30, 0)),
        (20, 65_536, (0, 0)),
        (20, 65_535, (0, 65_515)),
        (65_536, 131_082, (0, 65_546)),
    ],
)
def test_format_1_kept_only_the_last_16_bits_of_a_counter(stored_wh, counter_wh, step):
    desk = Desk(traits=WALLBOX, values={"booked/A": [1, 1, stored_wh]})
    desk.read(200, counter_wh, from_wh=None)
    assert [(stay.delivered_wh, stay.doubtful_wh) for stay in desk.stored] == [step]


@pytest.mark.parametrize(
    ("asked", "energy_kwh", "due_s"),
    [({"energy_kwh": 5}, 5, 100 + 10 * HOUR_S), ({"due_after_s": 900}, 15, 1000)],
)
def test_a_request_is_stored_at_once_taken_once_and_wakes_a_full_car(asked, energy_kwh, due_s):
    desk = with_car()
    desk.space.signal(Sign.GRANTED, 100)
    desk.space.signal(Sign.SATISFIED, 100)
    assert desk.read(110, requests=1, **asked)
    [stay] = desk.stored
    assert (stay.energy_kwh, stay.due_s, stay.source) == (energy_kwh, due_s, Source.POINT)
    assert (stay.phase, stay.woke_s) == (Phase.WAITING, 110)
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


def expecting_a_car(**memory):
    return Desk(values={"next_request/A": [9, 5000], "booked/A": [1, 0, 500]}, **memory)


@pytest.mark.parametrize(
    ("now_s", "entered", "expected"),
    [
        (4999, {}, (9, 5000, Source.ORDER)),
        (5000, {}, (8, 7 * HOUR_S, Source.HABIT)),
        (100, {"requests": 1, "energy_kwh": 3}, (3, 5000, Source.POINT)),
    ],
)
def test_a_next_request_comes_between_the_habit_and_the_point_until_it_is_due(
    now_s, entered, expected
):
    desk = expecting_a_car()
    desk.books.habits["A"] = AT_SEVEN
    desk.read(now_s, **entered)
    [stay] = desk.stored
    assert (stay.energy_kwh, stay.due_s, stay.source) == expected and stay.has_announced_due
    assert desk.values["next_request/A"] is None and not desk.books.next_requests.by_space


def test_a_car_that_came_and_went_unseen_leaves_the_next_request_alone():
    desk = expecting_a_car()
    desk.read(900, plugged=False, left_s=300)
    assert desk.stored[0].source is Source.DEFAULT and desk.books.next_requests.by_space


def test_a_car_that_took_a_full_ones_place_gets_the_next_request():
    desk = with_car()
    desk.books.next_requests.set("A", NextRequest(9, 5000))
    desk.books.begin_anew(desk.space, desk.space.stay, 900)
    assert [stay.source for stay in desk.stored] == [Source.DEFAULT, Source.ORDER]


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
    desk.books.habits, desk.space.stay.source, desk.space.stay.woke_s = habits, source, 100
    desk.books.redate([desk.space.stay], DAY_S)
    [stay] = desk.stored
    assert stay.arrival_s == stay.since_s == stay.counted_s == stay.woke_s == 100 + DAY_S
    assert stay.due_s == due_s


@pytest.mark.parametrize(("last_id", "arrival_s"), [(None, 100), (100_000, 100), (99_999, 150)])
def test_a_jump_spares_a_stay_that_another_clock_dated(last_id, arrival_s):
    stay = with_car().space.stay
    Desk(open_stays=(stay,), last_inherited_id=last_id).books.redate([stay], 50)
    assert (stay.arrival_s, stay.since_s) == (arrival_s, 150)


def test_a_stay_ends_when_its_car_left_though_only_the_next_car_shows_that():
    desk = with_car()
    desk.read(900, plugs=2, arrival_s=800, left_s=300)
    assert desk.bills() == [(100, 300, 0), (800, None, 0)]


@pytest.mark.parametrize(
    ("last", "now_a", "is_welded", "most_wh"),
    [
        ({"current_a": 0, "report": {"asks": False}}, 0, False, 6),
        ({"current_a": 0, "report": {"asks": False}}, 16, False, 62 + 1500),
        ({"current_a": 0, "report": {"asks": False}}, 0, True, 62 + 1500),
        ({"current_a": 0, "report": {"asks": True}}, 0, False, 62 + 1500),
        ({"current_a": 16, "report": {"asks": False}}, 0, False, 62 + 1500),
    ],
)
def test_between_a_chargers_reports_energy_can_flow_only_if_something_showed_a_car_drawing(
    last, now_a, is_welded, most_wh
):
    def is_refused(step_wh):
        desk = Desk(traits=TELLS)
        desk.read(100, from_wh=None, sight=Sight(0), current_a=0)
        desk.read(5000, sight=Sight(4900, is_routine=True), current_a=0)
        desk.read(5000, sight=Sight(0, is_routine=True), **last)
        desk.space.report = reading(16, last["current_a"], **last["report"])
        sight = Sight(300, 700, is_welded=is_welded, is_routine=True)
        desk.read(6000, 500 + step_wh, sight=sight, current_a=now_a)
        return desk.space.stay.delivered_wh != step_wh

    assert bisect_left(range(30_000), True, key=is_refused) - 1 == most_wh


def test_a_finished_stay_is_learned_from_until_its_resident_is_forgotten():
    desk = with_car()
    desk.read(200, 600, plugged=False)
    (learned,) = desk.books.history.by_space["A"]
    assert (learned.arrival_s, learned.departure_s, learned.delivered_kwh) == (100, 200, 0.1)
    finished = tuple(desk.stored)
    assert Desk(finished_stays=finished).books.history.by_space == {"A": (learned,)}
    desk.books.hand_over(desk.space, 300)
    assert desk.books.history.by_space == {}
    assert Desk(finished_stays=finished, values=desk.values).books.history.by_space == {}


def test_a_hand_over_splits_the_open_stay_and_passes_no_request_on():
    request = {"requests": 1, "energy_kwh": 5, "due_after_s": HOUR_S}
    desk = with_car(**request)
    desk.read(110, 510, **request)
    desk.books.hand_over(desk.space, 110)
    assert desk.stored[-1].requests == 1 and desk.space.is_out_of_turn is False
    assert not desk.read(117, 517, **request)
    assert desk.bills() == [(100, 110, 10), (110, None, 7)]
    assert [(stay.id, stay.energy_kwh) for stay in desk.stored] == [(100_000, 5), (110_001, 15)]
    assert desk.values["handed_over/A"] == [110_000, 110]
    desk.read(120, 520, plugged=False, **request)
    assert desk.books.history.by_space == {}


def test_what_was_counted_at_an_empty_point_before_a_hand_over_is_the_last_residents():
    desk = with_car()
    desk.read(200, 600, plugged=False)
    desk.read(201, 610, plugged=False)
    desk.books.hand_over(desk.space, 202)
    assert desk.bills() == [(100, 200, 100), (201, 201, 10)]
    assert desk.stored[-1].id < desk.values["handed_over/A"][0]


@pytest.mark.parametrize(("due_after_s", "is_announced"), [(None, False), (3600, True)])
def test_a_request_at_the_point_announces_a_due_time_only_if_it_has_one(due_after_s, is_announced):
    desk = with_car(requests=1, energy_kwh=5, due_after_s=due_after_s)
    assert desk.space.stay.has_announced_due == is_announced
