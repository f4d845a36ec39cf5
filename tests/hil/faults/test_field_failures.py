"""Ways in which charging controllers have failed on real sites, and what must happen here."""

from dataclasses import replace
from datetime import datetime

import pytest

from edge.control.space_view import describe_stay
from hil.model.small_site import small_site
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


def closings(simulation, space):
    return simulation.park.outlets[space].closings


def test_cars_that_do_not_draw_yet_admit_no_more():
    spaces = ["A1", "A2", "A3", "A4"]
    slow = [fault("car_starts_slowly", space, 0.01, delay_s=20) for space in spaces]
    park = simulation_of(small_site(), *map(visit, spaces), faults=slow)
    park.run_for(15)
    assert not flowing(park)
    park.run_for(10)
    assert len(flowing(park)) == peak_cars(park) == 2


def test_one_car_more_than_fits_stays_off():
    park = simulation_of(small_site(), visit("A1"), visit("A2"), visit("A3", 5))
    park.run_for(120)
    assert [closings(park, space) for space in ("A1", "A2", "A3")] == [1, 1, 0]
    assert seen(park, "A3")["waiting_for"] == "line_full"


@pytest.mark.parametrize(
    ("needs_s", "faults", "freed_by_s", "state"),
    [(20, [], 22, "full"), (3600, [fault("car_fills_early", "A1", 20)], 173, "asleep")],
)
def test_a_full_car_gives_up_its_slot(needs_s, faults, freed_by_s, state):
    """One that goes on asking, and is short of its request, may only be resting."""
    cars = visit("A1", needs_s=needs_s), visit("A2", 1)
    park = simulation_of(small_site(cars=1), *cars, faults=faults)
    park.run_for(freed_by_s)
    assert flowing(park) == {"A2"}
    assert seen(park, "A1")["state"] == state


def test_a_full_car_that_wants_heat_queues_again():
    cars = visit("A1", needs_s=10), visit("A2", 1, needs_s=30)
    heating = fault("car_wants_more", "A1", 20, delay_s=15)
    park = simulation_of(small_site(cars=1), *cars, faults=[heating])
    park.run_for(60)
    _, (heats_from_s, heats_until_s) = stretches(park, "A1")
    assert heats_from_s > stretches(park, "A2")[0][1]
    assert heats_until_s - heats_from_s == pytest.approx(15)


def test_a_dozing_car_is_woken_without_losing_its_slot():
    park = simulation_of(
        small_site(cars=1), visit("A1"), visit("A2", 1), faults=[fault("car_dozes", "A1", 0.01)]
    )
    park.run_for(160)
    assert flowing(park) == {"A1"}
    assert closings(park, "A2") == 0


@pytest.mark.parametrize("kind", ["car_sleeps", "stuck_open"])
def test_a_car_that_will_not_wake_makes_way_and_the_driver_is_told(kind):
    cars = visit("A1"), visit("A2", 1, needs_s=600)
    park = simulation_of(small_site(cars=1), *cars, faults=[fault(kind, "A1", 0.01, 400)])
    park.run_for(310)
    assert closings(park, "A1") == 2
    assert flowing(park) == {"A2"}
    assert seen(park, "A1")["state"] == "asleep"
    assert alarm_kinds(park) == {"no_current"}
    park.run()
    assert park.park.is_done
    assert not alarm_kinds(park)


@pytest.mark.parametrize("kind", ["deaf", "mute"])
def test_when_the_link_drops_points_go_off_before_their_slots_are_reused(kind):
    site = small_site(cars=1, lines=(1, 1))
    park = simulation_of(site, visit("A1"), visit("B1", 2), faults=[fault(kind, "main:1", 10)])
    park.run_for(50)
    [(_, off_s)], [(on_s, _)] = stretches(park, "A1"), stretches(park, "B1")
    assert 38 < off_s < 41 < on_s < 48
    assert alarm_kinds(park) == {"device_silent"}


