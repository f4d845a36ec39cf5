"""Cars with habits all end up charged, at masters and at wallboxes, and hold nobody up."""

from dataclasses import replace

import pytest

from edge.model.stay import Phase
from edge.site.model import Wallbox
from hil.devices.wallbox import LOCK
from hil.model.habits import Habits
from hil.model.small_site import small_site
from tests.support import garage
from tests.support.parks import (
    KW,
    START_S,
    alarm_kinds,
    fault,
    flowing,
    order,
    peak_cars,
    seen,
    simulation_of,
    stretches,
    visit,
)

HOUR_S = 3600
KINDS = ["master", "on/off wallbox", "adjustable wallbox"]


def site_with(kind, cars=1):
    """Spaces A1, A2 and A3 on line 1, which has room for so many cars at the least current."""
    if kind == "master":
        return small_site(cars=cars, lines=(1,), spaces=3)
    wiring = {"line": 1} if kind == "on/off wallbox" else {"lines": (1,), "min_current_a": 10}
    boxes = tuple(Wallbox(bus="main", address=n, space=f"A{n}", **wiring) for n in (1, 2, 3))
    return small_site(cars=cars, lines=(), wallboxes=boxes)


def car(space, at_s=0, *, needs_s=HOUR_S, due_s=10 * HOUR_S, **habits):
    return replace(visit(space, at_s, needs_s=needs_s, due_s=due_s), habits=Habits(**habits))


def after(hours, site, *cars, **more):
    park = simulation_of(site, *cars, **more)
    park.run(START_S + hours * HOUR_S)
    return park


def short_wh(park, space):
    return park.park.outlets[space].car.needs_wh


def closings(park, space):
    return park.park.outlets[space].closings


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "habits",
    [
        {"start_delay_s": 40},
        {"start_delay_s": 120},
        {"rest_every_s": 600, "rest_for_s": 40},
        {"rest_every_s": 900, "rest_for_s": 120},
    ],
    ids=str,
)
def test_a_slow_start_or_a_rest_costs_only_its_own_time_and_no_relay_cycle(kind, habits):
    park = after(1.17, site_with(kind), car("A1", **habits), car("A2", 5))
    assert short_wh(park, "A1") == 0
    assert closings(park, "A1") == 1
    assert stretches(park, "A2")[0][0] > stretches(park, "A1")[-1][1]
    assert not alarm_kinds(park)


@pytest.mark.parametrize("kind", KINDS)
def test_a_car_with_its_own_timer_starts_when_that_says_so_on_an_empty_site(kind):
    park = after(7, site_with(kind), car("A1", timer_s=5 * HOUR_S))
    assert stretches(park, "A1")[0][0] == pytest.approx(5 * HOUR_S, abs=5)
    assert short_wh(park, "A1") == 0
    assert closings(park, "A1") <= 6
    assert not alarm_kinds(park)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("habits", [{}, {"standby_a": 1.3}], ids=str)
