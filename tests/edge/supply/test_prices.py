from datetime import datetime, time
from math import inf

import pytest

from edge.errors import InputError
from edge.model.alarms import Alarms
from edge.prices.spans import PriceSpan
from edge.site.prices import Rate
from edge.site.reader import read_site
from edge.site.writer import site_toml
from edge.supply.prices import Prices
from tests.support.parks import START_S
from tests.support.prices import DAY_AND_NIGHT, priced_site


def at(hours):
    """After Monday 18:00."""
    return START_S + hours * 3600


def spans(*rows):
    return [PriceSpan(at(start), at(end), price) for start, end, price in rows]


def prices_of(site, records=None):
    records = [] if records is None else records
    stored = {key: value for key, value in dict(records).items() if value is not None}
    return Prices(site, stored, records.append)


def steps(prices, hours=0):
    return [((from_s - START_S) / 3600, price) for from_s, price in prices.steps(at(hours))]


def problems(prices, hours):
    alarms = Alarms(lambda alarm: None)
    prices.review(alarms, at(hours))
    return [alarm.problem.partition(". ")[0] for alarm in alarms.active.values()]


def test_a_site_without_prices_has_no_steps_and_no_alarm():
    prices = prices_of(priced_site())
    assert (prices.steps(START_S), prices.has_source, problems(prices, 0)) == ((), False, [])


def test_a_tariff_from_the_site_file_reaches_two_days_ahead(tmp_path):
    path = tmp_path / "site.toml"
    tariff = """
        [[tariff]]
        price = 0.3
        [[tariff]]
        days = ["tue-fri"]
        start = "22:00"
        end = "6:00"
        price = -0.1"""
    path.write_text(site_toml(priced_site()) + tariff)
    site = read_site(path)
    prices = prices_of(site)
    assert steps(prices, 0.5) == [(0, 0.3), (28, -0.1), (36, 0.3), (48, None)]
    assert (prices.current(at(30)), prices.known_until_s(at(30))) == ((-0.1, "tariff"), inf)
    path.write_text(site_toml(site))
    assert read_site(path) == site


@pytest.mark.parametrize(("evening", "night_h"), [("2026-03-28", 7), ("2026-10-24", 9)])
def test_a_tariff_follows_the_sites_clock_through_summer_time(evening, night_h):
    site = priced_site(DAY_AND_NIGHT)
    from_s = datetime.fromisoformat(f"{evening}T22:00").replace(tzinfo=site.zone).timestamp()
    assert prices_of(site).steps(from_s)[:2] == ((from_s, 0.1), (from_s + night_h * 3600, 0.3))


def test_sent_prices_come_before_the_file_and_that_before_the_tariff():
    prices = prices_of(priced_site((Rate(start=time(18), end=time(23), days=("mon",), price=3),)))
    assert steps(prices) == [(0, 3), (5, None)]
    prices.follow_file(spans((1, 4, 2), (7, 8, 2)))
    prices.add_sent(spans((2, 2.25, 1)), at(0))
    assert steps(prices) == [
        (0, 3),
        (1, 2),
        (2, 1),
        (2.25, 2),
        (4, 3),
        (5, None),
        (7, 2),
        (8, None),
    ]
    sources = [prices.current(at(hours)) for hours in (0, 1, 2, 2.25, 6)]
    assert sources == [(3, "tariff"), (2, "file"), (1, "sent"), (2, "file"), None]
    assert prices.known_until_s(at(2)) == at(5)
    assert steps(prices, 2.5)[0] == (2.25, 2)
    assert steps(prices, 6) == [(6, None), (7, 2), (8, None)]
    assert steps(prices, 8) == []


def test_sent_prices_add_up_outlive_a_restart_and_are_written_only_if_new():
    records = []
    prices = prices_of(priced_site(), records)
    prices.add_sent(spans((-5, 3, 1)), at(0))
    prices.add_sent(spans((2, 6, 2)), at(0))
    prices.add_sent(spans((2, 6, 2)), at(1))
    assert len(records) == 2
    assert steps(prices_of(priced_site(), records)) == [(0, 1), (2, 2), (6, None)]
    prices.clear_sent()
    assert steps(prices) == steps(prices_of(priced_site(), records)) == []


def test_only_two_weeks_of_sent_prices_are_kept_and_stale_ones_are_refused():
    prices = prices_of(priced_site())
    assert prices.add_sent(spans((0, 1000, 1)), at(0)) == at(14 * 24)
    for stale in (spans((-3, 0.25, 2)), spans((400, 401, 2))):
        with pytest.raises(
            InputError, match="expected some for the 14 days after 2026-01-12T18:30"
        ):
            prices.add_sent(stale, at(0.5))
    assert steps(prices) == [(0, 1), (48, None)]


def test_a_source_that_has_run_out_is_an_alarm():
    prices = prices_of(priced_site(currency="EUR"))
    assert problems(prices, 0) == ["The site file has [prices], but none have been sent"]
    prices.add_sent(spans((0, 1, 1)), at(0))
    assert problems(prices, 0.9) == []
    assert problems(prices, 1) == ["The prices that were sent ended at 2026-01-12T19:00:00+01:00"]
    prices.follow_file(spans((0, 3, 1)))
    assert problems(prices, 2) == []
    assert "The file's prices ended at 2026-01-12T21:00:00+01:00" in problems(prices, 3)
    assert problems(prices, -100) == ["The file has no price for the next two days"]
