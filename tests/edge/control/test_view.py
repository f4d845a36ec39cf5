from dataclasses import replace

import pytest

from edge.api.feed import Frame
from tests.support.mixed import METER
from tests.support.sub_boards import (
    OVERDRAWS,
    ROTATED,
    board_site,
    boxes_site,
    busy_view,
    car,
    view_after,
)


@pytest.fixture(scope="module")
def view():
    return busy_view()


def facts(view, name, keys):
    space = next(space for space in view["spaces"] if space["space"] == name)
    return [space[key] for key in keys.split()]


def test_a_car_counts_once_in_the_park_and_on_each_of_its_lines(view):
    assert (view["charging"], view["waiting"], view["power_kw"]) == (4, 1, 19.32)
    assert [line["current_a"] for line in view["lines"]] == [32, 36, 16]
    assert [line["charging"] for line in view["lines"]] == [2, 3, 1]
    assert [line["waiting"] for line in view["lines"]] == [1, 1, 1]


def test_a_circuit_carries_the_circuits_below_it(view):
    keys = ("circuit", "currents_a", "power_kw", "charging", "waiting")
    assert [[circuit[key] for key in keys] for circuit in view["circuits"]] == [
        ["garage", [16, 36, 16], 15.64, 3, 1],
        ["cellar", [16, 16, 16], 11.04, 1, 1],
        ["annex", [0, 20, 0], 4.6, 2, 0],
    ]


def test_a_space_tells_what_its_point_gives_and_its_car_takes(view):
    keys = "max_kw car_max_kw power_kw currents_a"
    assert facts(view, "W1", keys) == [11.04, 11.04, 11.04, [16, 16, 16]]
    assert facts(view, "W4", keys) == [11.04, 2.3, 2.3, [0, 10, 0]]
    assert facts(view, "B2", keys) == [2.3, None, 0, [0, 0, 0]]
    assert facts(view, "W2", "offer_a waiting_for") == [0, "circuit_full"]


def test_a_meter_leaves_whole_amperes():
    meter = busy_view(meter=replace(METER, supply_limit_a=200))["meter"]
    assert [line["limit_a"] for line in meter["lines"]] == [63, 63, 63]


def test_a_car_that_may_take_one_line_waits_for_balance():
    site = boxes_site(ROTATED[0], ROTATED[0], line_limit_a=63, max_imbalance_a=10)
    view = view_after(site, car("W1", phases=1), car("W2", 60, phases=1))
    assert facts(view, "W2", "waiting_for") == ["balance"]


def test_a_car_that_overdraws_is_stopped_for_that():
    view = view_after(board_site(), car("W1", habits=OVERDRAWS))
    assert facts(view, "W1", "state stopped_for") == ["stopped", "overdraw"]


def test_cars_ahead_are_those_that_share_a_line():
    wirings = ((1,), (2,), (2, 3, 1), (3,), (1,))
    spaces = [
        {"space": n, "lines": lines, "state": "waiting", "promised_start": f"2026-01-12T1{n}:00"}
        for n, lines in enumerate(wirings)
    ]
    assert Frame({"spaces": spaces}).cars_ahead == {0: 0, 1: 0, 2: 2, 3: 1, 4: 2}