@pytest.mark.parametrize(
    "reboot", [fault("master_reboots", "main:1", 10), fault("slave_reboots", "A1", 10)]
)
def test_a_device_that_reboots_is_told_its_wish_again(reboot):
    park = simulation_of(small_site(), visit("A1"), faults=[reboot])
    park.run_for(16)
    assert len(stretches(park, "A1")) == 2
    assert flowing(park) == {"A1"}
    assert len(park.stays) == 1


def test_a_late_reply_does_not_leave_the_bus_one_behind():
    late = fault("late", "main", 5, 10, frames="replies", share=0.3, delay_s=0.5)
    park = simulation_of(small_site(), visit("A1"), visit("A2", 25), faults=[late])
    park.run_for(23)
    failures = park.controller.health.buses["main"].failures
    park.run_for(7)
    assert park.controller.health.buses["main"].failures == failures > 0
    assert stretches(park, "A2")[0][0] < 26


@pytest.mark.parametrize("port", ["/dev/ttyUSB0", "tcp://gateway"])
@pytest.mark.parametrize("kind", ["adapter_unplugged", "adapter_stalled"])
def test_an_adapter_comes_back_without_a_restart_or_an_interruption(kind, port):
    cars = [visit(space) for space in ("A1", "A2", "B1", "B2", "C1", "C2")]
    site = small_site(cars=3, gap=1, port=port)
    park = simulation_of(
        site, *cars, visit("A3", 12), faults=[fault(kind, "main", 10, 10)], policy="reckless"
    )
    park.run_for(45)
    assert "A3" in flowing(park)
    assert all(len(stretches(park, car.space)) == 1 for car in cars)
    assert not alarm_kinds(park)


def test_one_dead_device_does_not_slow_the_bus():
    def polls_of_the_first(faults):
        park = simulation_of(small_site(spaces=16, lines=(1, 2, 3) * 4), visit("A1"), faults=faults)
        park.run_for(10)
        master = park.park.masters["main:1"]
        before = master._token
        park.run_for(30)
        return (master._token - before) & 0xFFFF

    assert polls_of_the_first([]) <= 1.1 * polls_of_the_first([fault("master_dies", "main:5")])


@pytest.mark.parametrize("faults", [[], [fault("counter_resets", "A1", 30_000, 1)]])
def test_a_counter_that_wraps_or_resets_books_the_right_energy(faults):
    # With a reset, what was drawn since the last poll is unknowable; this keeps a poll near it.
    cars = visit("A1", needs_s=140 / KW * 3600), visit("A3", 29_999, needs_s=60)
    park = simulation_of(small_site(), *cars, faults=faults)
    park.run()
    assert park.controller.spaces["A1"].stay.delivered_wh == pytest.approx(140_000, abs=2)


@pytest.mark.parametrize(
    ("evening", "due", "hours"),
    [
        ("2026-03-28T22:00+01:00", "2026-03-29T07:00:00+02:00", 8),
        ("2026-10-24T22:00+02:00", "2026-10-25T07:00:00+01:00", 10),
    ],
)
def test_summer_time_shifts_no_plan_and_bills_no_hour_twice(evening, due, hours):
    arrival_s = datetime.fromisoformat(evening).timestamp()
    car = replace(visit("A1", arrival_s - START_S, needs_s=7 * 3600), announced_due_s=None)
    park = simulation_of(small_site(), car)
    park.run_for(2)
    order(park, "request", space="A1", due="07:00")
    park.run()
    stay = park.controller.spaces["A1"].stay
    assert stay.due_s - arrival_s == hours * 3600
    assert describe_stay(stay, park.site)["due"] == due
    assert stay.delivered_wh == pytest.approx(7 * KW * 1000, abs=1)


def test_a_missing_adapter_with_no_devices_on_it_raises_no_lasting_alarm():
    site = small_site()
    site = replace(site, buses=(*site.buses, replace(site.buses[0], name="spare", port="/dev/b")))
    faults = [fault("adapter_unplugged", "spare", 1, 5), fault("server_crashes", "", 2, 1)]
    park = simulation_of(site, visit("A1"), faults=faults)
    park.run_for(12)
    assert not alarm_kinds(park)
