from multiprocessing.pool import ThreadPool

import pytest

from benchmarks import weights
from benchmarks.ideal_park import lateness_h
from edge.planning.policies import make_policy
from hil.model.small_site import small_site
from tests.support.plans import random_visits, replayed


@pytest.mark.parametrize("leave", [False, True])
def test_the_ideal_park_agrees_with_a_real_replay(leave):
    site = small_site(cars=1, gap=1, spaces=9)
    visits = sorted(random_visits(site, 2, leave=leave), key=lambda one: one.arrival_s)
    real = replayed(site, visits, "edd").figures
    real_h = real.missing_kwh / site.point_kw if leave else real.tardiness_h
    ideal_h = lateness_h(site, visits, make_policy("edd", site.planner))
    assert ideal_h > 5 and ideal_h == pytest.approx(real_h, rel=0.1)


def test_the_fit_finds_a_better_weight(tmp_path, monkeypatch):
    (tmp_path / "week.toml").touch()
    monkeypatch.setattr(weights, "_loss", lambda *run: (run[-1].ballast - 1) ** 2)
    with ThreadPool(1) as pool:
        fitted = weights.Trials(pool, tmp_path, tmp_path, pausing=False).fit(range(60))
    assert fitted.ballast == pytest.approx(1, abs=0.15)
