from dataclasses import replace

import pytest

from edge.errors import InputError
from edge.model.plan import FinishedStay, Plan
from hil.model.small_site import small_site
from hil.simulation.simulator import Simulation
from tests.support.parks import START_S, fault, order, seen, simulation_of, visit


def wanting_now(park):
    controller = park.controller
    spaces = {stay.id: space.name for space, stay in controller.stays()}
    cars = controller.snapshot(park.timeline.now()).cars
    return {spaces[car.stay_id] for car in cars if car.wants_now}


def two_stays_at_a1():
    park = simulation_of(small_site(), visit("A1", leaves_s=60), visit("A1", 120), visit("B1"))
    park.run_for(3)
    return park


def restart(park):
    park.run_for(1)
    park.start_server()
    park.run_for(5)


@pytest.mark.parametrize(
    ("orders", "this_stay", "next_stay"),
    [
        ([{}], True, False),
        ([{}, {"on": False}], False, False),
        ([{"always": True}], True, True),
        ([{"always": "yes"}, {"on": False}], False, True),
        ([{}, {"always": True, "on": False}], False, False),
    ],
)
def test_now_holds_for_a_stay_or_always_and_outlives_a_restart(orders, this_stay, next_stay):
    park = two_stays_at_a1()
    for fields in orders:
        order(park, "charge_now", space="a1", **fields)
    restart(park)
    assert wanting_now(park) == ({"A1"} if this_stay else set())
    assert (seen(park, "A1")["charge_now"], seen(park, "A1")["always_now"]) == (
        this_stay,
        next_stay,
    )
    park.run(START_S + 150)
    assert wanting_now(park) == ({"A1"} if next_stay else set())


def test_without_a_car_only_the_standing_choice_can_be_made():
    park = two_stays_at_a1()
    with pytest.raises(InputError, match="no car is plugged in at A2"):
        order(park, "charge_now", space="A2")
    order(park, "charge_now", space="A2", always=True)
    assert seen(park, "A2")["always_now"]


def test_the_choice_follows_its_point_to_a_new_name():
    def swapped(site):
        first, *others = site.masters
        spaces = (first.spaces[1], first.spaces[0], *first.spaces[2:])
        return replace(site, masters=(replace(first, spaces=spaces), *others))

    park = two_stays_at_a1()
    order(park, "charge_now", space="A1")
    order(park, "charge_now", space="A2", always=True)
    park.edit_site_file(swapped)
    park.run_for(5)
    assert wanting_now(park) == {"A2"}
    assert [seen(park, name)["always_now"] for name in ("A1", "A2")] == [True, False]


def test_a_new_resident_inherits_nothing_and_the_neighbour_loses_nothing():
    park = two_stays_at_a1()
    past = FinishedStay(START_S - 9000, START_S - 900, 7, True, None, None, 1, 16)
    for space in ("A1", "B1"):
        order(park, "habit", space=space, energy_kwh=9, leave={"mon": "07:00"})
        order(park, "charge_now", space=space, always=True)
        park.controller.books.history.by_space[space] = (past,)
    order(park, "new_resident", space="A1")
    history = park.controller.snapshot(park.timeline.now()).history
    assert not history.get("A1") and history["B1"]
    restart(park)
    assert wanting_now(park) == {"B1"}
    assert seen(park, "A1")["habit"] is None and seen(park, "B1")["habit"]


def test_a_change_of_resident_at_a_point_that_cannot_be_read_says_who_pays():
    park = simulation_of(small_site(), visit("A1"), faults=[fault("master_dies", "main:1", 20)])
    park.is_framed = True
    park.run_for(60)
    outcomes = [order(park, "new_resident", space=space) for space in ("A1", "B1")]
    assert ["reports later" in outcome for outcome in outcomes] == [True, False]


def test_a_car_that_the_plan_keeps_for_a_lower_price_says_so():
    class FirstCarWaits:
        def plan(self, snapshot):
            return Plan(awaiting_price=frozenset(sorted(car.stay_id for car in snapshot.cars)[:1]))

    park = Simulation(small_site(), [visit("A1"), visit("A2", 5)], FirstCarWaits())
    park.run_for(10)
    reasons = [seen(park, space)["waiting_for"] for space in ("A1", "A2")]
    assert reasons == ["lower_price", "planned_later"]
