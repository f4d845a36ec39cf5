"""Each cause is brought about in the real controller, and must be the one that is named."""

import re
from dataclasses import replace
from datetime import time

import pytest

from edge.daemon.timelines import MOST_MOMENTS, _has_other_current
from edge.model.accounts import HandOver
from edge.model.records import Moment
from edge.reports.stays import explained, find_stays
from edge.reports.why import explain
from edge.reports.words import LANGUAGES, Words
from edge.site.circuits import Circuit
from edge.site.model import PlannerSettings
from edge.site.prices import Rate
from edge.store.reader import reading
from edge.store.schema import FILE_NAME
from hil.model.habits import Habits
from hil.model.small_site import small_site
from tests.support.accounts import SITE, at_s, day, stay, tell
from tests.support.parks import START_S, fault, order, simulation_of, visit
from tests.support.recorded import recording, stays_of
from tests.support.sub_boards import boxes_site

HOUR = 3600
SMALL = small_site(spaces=2)


def car(space="A1", at=60, hours=1.5, leaves=2, due=2, **changes):
    """It needs so many hours of 3.68 kW."""
    one = visit(space, at, needs_s=hours * HOUR, leaves_s=leaves * HOUR, due_s=due * HOUR)
    return replace(one, **changes)


def first_at(space, **changes):
    return car(space, 0, hours=5, leaves=2.1, **changes)


def play(folder, *visits, site=SMALL, orders=(), space="A1", **more):
    simulation = simulation_of(site, *visits, **more)
    simulation.is_framed = bool(more.get("faults"))
    with recording(folder, simulation) as recorded:
        for hours, action, fields in orders:
            recorded.run(START_S + hours * HOUR, 120)
            order(simulation, action, **fields)
        recorded.run(max(one.departure_s for one in visits) + 240, 120)
    stays = [stays_of(folder, simulation, space, language)[0] for language in LANGUAGES]
    sentences = {one["why"]["sentence"] for one in stays}
    assert len(sentences) == len(LANGUAGES)
    assert not [text for text in sentences if re.search(r"[ABCW]\d|[{}]", text)]
    return stays[0]


ON_A_CIRCUIT = replace(
    SMALL,
    circuits=(Circuit(name="cellar", limit_a=16),),
    masters=(replace(SMALL.masters[0], circuit="cellar"), *SMALL.masters[1:]),
)
CHEAP_AT_NIGHT = replace(SMALL, tariff=(Rate(price=0.9), Rate(start=time(23), price=0.01)))
CASES = {
    "full": ([car()], {}, "stopped by itself"),
    "served": ([car(energy_kwh=50)], {}, "covers the 5.5 kWh"),
    "left_early": ([car(leaves=1, due=10)], {}, "left 9 h before its leaving time of 04:00."),
    "too_much_for_point": ([car(hours=5)], {}, "only 7.3 kWh in 1 h 59 min"),
    "too_much_for_car": ([car(max_a=8)], {}, "only 3.6 kWh in 1 h 59 min"),
    "car_stopped": ([car(energy_kwh=4)], {}, "4 kWh of the 5.5 kWh asked for: it stopped"),
    "car_slept": ([car(habits=Habits(start_delay_s=9 * HOUR))], {}, "itself took no power"),
    "line_full": ([first_at("A2"), car()], {"site": small_site(cars=1)}, "for all the cars"),
    "circuit_full": ([first_at("A2"), car()], {"site": ON_A_CIRCUIT}, "this part"),
    "balance": ([first_at("A2"), car()], {"site": small_site(gap=1)}, "evenly"),
    "limit_lowered": (
        [car()],
        {"orders": [(0.5, "limit", {"limit_a": 0, "until": "23:00"})]},
        "limit was lower",
    ),
    "stopped": (
        [car(leaves=1.8)],
        {"orders": [(0.5, "stop", {"space": "A1"})]},
        "for 1 h 16 min the operator had stopped",
    ),
    "point_offline": (
        [car(hours=0.4, leaves=0.5, due=0.5)],
        {"faults": [fault("master_dies", "main:1", 300, 1200)]},
        "did not answer",
    ),
    "daemon_down": (
        [car()],
        {"faults": [fault("server_crashes", "", 600, HOUR)]},
        "for 1 h 3 min the car park's control system was not running",
    ),
    "asked_later": (
        [car(hours=0.2, energy_kwh=50), car("A2", 120, hours=1.7)],
        {
            "site": small_site(cars=1, planner=PlannerSettings(pausing=True)),
            "policy": "plan",
            "orders": [(1.9, "request", {"space": "A1", "energy_kwh": 6})],
        },
        "only later",
    ),
}


