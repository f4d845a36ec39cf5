"""A request for the next plug-in, the car's size, and the codes of refusals."""

import pytest

from edge.errors import InputError
from hil.model.small_site import small_site
from tests.support.own_view import own_view
from tests.support.parks import START_S, fault, order, simulation_of, visit

CAR = {"battery_kwh": 60, "range_km": 400}


def park_with(*visits, **more):
    park = simulation_of(small_site(), visit("B1"), *visits, **more)
    park.run_for(3)
    return park


def asked(park, space="A1"):
    stay = own_view(park, space)["stay"]
    return stay["source"], stay["energy_kwh"], stay["due"][5:16]


def test_it_outlives_a_restart_is_the_drivers_word_and_is_used_once():
    park = park_with(
        visit("A1", 60, leaves_s=120, announces=False), visit("A1", 180, announces=False)
    )
    order(park, "habit", space="A1", energy_kwh=9, leave={"daily": "07:00"})
    order(park, "next_request", space="a1", energy_kwh="22,5", due="5:30")
    waiting = {"energy_kwh": 22.5, "due": "2026-01-13T05:30:00+01:00"}
    assert own_view(park, "A1")["next_request"] == waiting
    park.start_server()
    park.run(START_S + 90)
    assert asked(park) == ("order", 22.5, "01-13T05:30")
    assert own_view(park, "A1")["next_request"] is None
    cars = park.controller.snapshot(park.timeline.now()).cars
    [car] = [car for car in cars if car.point.space == "A1"]
    assert car.announced and not car.is_due_default
    park.start_server()
    park.run(START_S + 200)
    assert asked(park) == ("habit", 9, "01-13T07:00")


@pytest.mark.parametrize(
    ("leaves_s", "back_s", "is_new_resident", "source"),
    [
        (80, 90, False, "order"),
        (80, 90, True, "default"),
        (80, 500, False, "default"),
        (900, 910, False, "default"),
    ],
)
def test_it_outlasts_a_quick_replug(leaves_s, back_s, is_new_resident, source):
    park = park_with(
        visit("A1", 60, leaves_s=leaves_s, announces=False), visit("A1", back_s, announces=False)
    )
    order(park, "next_request", space="A1", energy_kwh=40, due="5:30")
    park.run(START_S + leaves_s + 5)
    if is_new_resident:
        order(park, "new_resident", space="A1")
    park.run(START_S + back_s + 10)
    assert asked(park)[0] == source
    assert (asked(park)[1:] == (40, "01-13T05:30")) == (source == "order")


def test_it_leaves_the_car_that_is_there_alone_also_over_a_restart():
    park = park_with(visit("A1", leaves_s=60), visit("A1", 120, announces=False))
    before = asked(park)
    order(park, "next_request", space="A1", energy_kwh=5, due="23:00")
    park.step()
    park.start_server()
    park.run_for(10)
    assert asked(park) == before
    park.run(START_S + 150)
    assert asked(park) == ("order", 5, "01-12T23:00")


@pytest.mark.parametrize("end", ["clear_next_request", "new_resident", None])
def test_it_is_cancelled_or_lapses(end):
    park = park_with(visit("A1", 180, announces=False))
    order(park, "next_request", space="A1", energy_kwh=5, due="23:00" if end else "18:02")
    if end:
        order(park, end, space="A1")
    park.run(START_S + 150)
    assert own_view(park, "A1")["next_request"] is None
    park.start_server()
    park.run(START_S + 200)
    assert asked(park)[0] == "default" and "next_request/A1" not in park.values


def test_an_order_that_is_repeated_after_its_time_is_not_for_tomorrow():
    park = park_with()
    fields = {"space": "A1", "energy_kwh": 5, "due": "18:02"}
    order(park, "next_request", **fields)
    park.run(START_S + 150)
    with pytest.raises(InputError, match="in the past"):
        order(park, "next_request", **fields)


def test_all_of_it_follows_a_renamed_space_and_goes_with_the_resident():
    park = park_with(faults=[fault("names_swapped", "A2", 30)])
    order(park, "next_request", space="A1", energy_kwh=5, due="23:00")
    order(park, "car_size", space="A1", **CAR)
    park.values["pin/A1"] = {"hash": [1, "", ""], "phones": []}

    def kept(space):
        return [bool(own_view(park, space)[key]) for key in ("next_request", "car_size", "has_pin")]

    park.run_for(60)
    assert (kept("A1"), kept("A2")) == ([False] * 3, [True] * 3)
    order(park, "habit", space="A2", energy_kwh="100 km", leave={"mon": "07:00"})
    order(park, "new_resident", space="A2")
    assert kept("A2") == [False] * 3
    with pytest.raises(InputError, match="size"):
        order(park, "habit", space="A2", energy_kwh="100 km", leave={"mon": "07:00"})


@pytest.mark.parametrize(
    ("typed", "kwh"), [("100 km", 15), ("35KM", 5.25), ("12,5 %", 7.5), ("100%", 60), ("9", 9)]
)
def test_energy_is_read_in_km_or_per_cent(typed, kwh):
    park = park_with()
    order(park, "car_size", space="B1", unit="km", **CAR)
    order(park, "request", space="B1", energy_kwh=typed)
    assert asked(park, "B1")[1] == kwh


@pytest.mark.parametrize(
    ("action", "fields", "code", "details"),
    [
        ("request", {"space": "A1", "due": "7:00"}, "no_car", {}),
        ("request", {"energy_kwh": "lots"}, "bad_number", {"least": 0.1, "most": 500}),
        ("request", {"energy_kwh": "101 %"}, "bad_number", {"most": 100, "unit": "%"}),
        ("request", {"energy_kwh": "401 km"}, "bad_number", {"most": 400, "unit": "km"}),
        ("request", {"energy_kwh": "7,500"}, "ambiguous_number", {"field": "energy_kwh"}),
        ("request", {"due": ""}, "bad_time", {"field": "due"}),
        ("request", {"due": "2026-01-12T17:00"}, "in_the_past", {}),
        ("request", {"due": "2026-03-01T07:00"}, "too_far_ahead", {"most_days": 30}),
        ("next_request", {"energy_kwh": 5}, "bad_time", {}),
        ("next_request", {"due": "7:00"}, "bad_number", {}),
        ("next_request", {"space": "A1", "energy_kwh": "5 km", "due": "7:00"}, "no_car_size", {}),
        ("habit", {"energy_kwh": 5, "leave": {"mon": ""}}, "bad_habit", {}),
        ("car_size", CAR | {"range_km": 0}, "bad_number", {"field": "range_km"}),
        ("car_size", CAR | {"unit": "miles"}, "invalid", {"field": "unit"}),
    ],
)
def test_a_refusal_has_a_code_and_changes_nothing(action, fields, code, details):
    park = park_with()
    order(park, "car_size", space="B1", **CAR)
    before = own_view(park, "B1")
    with pytest.raises(InputError) as refusal:
        order(park, action, **{"space": "B1"} | fields)
    assert refusal.value.code == code and details.items() <= refusal.value.details.items()
    keys = ("stay", "habit", "car_size", "next_request")
    assert all(own_view(park, "B1")[key] == before[key] for key in keys)
