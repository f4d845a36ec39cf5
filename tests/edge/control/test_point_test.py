from dataclasses import replace
from random import Random

import pytest

from edge.control.line_finder import LineFinder
from edge.control.view import describe
from edge.errors import InputError
from hil.model.demand import Demand
from hil.model.small_site import small_site
from tests.support import chargers
from tests.support.garage import ROTATED, car, drawn_a, garage, offers_a, peak_a
from tests.support.mixed import METER, play
from tests.support.parks import (
    START_S,
    alarm_kinds,
    fault,
    flowing,
    longest_imbalance_s,
    order,
    simulation_of,
    visit,
)

FULL = [visit(f"{row}{n}", n) for row in "ABC" for n in (1, 2, 3)]
ROOMY_METER = replace(METER, supply_limit_a=200)


def result(park):
    return describe(park.controller, park.timeline.now())["point_test"]


def listed_as(park, **keys):
    """The site file comes to say something else of the first device than is true."""

    def edit(site):
        table = "masters" if site.masters else "wallboxes"
        first, *others = getattr(site, table)
        return replace(site, **{table: (replace(first, **keys), *others)})

    if "line" in keys:
        park.park.masters["main:1"].line = 0
    park.edit_site_file(edit)
    park.run_for(45)


def test_cars_make_way_on_every_line_and_get_their_turns_back():
    park = simulation_of(small_site(gap=1), *FULL)
    park.run_for(30)
    before = flowing(park)
    assert order(park, "test_point", space="a3", minutes="1") == "A3 is tested for 1 min"
    park.run_for(50)
    assert flowing(park) == {"A1", "A3", "B1", "C1"}
    assert (result(park)["running"], result(park)["result"]) == (True, "drew")
    park.run_for(40)
    assert flowing(park) == before == {"A1", "A2", "B1", "B2", "C1", "C2"}
    assert (result(park)["running"], result(park)["current_a"]) == (False, 16)
    assert peak_a(park) == 32
    assert longest_imbalance_s(park) < 10


def test_adjustable_cars_are_only_turned_down_and_a_circuit_holds():
    site = garage(*ROTATED, limit_a=63, boards=[("cellar", 32)], on=["cellar"] * 3)
    park = simulation_of(site, car("W1"), car("W2"), car("W3", 20))
    park.run_for(40)
    order(park, "test_point", space="W3")
    park.run_for(60)
    assert drawn_a(park)["W3"] == 16 and len(drawn_a(park)) == 3
    assert peak_a(park, "cellar") <= 32


@pytest.mark.parametrize("site", [small_site(), garage(ROTATED[0], ROTATED[1])])
def test_an_empty_point_is_switched_on_and_off_again(site):
    space = list(site.points)[1]
    park = simulation_of(site, visit(next(iter(site.points))))
    park.run_for(20)
    order(park, "test_point", space=space, minutes=1)
    park.run_for(30)
    assert park.controller.spaces[space].report.offer_a == 16
    park.run_for(60)
    assert space not in offers_a(park)
    park.run_for(60)
    assert not park.controller.entries[space].booked_a
    assert result(park)["outcome"] == "It was offered 16 A, and nothing drew current."


def test_a_charger_can_be_tested():
    site = chargers.charger_site()
    park = chargers.park_of(site, chargers.car("A"), chargers.car("B", 20), policy="fcfs")
    park.run_for(60)
    order(park, "test_point", space="B", minutes=2)
    park.run_for(100)
    assert chargers.drawn_a(park) == (0, 16)
    park.run_for(60)
    assert chargers.drawn_a(park) == (16, 0)
    assert (result(park)["result"], chargers.peak_a(park)) == ("drew", 16)


def test_a_car_can_be_plugged_in_at_a_charger_after_its_test_has_begun():
    cars = chargers.car("A"), chargers.car("B", 90)
    park = chargers.park_of(chargers.charger_site(), *cars, policy="fcfs")
    park.run_for(60)
    order(park, "test_point", space="B", minutes=2)
    park.run_for(100)
    assert chargers.drawn_a(park) == (0, 16)
    park.run_for(60)
    assert (chargers.drawn_a(park), chargers.peak_a(park)) == ((16, 0), 16)


