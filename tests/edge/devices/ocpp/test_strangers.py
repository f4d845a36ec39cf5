"""Chargers that are not in the site file, have been taken out of it, or share an id."""

from dataclasses import replace

import pytest

from edge.control.view import describe
from edge.devices.ocpp import backlog
from edge.errors import InputError
from tests.support.chargers import (
    billed_wh,
    car,
    charger_site,
    drawn_a,
    park_of,
    peak_a,
    problems,
    until,
)
from tests.support.parks import fault
from tests.support.scripted_charger import Scripted

WAITS = "No car starts or gets more current"


def without_first(site):
    return replace(site, chargers=site.chargers[1:])


def removed_under_load(keys, faults=(), **quirks):
    """CA is taken out at 60 s, and a car comes to CB at 70 s."""
    site = charger_site(keys, {}, lease_s=600)
    park = until(park_of(site, car("A", kwh=50), car("B", 70, kwh=50), faults=faults, **quirks), 60)
    assert drawn_a(park) == (16, 0)
    return park, park.edit_site_file(without_first)


@pytest.mark.parametrize(
    ("keys", "quirks"),
    [
        ({}, {}),
        ({"lease_form": "none"}, {}),
        ({"profile": "default"}, {}),
        ({"when_silent": "full"}, {"forgets_profiles_offline": True}),
        ({}, {"ignores_default_at_first": True}),
        ({}, {"refuses_triggers": True}),
        ({}, {"reboots_offline": True}),
    ],
)
def test_a_removed_charger_is_switched_off_and_then_other_cars_start(keys, quirks):
    park, _ = removed_under_load(keys, **quirks)
    assert drawn_a(until(park, 100)) == (0, 16) and WAITS not in problems(park)
    assert drawn_a(until(park, 1500)) == (0, 16) and peak_a(park) == 16
    park.start_server()
    assert WAITS not in problems(until(park, 1501))


@pytest.mark.parametrize("keys", [{}, {"profile": "default"}])
def test_one_that_is_listed_again_shares_the_line_and_loses_no_energy(keys):
    park, undo = removed_under_load(keys)
    until(park, 120)
    undo()
    assert drawn_a(until(park, 300)) == (8, 8) and peak_a(park) == 16
    park.run()
    assert sum(billed_wh(park, "A")) == pytest.approx(park.park.outlets["A"].energy_wh, abs=2)


def test_no_car_starts_while_a_removed_charger_is_out_of_reach_and_the_operator_is_told():
    park, _ = removed_under_load({"lease_form": "none"}, [fault("charger_cut_off", "CA", 50, 2000)])
    until(park, 900).start_server()
    assert drawn_a(until(park, 2000)) == (16, 0)
    assert WAITS in problems(park) and "charger CA" in problems(park)
    (space,) = describe(park.controller, park.timeline.now())["spaces"]
    assert space["waiting_for"] == "starting_up"
    assert drawn_a(until(park, 2100)) == (0, 16) and peak_a(park) == 16


def test_the_wait_ends_with_a_lease_that_is_relied_on():
    park, _ = removed_under_load(
        {"when_silent": "stops"}, [fault("charger_cut_off", "CA", 50, 900)]
    )
    assert drawn_a(until(park, 500)) == (16, 0)
    assert drawn_a(until(park, 760)) == (0, 16) and peak_a(park) == 16


def test_the_operator_can_end_the_wait_but_not_while_it_is_connected():
    park, _ = removed_under_load({}, [fault("charger_hangs", "CA", 50, 900)])
    with pytest.raises(InputError, match="is connected"):
        until(park, 66).network.central.declare_switched_off("CA")
    park.park.chargers["CA"].halt()
    assert drawn_a(until(park, 200)) == (0, 0)
    park.network.central.declare_switched_off("CA")
    assert drawn_a(until(park, 220)) == (0, 16) and WAITS not in problems(park)


@pytest.mark.parametrize(("keys", "offer_a"), [({}, 16), ({"when_silent": "full"}, 0)])
def test_an_idle_charger_that_is_removed_holds_others_up_only_if_it_may_give_current(keys, offer_a):
    park = until(park_of(charger_site(keys, {}), car("A", leaves_s=20), car("B", 70)), 60)
    park.park.chargers["CA"].halt()
    park.edit_site_file(without_first)
    assert drawn_a(until(park, 100)) == (0, offer_a)


