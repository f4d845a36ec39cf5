import json
from functools import partial

import pytest

from edge.cli import main
from edge.planning.policies import make_policy
from edge.prices.spans import PriceSpan
from edge.site.writer import site_toml
from hil.simulation.simulator import simulate
from hil.study.day_ahead import DayAhead
from tests.support.parks import START_S, visit
from tests.support.prices import DAY_AND_NIGHT, priced_site, rates_text

# 3.68 kW from 21:00 to 23:00.
LOG = "space,arrival,due,departure,energy_kwh\nA1,2026-01-12T21:00,2026-01-13T07:00,,7.36\n"


@pytest.fixture
def replay(tmp_path, capsys):
    def run(site, prices=None, *flags):
        for name, text in (("log", LOG), ("site", site_toml(site)), ("prices", prices or "")):
            (tmp_path / name).write_text(text)
        words = ["simulate", str(tmp_path / "log"), "--config", str(tmp_path / "site")]
        words += ["--prices", str(tmp_path / "prices")] if prices else []
        assert main([*words, "--policy", "fcfs", *flags]) == 0
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in flags else output

    return run


@pytest.mark.parametrize(
    ("tariff", "prices", "both_hours"),
    [
        ((), "time,price\n2026-01-12T21:00,2\n2026-01-12T22:00,-0.5\n", 1.5),
        ((), rates_text(START_S, 9, 9, 9, 1, 2, 9), 3),
        (DAY_AND_NIGHT, None, 0.4),
        (DAY_AND_NIGHT, rates_text(START_S, 9, 9, 9, 1), 1.1),
    ],
)
def test_the_cost_is_of_what_flowed(replay, tariff, prices, both_hours):
    result = replay(priced_site(tariff), prices, "--json")
    assert result["cost"] == pytest.approx(3.68 * both_hours, abs=0.02)
    assert not result["warnings"]


def test_there_is_no_cost_without_prices(replay):
    assert "cost" not in replay(priced_site(), None, "--json")


def test_energy_without_a_price_counts_at_the_last_one_with_a_warning(replay):
    text = replay(priced_site(currency="EUR"), rates_text(START_S, 9, 9, 9, 0.5))
    assert "3.7 of 7.4 kWh flowed at times that have no price" in text
    assert "  Cost       3.68 EUR\n" in text


def test_a_days_prices_are_known_from_one_in_the_afternoon_before():
    site, known = priced_site(), {}
    rule = make_policy("fcfs", site.planner)

    class Watching:
        def plan(self, snapshot):
            hours = (snapshot.prices[-1].from_s - START_S) / 3600
            known.setdefault(hours, round((snapshot.now_s - START_S) / 3600, 2))
            return rule.plan(snapshot)

    spans = [PriceSpan(START_S, START_S + 60 * 3600, 0.2)]
    visits = [visit("A1"), visit("A2", 50 * 3600, due_s=60 * 3600)]
    simulate(site, visits, Watching(), services=[partial(DayAhead, spans)])
    # From Monday 18:00: Tuesday's are known, and Wednesday's come on Tuesday at 13:00.
    assert known == {30: 0, 54: 19, 60: 43}