def test_the_guard_has_the_last_word():
    park = simulation_of(small_site(), *FULL)
    park.run_for(20)
    order(park, "test_point", space="A3", minutes=1)
    park.run_for(20)
    order(park, "limit", limit_a=10, until="23:00")
    park.run_for(10)
    assert not flowing(park)
    order(park, "end_test")
    park.run_for(1)
    order(park, "test_point", space="B3", minutes=1)
    park.run_for(62)
    assert not flowing(park)
    assert (result(park)["running"], result(park)["result"]) == (False, "no_room")


def test_a_stop_or_a_restart_ends_a_test():
    park = simulation_of(small_site(), visit("B1"))
    park.run_for(10)
    order(park, "test_point", space="A1")
    park.run_for(10)
    order(park, "stop", space="A1")
    park.run_for(5)
    assert "ended early" in result(park)["outcome"] and "A1" not in offers_a(park)
    order(park, "test_point", space="A2")
    park.run_for(5)
    assert "A2" in offers_a(park)
    park.start_server()
    park.run_for(10)
    assert result(park) is None and "A2" not in offers_a(park)


def test_refusals_change_nothing():
    park = simulation_of(small_site(), visit("A1"), faults=[fault("master_dies", "main:3")])
    park.run_for(10)
    order(park, "stop", space="B1")
    for fields, words in (
        ({"space": "C1"}, "cannot be tested"),
        ({"space": "B1"}, "cannot be tested"),
        ({"space": "A1", "minutes": 16}, "minutes: expected a number from 1 to 15"),
        ({"space": "Z"}, "a space of this site"),
    ):
        with pytest.raises(InputError, match=words):
            order(park, "test_point", **fields)
    assert result(park) is None
    order(park, "test_point", space="A1")
    with pytest.raises(InputError, match="A1 is being tested"):
        order(park, "test_point", space="A2")


@pytest.mark.parametrize(("listed", "verdict"), [(1, "as_listed"), (2, "wrong_line")])
def test_a_meter_tells_a_masters_line_in_a_busy_building(listed, verdict):
    random = Random(1)
    demands = [
        Demand(START_S + at_s, tuple(20 + random.uniform(-2, 2) for _ in range(3)))
        for at_s in range(0, 400, 3)
    ]
    cars = [visit(space) for space in ("B1", "B2", "C1", "C2")]
    park = play(small_site(meter=ROOMY_METER), *cars, visit("A1", 80), demands=demands)
    listed_as(park, line=listed)
    order(park, "test_point", space="A1")
    park.run_for(170)
    test = result(park)
    assert (test["result"], test["listed_lines"], test["seen_lines"]) == (verdict, [listed], [1])
    assert ("wrong_line" in alarm_kinds(park)) == (listed != 1)
    assert peak_a(park) <= 32
    order(park, "end_test")
    park.run_for(10)
    park.start_server()
    park.run_for(60)
    assert ("A1" in park.controller.settings.stopped) == (listed != 1)
    assert listed == 1 or "A1" not in flowing(park)


@pytest.mark.parametrize(
    ("phases", "listed", "seen", "words"),
    [
        (1, (2, 3, 1), [2], "on line 2, as the site file says"),
        (1, (1, 2, 3), [2], "on line 2, where the site file says line 1"),
        (3, (1, 2, 3), [1, 2, 3], "Only a single-phase load shows"),
    ],
)
def test_a_meter_tells_a_wallboxs_lines(phases, listed, seen, words):
    park = play(garage((2, 3, 1), meter=ROOMY_METER), car("W1", phases=phases))
    listed_as(park, lines=listed)
    order(park, "test_point", space="W1")
    park.run_for(170)
    assert result(park)["seen_lines"] == seen and words in result(park)["outcome"]


