"""Causes, remedies and sizes on sites with circuits and with points that differ."""

from dataclasses import replace

import pytest

from edge.site.checks import check_site
from edge.site.circuits import FEEDER, Circuit
from hil.study.causes import find_causes
from hil.study.changes import evening_moves, with_moves
from hil.study.replay import Variant, replay
from hil.study.runner import Runner
from hil.study.sizing import find_sizes
from tests.hil.study.parks import visits
from tests.support.sub_boards import ROTATED, board_site, boxes, boxes_site


def garage(*wirings, cellar_a=None, **changes):
    """A box gives 12 kW."""
    site = boxes_site(*wirings, voltage_v=250, **changes)
    if cellar_a is None:
        return site
    cellar = Circuit(name="cellar", limit_a=cellar_a)
    return replace(site, circuits=(cellar,), wallboxes=boxes(*wirings, circuit="cellar"))


# Together they need 39.5 A for their four hours.
THREE_CARS = visits("W1 W2 W3", kwh=39.5, due_h=4)


def causes(site, cars):
    run = Runner(cars, seed=0)
    return find_causes(run([Variant(site, "equal")])[0], run)


def size(site, cars, percent=100):
    return find_sizes(site, ["equal"], percent, Runner(cars, seed=0))[0]


@pytest.mark.parametrize("start_a", [10, 25, 63])
def test_sizing_finds_whole_amperes_in_few_replays(start_a):
    found = size(garage(*ROTATED, line_limit_a=start_a), THREE_CARS, 99)
    assert found.describe().startswith("With equal shares, 40 A a line delivers")
    assert 39 in found.tried and len(found.tried) <= 9


def test_sizing_goes_on_while_idle_lines_are_booked():
    cars = [replace(car, phases=1) for car in visits("W1 W2 W3", kwh=15.5, due_h=4)]
    found = size(garage(*ROTATED), cars)
    assert found.smallest.variant.site.line_limit_a in (47, 48)
    assert found.smallest.figures.peak_line_a == 16


def test_sizing_stays_above_what_the_strongest_point_needs_to_start():
    assert size(board_site(), visits("W1", kwh=1)).smallest.variant.site.line_limit_a == 16


def test_sizing_names_the_circuit_and_not_an_idle_imbalance_limit():
    found = size(garage(*ROTATED, cellar_a=20, max_imbalance_a=20), THREE_CARS)
    assert "no line limit is enough: the circuit cellar holds it to 50." in found.describe()


def test_a_circuit_is_the_cause_and_a_bigger_one_the_remedy():
    found = causes(garage(*ROTATED, cellar_a=20, line_limit_a=63), THREE_CARS)
    assert found.circuits_kwh == pytest.approx(58.5, abs=1)
    assert found.line_limit_kwh == pytest.approx(0, abs=0.5)
    assert found.bigger_circuits.detail == "cellar: 25 A, from 20 A"
    assert found.gain_kwh(found.bigger_circuits) == pytest.approx(15, abs=0.5)
    assert found.verdict().startswith("The circuit cellar cost the most")


def test_limits_that_are_equally_tight_share_the_blame():
    found = causes(garage(*ROTATED, cellar_a=25), THREE_CARS)
    assert (found.circuits_kwh, found.line_limit_kwh) == pytest.approx((21.8, 21.8), abs=1)


def test_a_circuit_that_never_filled_is_not_blamed():
    found = causes(garage(*ROTATED, cellar_a=32), THREE_CARS)
    assert found.line_limit_kwh == pytest.approx(43.5, abs=1)
    assert [remedy.detail for remedy in found.remedies] == ["32 A a line, from 25 A"]
    assert "mov" not in found.verdict()


def test_three_phase_spaces_are_rotated_and_never_moved():
    cars = [replace(car, phases=1) for car in visits("W1 W2 W3", kwh=15, due_h=4)]
    found = causes(garage(*[ROTATED[0]] * 3, line_limit_a=63, max_imbalance_a=16), cars)
    assert found.verdict().startswith("The imbalance limit cost the most")
    assert found.moved_spaces is None
    assert found.gain_kwh(found.rotated_lines) > 25


def test_a_moved_space_keeps_its_circuit_and_its_currents():
    site = board_site(wallboxes=boxes((2,), (2,), ROTATED[1]))
    moves = evening_moves(site, visits("B1 B2 W1 W2 W3"))
    moved = with_moves(site, moves)
    check_site(moved)
    assert set(moves) == {"W2", "W1"}
    for space, point in with_moves(site, moves | {"B2": 3}).points.items():
        assert replace(site.points[space], device=point.device, lines=point.lines) == point
    assert {moved.points[space].lines for space in moves} == {(1,), (3,)}


def test_peaks_are_by_circuit():
    result = replay(Variant(board_site(), "fcfs"), visits("A1 A2 B1 W1"), 0)
    peaks_a = [result.peak_a(name) for name in (FEEDER, "garage", "cellar", "annex")]
    assert peaks_a == [48, 26, 16, 10]
    # The cellar had no room for another car, but none came.
    assert result.has_filled("cellar") and not result.has_filled("annex")
    assert result.tight_circuits == []
