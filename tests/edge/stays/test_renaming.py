"""Stays, settings and links belong to the physical point, whatever the site file calls it."""

from dataclasses import replace

import pytest

from hil.model.small_site import small_site
from tests.support.mixed import mixed_site
from tests.support.parks import START_S, fault, flowing, order, seen, simulation_of, visit


def billed_wh(park):
    park.controller.books.checkpoint()
    park.step()
    spaces = {stay.space for stay in park.stays.values()}
    return {s: sum(x.delivered_wh for x in park.stays.values() if x.space == s) for s in spaces}


def flowed_wh(park, space):
    return pytest.approx(park.park.outlets[space].energy_wh, abs=3)


@pytest.mark.parametrize("space", ["A1", "W1"])
def test_a_renamed_space_keeps_its_stays_and_is_billed_once(space):
    cars = visit(space, needs_s=30, leaves_s=60), visit(space, 100, needs_s=300)
    park = simulation_of(mixed_site(), *cars, faults=[fault("space_renamed", space, 200)])
    park.run(START_S + 900)
    assert len(park.stays) == 2
    assert billed_wh(park) == {f"{space}x": flowed_wh(park, space)}


def test_settings_follow_their_points_when_two_names_are_swapped():
    cars = visit("A1", needs_s=600), visit("A2", needs_s=200)
    park = simulation_of(small_site(), *cars, faults=[fault("names_swapped", "A2", 60)])
    park.run_for(30)
    order(park, "stop", space="A1")
    order(park, "habit", space="A2", energy_kwh=9, leave={"mon": "07:00"})
    park.run_for(60)
    assert flowing(park) == {"A2"}
    assert seen(park, "A2")["state"] == "stopped" and seen(park, "A2")["habit"] is None
    assert seen(park, "A1")["habit"]["energy_kwh"] == 9
    assert billed_wh(park) == {"A2": flowed_wh(park, "A1"), "A1": flowed_wh(park, "A2")}


def test_a_master_that_leaves_the_site_file_and_returns_is_billed_once_and_keeps_its_settings():
    faults = [fault("welded", "A3", 1), fault("welded", "B2", 150)]
    cars = visit("A1"), visit("A2"), visit("A3", leaves_s=20), visit("B2", 160)
    park = simulation_of(small_site(cars=3), *cars, faults=faults)
    park.run_for(10)
    order(park, "stop", space="A2")
    order(park, "stop", space="A3")
    order(park, "stop", space="B2")
    park.run_for(90)
    list_it_again = park.edit_site_file(lambda site: replace(site, masters=site.masters[1:]))
    park.run_for(100)
    assert "A1" not in flowing(park)
    list_it_again()
    park.run_for(100)
    assert flowing(park) == {"A1", "B2"}
    assert [seen(park, space)["state"] for space in ("A2", "A3")] == ["stopped", "welded"]
    assert billed_wh(park)["A1"] == flowed_wh(park, "A1")
