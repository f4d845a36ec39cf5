import multiprocessing
from dataclasses import replace
from datetime import time
from types import SimpleNamespace

import pytest

from edge.site.checks import check_site
from edge.site.model import Wallbox
from edge.site.supply import Period
from edge.site.totals import spaces_per_line
from hil.study import runner
from hil.study.causes import find_causes
from hil.study.changes import evening_moves, with_moves, with_steps_a_line
from hil.study.imperfect import Errors
from hil.study.replay import Variant, replay
from hil.study.runner import Runner
from hil.study.sizing import find_sizes
from tests.hil.study.parks import site_with, stay, visits

STAYS = [stay(f"A{n}", kwh=10, due_h=8) for n in range(400)]


def test_errors_fill_their_range_and_leave_the_truth_alone():
    made = [Errors(due=0.25, energy=0.5).visit(each, seed=1) for each in STAYS]
    hours = [(visit.announced_due_s - visit.arrival_s) / 3600 for visit in made]
    energies_kwh = [visit.announced_kwh for visit in made]
    assert (min(hours), max(hours)) == pytest.approx((6, 10), abs=0.1)
    assert (min(energies_kwh), max(energies_kwh)) == pytest.approx((5, 15), abs=0.2)
    assert {(v.due_s, v.departure_s, v.energy_kwh) for v in made} == {
        (STAYS[0].due_s, STAYS[0].due_s, 10)
    }


def test_silence_follows_its_share_and_the_seed():
    def silent(seed):
        return [s.space for s in STAYS if Errors(silent=0.25).visit(s, seed).announced_kwh is None]

    assert 75 < len(silent(0)) < 125
    assert silent(0) == silent(0) != silent(1)


def test_energy_after_the_due_time_is_not_on_time():
    result = replay(Variant(site_with(cars=1), "fcfs"), visits("A0 A1", due_h=1.5, leaves=False), 0)
    assert result.figures.missing_kwh == 0
    assert result.overdue_kwh == pytest.approx(2, abs=0.15)


def test_energy_that_no_feeder_could_deliver_is_set_apart():
    result = replay(Variant(site_with(), "fcfs"), visits("A0", kwh=10, due_h=1), 0)
    assert result.out_of_reach_kwh == pytest.approx(6)
    assert result.reaches(100)


def sizes(site, cars, percent):
    return find_sizes(site, ["edd", "fcfs"], percent, Runner(cars, seed=0))


def test_a_better_order_needs_a_smaller_fuse():
    cars = visits("A0 A1", kwh=8, due_h=9) + visits("A2", arrives_h=0.1, kwh=8, due_h=9)
    cars += visits("A3", arrives_h=0.2, due_h=3.2)
    found = sizes(site_with(cars=4, gap=4), cars, 100)
    assert [size.smallest.variant.site.line_limit_a for size in found] == [16, 32]


def test_sizing_says_when_the_imbalance_limit_is_in_the_way():
    size, _ = sizes(site_with(cars=2, gap=1), visits("A0 A1 A2 A3"), 90)
    assert size.smallest is None
    assert "no line limit is enough" in size.describe()


@pytest.mark.parametrize("start", [1, 8, 40])
def test_the_search_finds_every_answer_in_few_replays(start):
    for answer in range(1, 50):

        def run(variants, answer=answer):
            return [
                SimpleNamespace(
                    cars=variant.site.cars_per_line,
                    reaches=lambda _, variant=variant: variant.site.cars_per_line >= answer,
                    has_filled_feeder=variant.site.cars_per_line <= 60,
                    peak_offered_a=lambda _, site=variant.site: 16 * min(60, site.cars_per_line),
                )
                for variant in variants
            ]

        (size,) = find_sizes(site_with(cars=start), ["plan"], 95, run)
        assert size.smallest.cars == answer
        assert len(size.tried) <= 2 + 2 * abs(answer - start).bit_length()


def test_a_limit_for_a_number_of_cars_survives_rounding():
    site = replace(site_with(), point_current_a=13.3)
    assert all(with_steps_a_line(site, n).cars_per_line == n for n in range(1, 200))


def causes(site, cars):
    run = Runner(cars, seed=0)
    return find_causes(run([Variant(site, "edd")])[0], run)


