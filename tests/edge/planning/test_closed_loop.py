"""Whole logs, through the real controller and guard."""

from dataclasses import replace
from itertools import pairwise

import pytest

from edge.site.model import PlannerSettings
from hil.model.small_site import small_site
from hil.referee.trace import trace_of
from tests.support.plans import HOUR, random_visits, replayed, spans

LIMITS = PlannerSettings(pausing=True, least_on_min=30, least_off_min=20, most_pauses=1)


def site_of(settings=None):
    return small_site(cars=3, gap=1, spaces=9, planner=settings or PlannerSettings())


@pytest.mark.parametrize("settings", [None, LIMITS], ids=["no pausing", "pausing"])
def test_the_planner_never_sees_the_future(settings):
    site = site_of(settings)
    visits = sorted(random_visits(site, 1, days=2), key=lambda one: one.arrival_s)
    row, cut_s = visits[36], visits[36].arrival_s
    hurried = replace(row, announced_due_s=cut_s + 4 * HOUR, announced_kwh=14.0, energy_kwh=14.0)
    # Cars that are here at the cut now leave just after it, and the last ones never come.
    changed = [replace(one, departure_s=min(one.departure_s, cut_s + 60)) for one in visits[:36]]

    def until_the_cut(trace):
        return {(s.space, s.start_s, min(s.end_s, cut_s)) for s in trace if s.start_s < cut_s}

    first = trace_of(replayed(site, visits).flows)
    second = trace_of(replayed(site, [*changed, hurried, *visits[37:45]]).flows)
    assert first != second
    assert len(until_the_cut(first)) > 25
    assert until_the_cut(first) == until_the_cut(second)


@pytest.mark.parametrize("name", ["plan", "fcfs"])
@pytest.mark.parametrize("seed", range(3))
def test_without_pausing_an_evening_is_charged_with_no_pause(name, seed):
    figures = replayed(site_of(), random_visits(site_of(), seed, leave=False), name).figures
    assert (figures.pauses, figures.missing_kwh) == (0, 0)
    assert figures.longest_imbalance_s < 4


@pytest.mark.parametrize("name", ["plan", "llf"])
@pytest.mark.parametrize("seed", range(3))
def test_pauses_keep_to_their_limits(name, seed):
    site = site_of(LIMITS)
    outcome = replayed(site, random_visits(site, seed, leave=False), name)
    assert outcome.figures.pauses > 0
    assert outcome.figures.missing_kwh == 0
    for space in site.points:
        own = spans(outcome, space)
        assert len(own) <= 2
        for (start_h, end_h), (restart_h, _) in pairwise(own):
            assert end_h - start_h >= 30 / 60
            assert restart_h - end_h >= 20 / 60


def test_the_planner_leaves_less_missing_than_the_rules():
    site = site_of()
    visits = random_visits(site, 5, days=3)
    missing = {
        name: replayed(site, visits, name).figures.missing_kwh
        for name in ("plan", "fcfs", "mdd", "llf")
    }
    assert missing.pop("plan") < min(missing.values())