def miswired_park():
    """W1 is on line 1 beside W2 and W3, where one car fits with it, and is listed on line 2."""
    site = garage((1,), (1,), (1,), limit_a=32)
    park = simulation_of(site, car("W2"), car("W3"), car("W1", 100, phases=1), policy="fcfs")
    park.run_for(10)
    listed_as(park, lines=(2,))
    order(park, "stop", space="W1")
    park.run_for(60)
    order(park, "release", space="W1")
    order(park, "test_point", space="W1", minutes=2)
    park.run_for(60)
    assert drawn_a(park)["W1"] == 16
    return park


@pytest.mark.parametrize("action", ["end_test", "stop"])
def test_a_miswired_point_keeps_its_room_until_it_is_off(action):
    park = miswired_park()
    order(park, action, **{"space": "W1"} if action == "stop" else {})
    park.run_for(1)
    order(park, "stop", space="W1")
    park.run_for(40)
    assert drawn_a(park) == {"W2": 16, "W3": 16} and not result(park)["running"]
    assert peak_a(park) == 32


def test_a_hand_over_between_other_cars_does_not_use_the_room_of_a_miswired_point():
    park = miswired_park()
    order(park, "stop", space="W2")
    park.run_for(40)
    assert drawn_a(park) == {"W1": 16, "W3": 16}
    assert peak_a(park) == 32


def test_a_test_ends_though_its_charger_is_lost_with_an_offer():
    cars, lost = [chargers.car("A")], [fault("charger_cut_off", "CA", 60)]
    park = chargers.park_of(chargers.charger_site(), *cars, faults=lost)
    park.run_for(30)
    order(park, "test_point", space="A", minutes=1)
    park.run_for(400)
    assert park.controller.entries["A"].booked_a and not result(park)["running"]


def test_a_test_that_has_its_finding_is_not_said_to_have_ended_early():
    park = play(small_site(meter=ROOMY_METER), visit("A1"))
    park.run_for(20)
    order(park, "test_point", space="A1")
    park.run_for(90)
    order(park, "end_test")
    park.run_for(5)
    assert result(park)["outcome"].endswith("as the site file says.")


def test_a_silent_meter_gives_no_verdict_and_does_not_keep_the_point_off():
    park = play(small_site(meter=METER), visit("B1"), visit("A1", 50))
    park.run_for(20)
    park.park.meter.running = False
    order(park, "test_point", space="A1", minutes=1.5)
    park.run_for(95)
    assert (result(park)["result"], result(park)["seen_lines"]) == ("unclear", None)


def found(*levels):
    finder = LineFinder()
    for number, (own_a, rest_a) in enumerate(levels):
        for second in range(20):
            finder.take(20 * number + second, (own_a, 0, 0), rest_a)
    return finder


def test_one_step_that_the_building_mimics_proves_nothing():
    mimicked = (0, (30, 9, 9)), (16, (30, 25, 9))
    assert found(*mimicked).finding is None
    assert found(*mimicked, (0, (14, 25, 9))).finding is None
    assert found(*mimicked, (0, (14, 25, 9)), (16, (30, 25, 9))).finding.seen == (1,)


def test_a_point_that_is_not_behind_the_meter_is_seen_on_no_line():
    assert found(*((own_a, (5, 5, 5)) for own_a in (0, 16, 0))).finding.seen == ()


def test_a_restless_building_does_not_have_a_car_switched_for_ever():
    finder = found(*((16 * (n % 2), (40 * n, 0, 0)) for n in range(7)))
    assert finder.is_done and finder.finding is None


@pytest.mark.parametrize(("after_s", "is_stopped"), [(30, True), (120, False)])
def test_a_restart_in_the_middle_of_a_test_leaves_the_space_stopped(after_s, is_stopped):
    park = simulation_of(small_site(), visit("A1"))
    park.run_for(10)
    order(park, "test_point", space="A1", minutes=1)
    park.run_for(after_s)
    park.start_server()
    park.run_for(10)
    assert ("A1" not in flowing(park)) == ("A1" in park.controller.settings.stopped) == is_stopped