def test_a_connector_that_is_taken_out_is_switched_off_and_the_other_goes_on():
    site = charger_site({"spaces": ("A", "A2"), "lease_form": "none"})
    park = until(park_of(site, car("A2", kwh=50), car("A", 70, kwh=50)), 60)
    park.edit_site_file(lambda s: replace(s, chargers=(replace(s.chargers[0], spaces=("A",)),)))
    until(park, 61).start_server()
    assert drawn_a(until(park, 130)) == (16, 0) and not problems(park)
    park.start_server()
    assert not problems(until(park, 131)) and peak_a(park) == 16


def test_an_unknown_charger_that_draws_on_through_its_offs_is_told_to_stop():
    charger = Scripted(charger_site(), first_id="new").dial("Charging", boots=False)
    assert charger.offers_a() == [0]
    for _ in range(5):
        charger.wait(10).sample(77, 1000, 16)
    assert dict(charger.calls)["RemoteStopTransaction"] == {"transactionId": 77}
    charger.status("Finishing")
    charger.wait(5).calls.clear()
    assert not charger.wait(1000).calls


def test_an_unknown_id_that_differs_only_in_case_is_pointed_out():
    charger = Scripted(charger_site(), first_id="ca").dial()
    assert "the site file has CA, but an id must match exactly" in problems(charger.park)


def test_a_car_that_leaves_while_its_chargers_id_is_mistyped_is_billed_in_full():
    park = until(park_of(charger_site({}), car("A", leaves_s=100)), 60)
    park.park.chargers["CA_"] = park.park.chargers["CA"]
    undo = park.edit_site_file(lambda s: replace(s, chargers=(replace(s.chargers[0], id="CA_"),)))
    until(park, 110).start_server()
    until(park, 125)
    undo()
    (billed,) = billed_wh(until(park, 140), "A")
    assert billed == pytest.approx(park.park.outlets["A"].energy_wh, abs=1)
    assert not problems(park) and not any(key.startswith(backlog.KEY) for key in park.values)


def test_what_an_unknown_charger_says_is_acknowledged_only_from_the_disk_and_is_bounded():
    charger = Scripted(charger_site(), first_id="new").dial()
    network = charger.park.network
    network.is_written = lambda ticket: False
    assert charger.stop(1, 100) is None
    del network.is_written
    answers = [charger.stop(n, 100, reason="x" * 9000) for n in range(backlog.MOST_CALLS)]
    assert "idTagInfo" in answers[-2] and answers[-1] == "InternalError"
    assert len(str(charger.park.values[backlog.KEY + "new"])) < 200 * backlog.MOST_CALLS
    for number in range(backlog.MOST_NEW_CHARGERS):
        charger.hang_up()
        charger.id = f"new {number}"
        answers.append(charger.dial().stop(1, 100))
    assert "idTagInfo" in answers[-2] and answers[-1] == "InternalError"


def test_two_chargers_with_one_id_are_switched_off_and_named_until_one_is_gone():
    site = charger_site({}, {}, {}, limit_a=22)
    park = until(park_of(site, car("A", kwh=50), car("B", 70, kwh=50), car("C", 100, kwh=50)), 60)
    twin = park.park.chargers["CC"]

    def rename(charger_id, time_s):
        twin.halt()
        until(park, time_s)
        twin.uplink.id = charger_id
        twin.boot()

    rename("CA", 61)
    a, b, c = drawn_a(until(park, 300))
    assert a == c == 0 < b and len(billed_wh(park, "A")) == 1
    assert "More than one charger dials in as CA, so they have been" in problems(park)
    rename("CC", 330)
    assert not problems(until(park, 500))
    assert all(drawn_a(park)) and peak_a(park) <= 22


def test_one_charger_that_dials_again_and_again_is_not_taken_for_two():
    park = until(park_of(charger_site(), car("A")), 20)
    for time_s in range(26, 80, 6):
        park.park.chargers["CA"].uplink.hang_up(says_so=False)
        assert drawn_a(until(park, time_s)) == (16, 0) and not problems(park)