@pytest.mark.parametrize("cause", CASES)
def test_the_answer_names_what_happened(tmp_path, cause):
    visits, setting, words = CASES[cause]
    why = play(tmp_path, *visits, **setting)["why"]
    assert why["cause"] == cause and words in why["sentence"], why["sentence"]
    assert why["is_short"] == (cause not in ("full", "served"))


def test_a_car_that_leaves_while_it_waits_for_a_price_is_told_both(tmp_path):
    why = play(tmp_path, car(due=12), site=CHEAP_AT_NIGHT, policy="plan")["why"]
    assert re.search(
        "left 10 h before .* before that for 1 h 5. min it waited for a lower price",
        why["sentence"],
    )


def test_a_stop_after_the_car_has_stopped_by_itself_is_not_blamed(tmp_path):
    found = play(tmp_path, car(energy_kwh=3, leaves=6), orders=[(1.1, "stop", {"space": "A1"})])
    assert found["why"]["cause"] == "car_stopped"


def test_a_stay_that_a_change_of_resident_has_ended_is_not_said_to_have_left(tmp_path):
    due_s = at_s("2026-01-06T07:00")
    cars = [stay("2026-01-05T18:00", "2026-01-05T20:00", 500, due_s=due_s)]
    cars.append(stay("2026-01-05T18:01", "2026-01-05T20:00", 500, "B1", due_s=due_s))
    change = HandOver("A1", int(cars[0].departure_s * 1000), 20260105, "")
    tell(tmp_path, day("2026-01-05"), cars, change)
    with reading(tmp_path / FILE_NAME) as reader:
        found = explained(reader, cars, SITE, due_s, Words())
    assert [one["why"]["cause"] for one in found] == ["handed_over", "left_early"]


def test_a_plug_that_was_only_tried_does_not_hide_the_last_stay(tmp_path):
    night = stay("2026-01-05T18:00", "2026-01-06T07:00", 0)
    tell(tmp_path, day("2026-01-06"), night, stay("2026-01-06T07:00:05", "2026-01-06T07:00:09", 0))
    with reading(tmp_path / FILE_NAME) as reader:
        assert find_stays(reader, SITE, "A1", None, at_s("2026-01-06T08:00")) == [night]


def test_a_current_that_is_first_read_after_a_reload_is_noted_at_once():
    unread = Moment(1, 600, "charging", "", 16, 0, 3.68, 3.68, 500)
    assert _has_other_current(unread, unread._replace(after_s=605, current_a=16))


def test_a_car_that_was_full_too_late_is_told_so(tmp_path):
    visits = car("A2", 0, hours=1), car(leaves=3)
    why = play(tmp_path, *visits, site=small_site(cars=1))["why"]
    assert why["cause"] == "line_full" and "only after 20:00" in why["sentence"]


def test_a_car_that_was_turned_down_has_that_reason_and_its_offers(tmp_path):
    site = boxes_site((1,), line_limit_a=16)
    lower = [(0.25, "limit", {"limit_a": 7, "until": "23:00"})]
    found = play(tmp_path, car("W1"), site=site, orders=lower, space="W1", policy="plan")
    seen = [(one["state"], one["reason"], one["offer_a"]) for one in found["timeline"]]
    assert seen[-2:] == [("charging", None, 16), ("charging", "limit_lowered", 7)]
    assert found["why"]["cause"] == "limit_lowered" and found["timeline"][-1]["current_a"] == 7


def test_a_timeline_is_bounded_and_still_has_the_long_wait_at_its_end(tmp_path):
    flaps = [(n / 30, ("release", "stop")[n % 2], {"space": "A1"}) for n in range(1, 260)]
    lower = (8.7, "limit", {"limit_a": 0, "until": "23:00"}), (8.7, "release", {"space": "A1"})
    found = play(tmp_path, car(hours=12, leaves=16, due=16), orders=[*flaps, *lower])
    assert 120 < len(found["timeline"]) <= MOST_MOMENTS
    assert found["why"]["cause"] == "limit_lowered"


@pytest.mark.parametrize("has_its_end", [False, True])
def test_a_stay_from_before_the_timelines_gets_no_made_up_reason(has_its_end):
    old = stay("2026-01-05T18:00", "2026-01-06T07:00", 500, due_s=at_s("2026-01-06T07:00"))
    end = [Moment(old.id, 12 * HOUR, "waiting", "line_full", 0, 0, 3.68, 3.68, 500)]
    assert explain(old, end * has_its_end, 0, SITE.zone, Words()).cause == "unrecorded"
