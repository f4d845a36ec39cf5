import pytest

from hil.model.small_site import small_site
from tests.support.parks import KW, START_S, fault, simulation_of, visit


def booked(park):
    park.controller.books.checkpoint()
    park.step()
    return sorted(park.stays.values(), key=lambda stay: stay.arrival_s)


def test_a_stay_is_booked_from_plug_to_departure():
    park = simulation_of(small_site(), visit("A1", needs_s=1800, leaves_s=7200, due_s=5000))
    park.run(START_S + 7300)
    [stay] = booked(park)
    times_s = [time_s - START_S for time_s in (stay.arrival_s, stay.due_s, stay.departure_s)]
    assert times_s == pytest.approx([0, 5000, 7200], abs=1)
    assert (stay.energy_kwh, stay.delivered_wh, stay.pauses) == (1.84, 1840, 0)


def test_cars_that_swap_unseen_each_get_their_own_energy():
    cars = visit("A1", leaves_s=10), visit("A1", 11, leaves_s=21)
    park = simulation_of(small_site(), *cars, faults=[fault("server_crashes", at_s=5, for_s=20)])
    park.run_for(30)
    energies_wh = [stay.delivered_wh for stay in booked(park)]
    assert energies_wh == pytest.approx([9.7 * KW / 3.6, 10 * KW / 3.6], abs=1.5)


def test_a_power_cut_loses_no_energy_and_no_request():
    cut = fault("power_cut", at_s=100, for_s=600)
    park = simulation_of(small_site(), visit("A1", needs_s=1800, due_s=5000), faults=[cut])
    park.run()
    [stay] = booked(park)
    assert stay.delivered_wh == pytest.approx(1840, abs=1)
    assert stay.due_s - START_S == pytest.approx(5000, abs=1)


def test_a_counter_that_leaps_books_nothing_false():
    park = simulation_of(small_site(), visit("A1"))
    park.run_for(10)
    park.park.masters["main:1"].slaves[0]._zeros_wh[0] -= 30_000
    park.run_for(10)
    assert booked(park)[0].delivered_wh == pytest.approx(20 * KW / 3.6, abs=2)


def test_a_full_car_that_began_to_ask_while_the_server_was_down_queues_again():
    faults = [fault("server_crashes", at_s=400, for_s=5), fault("car_wants_more", "A1", 402)]
    park = simulation_of(small_site(), visit("A1", needs_s=10), faults=faults)
    park.run(START_S + 500)
    assert park.park.is_done


def test_energy_drawn_by_unseen_plug_ins_stays_in_the_books():
    cars = visit("A1", leaves_s=10), visit("A1", 12, leaves_s=17), visit("A1", 18)
    park = simulation_of(small_site(), *cars)
    park.run_for(9)
    while park.controller.spaces["A1"].stay:
        park.turn()
    park.crash_server()
    park.run_for(10)
    park.start_server()
    park.run_for(5)
    drawn_wh = park.park.outlets["A1"].energy_wh
    assert drawn_wh > 20
    assert sum(stay.delivered_wh for stay in booked(park)) == pytest.approx(drawn_wh, abs=1.6)


def test_all_that_a_weld_lets_through_during_a_silence_is_booked():
    cars = visit("B1"), visit("A1", 10, leaves_s=15), visit("A1", 17, leaves_s=22)
    faults = [fault("deaf", "main:1", 8, 20), fault("welded", "A1", 9)]
    park = simulation_of(small_site(), *cars, faults=faults)
    park.run_for(35)
    booked_wh = sum(stay.delivered_wh for stay in booked(park) if stay.space == "A1")
    assert booked_wh == pytest.approx(10 * KW / 3.6, abs=1)


def test_a_car_that_comes_and_goes_while_the_server_is_down_is_recorded_once():
    faults = [fault("server_crashes", at_s=5, for_s=20), fault("server_crashes", "", 30, 1)]
    park = simulation_of(small_site(), visit("B1"), visit("A1", 10, leaves_s=20), faults=faults)
    park.run_for(36)
    _, stay = booked(park)
    assert (stay.space, stay.arrival_s - START_S) == ("A1", pytest.approx(10, abs=1.1))
    assert stay.departure_s is not None


def test_what_a_weld_let_through_before_a_power_cut_is_booked():
    faults = [
        fault("deaf", "main:1", 8, 10),
        fault("welded", "A1", 9),
        fault("power_cut", "", 15, 5),
    ]
    park = simulation_of(small_site(), visit("B1"), visit("A1", 10, needs_s=5), faults=faults)
    park.run_for(30)
    assert booked(park)[-1].delivered_wh == pytest.approx(5 * KW / 3.6, abs=1)