def test_a_car_that_waits_for_its_timer_lets_the_others_charge_and_then_has_its_turn(kind, habits):
    cars = car("A1", timer_s=1.5 * HOUR_S, **habits), car("A2", 5), car("A3", 10)
    park = after(3.4, site_with(kind), *cars)
    assert stretches(park, "A2")[0][0] < 600
    assert [short_wh(park, each.space) for each in cars] == [0, 0, 0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_full_car_with_a_standby_current_gives_up_the_only_slot(kind):
    park = after(1.2, site_with(kind), car("A1", needs_s=60, standby_a=1.3), car("A2", 5))
    assert short_wh(park, "A2") == 0
    assert seen(park, "A1")["state"] == "full"


@pytest.mark.parametrize("kind", KINDS)
def test_a_car_that_will_not_charge_keeps_its_warning_until_it_leaves(kind):
    broken = visit("A1", leaves_s=30 * HOUR_S)
    park = simulation_of(site_with(kind), broken, faults=[fault("car_sleeps", "A1", 0.01)])
    for hours in (0.2, 1.5, 12, 29.9):
        park.run(START_S + hours * HOUR_S)
        space = seen(park, "A1")
        assert (space["state"], space["promised_finish"]) == ("asleep", None)
        assert alarm_kinds(park) == {"no_current"}
    assert closings(park, "A1") <= 8
    park.run(START_S + 30.1 * HOUR_S)
    assert not alarm_kinds(park)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_car_in_deep_sleep_is_woken_through_the_fault_state_without_an_alarm(kind):
    park = simulation_of(site_with(kind), car("A1", sleeps_deeply=True))
    raised = set()
    for _ in range(240):
        park.run_for(1)
        raised |= alarm_kinds(park)
    assert flowing(park) == {"A1"} and not raised
    assert len(park.stays) == 1


def test_a_wallbox_is_unlocked_after_a_crash_in_the_middle_of_a_wake_up():
    park = simulation_of(site_with("on/off wallbox"), car("A1", sleeps_deeply=True))
    box = park.park.wallboxes["main:1"]
    while box.holding[LOCK]:
        park.turn()
    park.crash_server()
    park.run_for(60)
    assert not box.holding[LOCK]
    park.start_server()
    park.run_for(150)
    assert box.holding[LOCK] and flowing(park) == {"A1"}


def test_a_lock_that_somebody_else_has_set_is_left_alone():
    locked = fault("wallbox_locked", "main:1", 0.01)
    park = after(1, site_with("on/off wallbox"), car("A1"), faults=[locked])
    assert not park.park.wallboxes["main:1"].holding[LOCK]


@pytest.mark.parametrize("kind", KINDS)
def test_a_full_car_is_given_power_to_heat_before_it_leaves(kind):
    heats = car("A1", due_s=8 * HOUR_S, heating_kwh=1, heating_ahead_s=1800)
    park = after(8, site_with(kind), heats)
    assert stretches(park, "A1")[1][0] == pytest.approx(7.5 * HOUR_S, abs=10)
    assert short_wh(park, "A1") == 0
    assert closings(park, "A1") <= 2


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_car_that_took_a_full_ones_place_unseen_is_charged_on_a_stay_of_its_own(kind):
    cars = visit("A1", needs_s=300, leaves_s=1000), visit("A1", 1100)
    park = after(2, site_with(kind), *cars, faults=[fault("deaf", "main:1", 900, 600)])
    park.controller.books.checkpoint()
    park.step()
    assert short_wh(park, "A1") == 0
    billed_wh = [stay.delivered_wh for stay in park.stays.values()]
    assert billed_wh == pytest.approx([300 * KW / 3.6, HOUR_S * KW / 3.6], abs=2)


@pytest.mark.parametrize("policy", ["plan", "llf", "fcfs"])
def test_a_car_that_was_full_for_two_days_and_wants_more_does_not_pass_an_urgent_one(policy):
    days_s = 48 * HOUR_S
    cars = (
        visit("A1"),
        visit("A2", days_s),
        visit("A3", days_s + 60, due_s=days_s + 2.1 * HOUR_S),
    )
    more = fault("car_wants_more", "A1", days_s + 30, delay_s=2 * HOUR_S)
    park = after(50.1, site_with("master"), *cars, faults=[more], policy=policy)
    assert short_wh(park, "A3") == 0
    park.run()
    assert short_wh(park, "A1") == 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_car_that_stops_asking_for_a_short_rest_keeps_its_turn(kind):
    cars = car("A1", due_s=1.1 * HOUR_S), car("A2", 5, needs_s=8 * HOUR_S)
    rests = [fault("car_sleeps", "A1", at_s, 60) for at_s in (600, 900, 1200)]
    park = after(1.1, site_with(kind), *cars, faults=rests)
    # At a master it looks like a car that has dozed off, and is woken once.
    assert short_wh(park, "A1") == 0 and closings(park, "A1") == 1 + (kind == "master")


def test_a_car_that_dozes_off_is_woken_at_once_and_keeps_its_turn():
    cars = car("A1", due_s=1.1 * HOUR_S), car("A2", 5, needs_s=8 * HOUR_S)
    park = after(1.01, site_with("master"), *cars, faults=[fault("car_dozes", "A1", 900, 0)])
    assert short_wh(park, "A1") == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("takes_s", "state"), [(1700, "asleep"), (1900, "full")])
def test_a_car_that_stops_with_less_than_half_of_its_request_has_a_warning(kind, takes_s, state):
    park = after(1, site_with(kind), replace(visit("A1", needs_s=takes_s), announced_kwh=KW))
    assert seen(park, "A1")["state"] == state
    assert alarm_kinds(park) == ({"no_current"} if state == "asleep" else set())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("policy", ["plan", "edd", "llf"])
