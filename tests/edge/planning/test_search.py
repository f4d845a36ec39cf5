"""The search that goes on after a plan has been given."""

import random
from dataclasses import replace

import pytest

from edge.planning import search
from edge.planning.arrivals import Arrivals
from hil.model.small_site import small_site
from tests.support.parks import START_S, simulation_of, visit
from tests.support.plans import HOUR, POINTS, car, policy_of, random_cars, searched, snapshot_of


def rush(seed=3):
    return snapshot_of(*(one._replace(point=POINTS[1]) for one in random_cars(seed, 40)), room=4)


def tardiness_s(snapshot, plan):
    return sum(max(0, plan.promises[one.stay_id].finish_s - one.due_s) for one in snapshot.cars)


@pytest.mark.parametrize("algorithm", ["best", "ma"])
def test_it_betters_the_first_answer_and_tells_what_it_saved(algorithm):
    policy, snapshot = policy_of(algorithm=algorithm, search_s=60), rush()
    policy.plan(replace(snapshot, cars=snapshot.cars[:15]))
    first = policy.plan(snapshot)
    assert first.search_work().children == 0
    assert first.search.run()
    second = policy.plan(snapshot)
    assert tardiness_s(snapshot, second) < tardiness_s(snapshot, first)
    assert second.search is None and second.search_work().children > 0
    unsearched = policy_of(search_s=0).plan(snapshot)
    saved_s = tardiness_s(snapshot, unsearched) - tardiness_s(snapshot, second)
    assert second.search_work().saved_s == pytest.approx(saved_s, rel=0.05)


def test_there_is_none_while_nobody_would_be_late_or_the_site_file_forbids_it():
    assert policy_of().plan(snapshot_of(*(car(n) for n in range(8)))).search is None
    assert policy_of(search_s=0).plan(rush()).search is None


@pytest.mark.parametrize("cars_left", [1, 39])
def test_a_change_calls_it_off(cars_left):
    policy, snapshot = policy_of(), rush()
    plan = policy.plan(snapshot)
    policy.plan(replace(snapshot, cars=snapshot.cars[:cars_left]))
    plan.search.run()
    assert plan.search_work().children == 0


def test_it_ends_with_its_time_box(monkeypatch):
    plan = policy_of(realtime=True, search_s=1).plan(rush())
    monkeypatch.setattr(search.time, "monotonic", lambda: plan.search_work().children / 10)
    plan.search.run()
    assert 0 < plan.search_work().children <= 10


def test_a_replay_finds_the_same_every_time():
    assert searched(policy_of(), rush()) == searched(policy_of(), rush())


def test_an_order_that_is_found_in_the_middle_of_a_plan_reaches_the_promises(monkeypatch):
    cars = [one._replace(offer_a=16 * (one.stay_id < 4)) for one in rush().cars]
    # This car has yet to start, so each plan is made anew, and starts the same cars.
    snapshot = snapshot_of(car(99, line=2, due_h=1), *cars, room=4)
    policy, forecast = policy_of(search_s=60), Arrivals.forecast
    policy.plan(replace(snapshot, cars=snapshot.cars[:15]))
    first = policy.plan(snapshot)

    def forecast_as_the_search_ends(*arguments):
        assert first.search.run()
        return forecast(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Arrivals, "forecast", forecast_as_the_search_ends)
        policy.plan(snapshot)
    assert tardiness_s(snapshot, policy.plan(snapshot)) < tardiness_s(snapshot, first)


def test_it_claims_no_saving_where_every_car_has_a_day_to_spare():
    site, chance, visits = small_site(spaces=16, cars=4, gap=2), random.Random(1), []
    for space in site.points:
        at_s, needs_s = chance.uniform(0, 720), chance.uniform(1, 6) * HOUR
        visits.append(visit(space, at_s, needs_s=needs_s, due_s=chance.uniform(45, 55) * HOUR))
    park = simulation_of(site, *visits, policy="plan")
    park.run(START_S + 800)
    assert park.controller.plan.search_work().saved_s == 0