def test_on_even_lines_the_fuse_is_the_cause():
    ballast = visits("A0 B0 C0 A1 B1 C1", kwh=12, due_h=4)
    hurried = visits("A2 B2 C2 A3 B3 C3", arrives_h=0.5, due_h=1.55)
    found = causes(site_with(cars=3, gap=2), ballast + hurried)
    assert found.line_limit_kwh == pytest.approx(12, abs=1)
    assert found.moved_spaces is None
    assert found.verdict().startswith("The line limit cost the most")


def test_on_uneven_lines_moving_spaces_beats_a_fuse():
    found = causes(site_with(cars=4, gap=1), visits("A0 A1 A2 A3 A4 A5"))
    assert found.imbalance_kwh > found.line_limit_kwh
    assert found.gain_kwh(found.bigger_fuse) == pytest.approx(0, abs=0.1)
    assert found.moved_spaces.detail == "2 from line 1 to 2, 2 from line 1 to 3"
    assert "would help more than a bigger fuse" in found.verdict()


def test_a_timetable_is_not_blamed_on_the_fuse():
    evening = Period(start=time(17), end=time(22), line_limit_a=16)
    site = replace(site_with(cars=3, gap=2), timetable=(evening,))
    found = causes(site, visits("A0 A1"))
    assert found.other_limits_kwh == pytest.approx(4, abs=0.3)
    assert found.verdict().startswith("The timetable cost the most")
    assert "timetable holds it" in sizes(site, visits("A0 A1"), 90)[0].describe()


def test_wallboxes_can_be_moved_too():
    boxes = tuple(Wallbox(bus="main", address=n, line=1, space=f"W{n}") for n in (1, 2, 3))
    site = replace(site_with(), masters=(), wallboxes=boxes)
    moved = with_moves(site, evening_moves(site, visits("W1 W2 W3")))
    assert {box.space: box.line for box in moved.wallboxes} == {"W1": 1, "W2": 3, "W3": 2}


def test_a_roomy_park_is_told_so():
    assert "big enough" in causes(site_with(), visits("A0 B0")).verdict()


def test_moving_spaces_gives_a_valid_site():
    site = site_with(spaces=(16, 2, 1))
    moved = with_moves(site, evening_moves(site, visits(" ".join(site.points))))
    check_site(moved)
    assert moved.points.keys() == site.points.keys()
    assert sorted(spaces_per_line(moved)) == [6, 6, 7]


def test_processes_give_the_same_replays_and_end(monkeypatch):
    cars = visits("A0 A1 A2 B0", due_h=2)
    variants = [Variant(site_with(cars=n), "edd") for n in (1, 2, 3)]
    monkeypatch.setattr(runner, "_LEAST_VISITS_FOR_PROCESSES", 0)
    monkeypatch.setattr(runner, "_cores", lambda: 2)
    assert Runner(cars, seed=0)(variants) == [replay(variant, cars, 0) for variant in variants]
    assert multiprocessing.active_children() == []


@pytest.mark.parametrize(
    ("limit_a", "fuse_a"), [(16, 32), (48, 80), (63, 80), (64, 80), (192, 250), (1250, 1600)]
)
def test_a_bigger_fuse_is_one_that_can_be_bought_and_carries_another_car(limit_a, fuse_a):
    found = causes(replace(site_with(), line_limit_a=limit_a), visits("A0"))
    assert found.bigger_fuse.detail == f"{fuse_a} A a line, from {limit_a} A"


@pytest.mark.parametrize(
    ("gain_kwh", "words"), [(-24, "lose another 24 kWh"), (0.2, "win back nothing")]
)
def test_the_verdict_gives_a_change_that_does_not_help_as_the_table_does(gain_kwh, words):
    found = causes(site_with(cars=4, gap=4), visits("A0 A1 A2 A3 A4 A5"))
    worse = SimpleNamespace(overdue_kwh=found.as_built.overdue_kwh - gain_kwh)
    found = replace(found, moved_spaces=found.moved_spaces._replace(replay=worse))
    assert found.verdict().endswith(f"kWh, and moving spaces to another line would {words}.")