@pytest.mark.parametrize("habits", [{"timer_s": 2 * HOUR_S}, {"start_delay_s": 200}], ids=str)
def test_a_car_that_slept_gets_its_turn_back_from_one_that_can_wait(kind, policy, habits):
    cars = (
        car("A1", due_s=5 * HOUR_S, **habits),
        car("A2", 400, needs_s=8 * HOUR_S, due_s=20 * HOUR_S),
    )
    park = after(5, site_with(kind), *cars, policy=policy)
    assert short_wh(park, "A1") == 0
    park.run(START_S + 20 * HOUR_S)
    assert short_wh(park, "A2") == 0 and len(stretches(park, "A2")) <= 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_car_that_never_wakes_takes_no_turn_from_one_that_cannot_wait(kind):
    cars = (
        car("A1", due_s=3 * HOUR_S, timer_s=9 * HOUR_S),
        car("A2", 400, needs_s=4 * HOUR_S, due_s=4.2 * HOUR_S),
    )
    park = after(4.2, site_with(kind), *cars, policy="plan")
    assert short_wh(park, "A2") == 0 and len(stretches(park, "A2")) == 1


def test_cars_that_never_wake_do_not_turn_down_one_that_cannot_wait():
    dead = [
        garage.car(space, kwh=10, due_s=4 * HOUR_S, timer_s=9 * HOUR_S) for space in ("W1", "W2")
    ]
    tight = garage.car("W3", HOUR_S, kwh=33, due_s=4.3 * HOUR_S)
    park = after(4.3, garage.garage(*garage.ROTATED, limit_a=16), *dead, tight, policy="plan")
    assert short_wh(park, "W3") == 0


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("for_s", [10, 45])
def test_a_replay_goes_on_charging_at_wallboxes_that_were_out_of_reach(kind, for_s):
    out = fault("adapter_unplugged", "main", 1800, for_s)
    park = after(1.1, site_with(kind, cars=3), car("A1"), car("A2"), car("A3"), faults=[out])
    assert park.park.is_done


def test_a_request_puts_a_sleeping_car_back_in_the_queue():
    park = after(0.5, site_with("master"), car("A1", timer_s=5 * HOUR_S), car("A2", 5))
    order(park, "request", space="A1", energy_kwh=5)
    assert park.controller.spaces["A1"].stay.phase is Phase.WAITING


@pytest.mark.parametrize("policy", ["plan", "llf", "fcfs"])
@pytest.mark.parametrize("apart_s", [0, 1, 20])
def test_like_cars_all_start_where_the_imbalance_limit_is_one_car(policy, apart_s):
    site = small_site(cars=4, gap=1)
    cars = [
        visit(space, number * apart_s, needs_s=HOUR_S, due_s=1.2 * HOUR_S)
        for number, space in enumerate(site.points)
    ]
    park = after(1.2, site, *cars, policy=policy)
    assert park.park.is_done and peak_cars(park) == 4


@pytest.mark.parametrize("at_s", [10, 40, 400])
def test_an_adapter_that_is_out_for_ten_seconds_stops_no_car_at_any_uptime(at_s):
    cars = [visit(f"{master}{number}") for master in "ABC" for number in (1, 2, 3)]
    out = fault("adapter_unplugged", "main", at_s, 10)
    park = after(0.2, small_site(cars=3, gap=1), *cars, faults=[out])
    assert [len(stretches(park, each.space)) for each in cars] == [1] * 9


def test_new_cars_are_noticed_beside_seven_dead_masters_and_a_long_time_out():
    site = small_site(lines=(1, 2, 3, 1, 2, 3, 1, 2))
    site = replace(site, buses=(replace(site.buses[0], reply_timeout_s=2),))
    dead = [fault("master_dies", f"main:{address}", 5) for address in range(1, 8)]
    park = simulation_of(site, visit("H1"), visit("H2", 100), faults=dead)
    park.run_for(130)
    assert flowing(park) == {"H1", "H2"}
    assert len(stretches(park, "H1")) == 1


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_car_that_an_outage_has_interrupted_gets_its_turn_back(kind):
    cars = car("A1", due_s=2 * HOUR_S), car("A2", 400, needs_s=8 * HOUR_S, due_s=20 * HOUR_S)
    out = fault("deaf", "main:1", 1800, 400)
    park = after(2, site_with(kind), *cars, faults=[out], policy="plan")
    assert short_wh(park, "A1") == 0
