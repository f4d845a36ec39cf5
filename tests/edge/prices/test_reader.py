import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.prices.reader import MOST_FILE_BYTES, read_price_file, read_prices
from tests.support.parks import START_S
from tests.support.prices import priced_site, rates, rates_text

ENTSOE = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"\n'


def read(document, **site):
    """Each price's start in UTC, its minutes and its amount. The site is in Madrid."""
    return [
        (f"{datetime.fromtimestamp(start_s, UTC):%d %H:%M}", (end_s - start_s) / 60, price)
        for start_s, end_s, price in read_prices(document, "p", priced_site(**site))
    ]


def entsoe(day, *rows):
    lines = (f'"{day} {start} - {day} {end}","{price}","EUR"\n' for start, end, price in rows)
    return ENTSOE + "".join(lines)


def nord_pool(unit, *prices, **more):
    attributes = {"currency": "NOK", "unit": unit.partition("/")[2], "today": list(prices)}
    attributes |= {"raw_today": rates(START_S, *prices), "raw_tomorrow": []}
    return {"state": "1", "attributes": attributes | {"unit_of_measurement": unit} | more}


def tibber(*homes):
    subscriptions = [
        {"priceInfo": {"today": [{"total": p, "startsAt": f"2026-01-12T{t}Z"} for t, p in home]}}
        for home in homes
    ]
    return {"data": {"viewer": {"homes": [{"currentSubscription": s} for s in subscriptions]}}}


def test_awattar_is_for_a_mwh_and_in_milliseconds():
    ms = int(START_S) * 1000
    item = {"start_timestamp": ms, "end_timestamp": ms + 900_000, "marketprice": -12.3}
    for each in (item, item | {"unit": "Eur/MWh"}):
        document = json.dumps({"object": "list", "data": [each]})
        assert read(document, unit="cents per kWh") == [("12 17:00", 15, -0.0123)]


def test_evcc_names_no_unit_so_the_site_file_does():
    document = rates_text(START_S, 21.5, None, 0, step_s=900)
    assert read(document) == [("12 17:00", 15, 21.5), ("12 17:30", 15, 0)]
    assert read(document, unit="cents per kWh")[0][2] == 0.215
    assert read(document, unit="per MWh")[0][2] == 0.0215
    assert read({"unit": "ct/kWh", "rates": json.loads(document)})[0][2] == 0.215


@pytest.mark.parametrize(
    "document",
    [
        nord_pool("NOK/kWh", 1.25, None),
        nord_pool("Øre/kWh", 125, None),
        nord_pool("NOK/MWh", 1250, None),
        nord_pool("/kWh", 125, None, price_in_cents=True),
    ],
)
@pytest.mark.parametrize("unit", ["per kWh", "cents per kWh", "per MWh"])
def test_nord_pool_names_its_unit(document, unit):
    assert read(json.dumps(document), unit=unit, currency="nok") == [("12 17:00", 60, 1.25)]


def test_tibber_gives_no_ends_and_a_gap_stays_a_gap():
    document = tibber([("10:00", 0.2), ("10:15", 0.3), ("14:00", 0.4)])
    expected = [("12 10:00", 15, 0.2), ("12 10:15", 15, 0.3), ("12 14:00", 15, 0.4)]
    assert read(document, unit="cents per kWh") == expected


def test_entsoe_in_spring_has_an_empty_row_for_the_hour_that_is_skipped():
    rows = ("01:00", "02:00", "60.5"), ("02:00", "03:00", ""), ("03:00", "04:00", "-1")
    document = entsoe("29.03.2026", *rows, ("04:00", "05:00", "-"), ("05:00", "06:00", "n/e"))
    assert read(document) == [("29 00:00", 60, 0.0605), ("29 01:00", 60, -0.001)]


def test_entsoe_in_autumn_has_an_hour_twice():
    rows = [("01:00", "02:00", 1), ("02:00", "03:00", 2), ("02:00", "03:00", 3)]
    rows.append(("03:00", "04:00", 4))
    starts = ["24 23:00", "25 00:00", "25 01:00", "25 02:00"]
    expected = [(start, 60, n / 1000) for n, start in enumerate(starts, 1)]
    assert read(entsoe("25.10.2026", *rows)) == expected
    assert read(entsoe("25.10.2026", *reversed(rows))) == expected


def test_entsoe_in_autumn_by_quarter_hours():
    times = ["02:00", "02:15", "02:30", "02:45", "03:00"]
    rows = [(times[n % 4], times[n % 4 + 1], n) for n in range(8)]
    expected = [(f"25 0{n // 4}:{n % 4 * 15:02}", 15, n / 1000) for n in range(8)]
    assert read(entsoe("25.10.2026", *rows)) == expected


def test_entsoes_newer_export():
    heading = '"MTU ({})","Area","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'
    night = '"25/10/2026 02:45:00 (CEST) - 25/10/2026 02:00:00 (CET)","BZN|FR","1,250.50",""\n'
    assert read(heading.format("CET/CEST") + night) == [("25 00:45", 15, 1.2505)]
    day = '"01/02/2026 10:00:00 - 01/02/2026 10:15:00","BZN|FI","84.125",""\n'
    assert read(heading.format("UTC") + day) == [("01 10:00", 15, 0.084125)]
    assert read(heading.format("EET/EEST") + day) == [("01 08:00", 15, 0.084125)]


@pytest.mark.parametrize(
    "document",
    [
        "time,price\n2026-01-12T18:00,0.25\n2026-01-12T20:00,-0.5\n",
        "price,time\n-0.5,2026-01-12T19:00Z\n0.25,2026-01-12T17:00Z\n",
        "Prices\n\nTime;Price\n12.01.2026 18:00;0,25\n12.01.2026 20:00;-0,50\n",
        "Date,Time,Price (ct/kWh)\n2026-01-12,18:00,25\n2026-01-12,20:00,-50\n",
        "time (UTC),price_eur_mwh\n2026-01-12 17:00,250\n2026-01-12 19:00,-500\n",
        "time,price\n,EUR/MWh\n2026-01-12T18:00,250\n2026-01-12T20:00,-500\n",
        "time,price\n2026-01-12T18:00,25 ct\n2026-01-12T20:00,-€0.50\n",
    ],
)
def test_a_row_holds_until_the_next_and_the_last_as_long_as_the_one_before(document):
    assert read(document) == [("12 17:00", 120, 0.25), ("12 19:00", 120, -0.5)]


def test_a_row_without_a_price_ends_the_one_before():
    assert read("time,price\n2026-01-12T18:00,1\n2026-01-13T18:00,\n") == [("12 17:00", 1440, 1)]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ("", "found an empty file"),
        ("when,price\n2026-01-12T18:00,1\n", "expected a column 'time'"),
        ("time,price\n2026-01-12T18:00,cheap\n", "line 2: expected a price such as 0.25"),
        ("time,price\n2026-01-12T18:00,0,25\n", "line 2: .* decimal comma needs quotes"),
        ("time,price\n01/02/2026 18:00,1\n", "line 2: .* write dates as 2026-01-12"),
        ("time,price\n2026-03-29T02:00,1\n", "line 2: .* does not exist in Europe/Madrid"),
        ("time,price\n2026-01-12T18:00,1\n2026-01-12T18:00,2\n", "line 3: .* another at line 2"),
        ("time,price\n2026-01-12T18:00,1\n2026-01-12T18:01,2\n", "at least 5 minutes"),
        ("time,price\n2026-01-12T18:00,1e7\n", "at most 100,000 for a kWh"),
        ("time (EST),price\n2026-01-12T18:00,1\n", "expected a zone"),
        ('time,price (EUR/MWh)\n2026-01-12T18:00,"1,250"\n', "decimals or thousands"),
        (entsoe("12.01.2026", ("01:00", "02:00", "-")), "found only empty ones"),
        (entsoe("12.01.2026", ("01:00", "03:00", 1), ("02:00", "03:00", 1)), "overlap"),
        ('{"errors": [{"message": "no token"}]}', "found no list of times and prices"),
        ('[{"start": "2026-01-12T18:00", "value": 1}', "expected JSON, found a mistake"),
        ('[{"start": "2026-01-12T18:00", "value": NaN}]', "item 1: expected a price"),
        ('[{"start": "2026-01-12T18:00", "co2": 1}]', "item 1: expected one of the keys value"),
        ('[{"start": "2026-01-12T18:00", "value": 1, "unit": "g/kWh"}]', "expected a unit"),
        pytest.param("[" * 100_000, "deep nesting", id="deep"),
        (tibber([("10:00", 1)], [("10:00", 2)]), "keep to one area, home or auction"),
        (nord_pool("NOK/kWh", 1), "item 1 of 'raw_today': expected EUR, .* found NOK"),
        pytest.param(rates(START_S, *[1] * 40_001), "at most 40,000 prices", id="many"),
    ],
)
def test_a_refusal_names_the_cause(document, cause):
    with pytest.raises(InputError, match=f"^p.*{cause}"):
        read(document, currency="EUR")


def test_a_file_in_any_encoding_and_of_a_bounded_size(tmp_path):
    path = tmp_path / "prices.json"
    path.write_text(rates_text(START_S, 0.2), encoding="utf-16")
    assert read_price_file(path, priced_site()) == [(START_S, START_S + 3600, 0.2)]
    path.write_text(" " * (MOST_FILE_BYTES + 1))
    with pytest.raises(InputError, match="at most 5,000,000 bytes"):
        read_price_file(path, priced_site())


_VALUES = st.one_of(
    st.none(),
    st.booleans(),
    st.floats(),
    st.integers(),
    st.text(max_size=8),
    st.sampled_from([10**400, START_S, START_S + 900, "2026-10-25T02:00", "2026-03-29T02:30", []]),
)
_KEYS = st.sampled_from(["start", "end", "value", "startsAt", "marketprice", "unit", "currency"])


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.dictionaries(_KEYS, _VALUES, min_size=2), max_size=3))
def test_any_json_is_read_or_refused(items):
    try:
        spans = read_prices(items, "p", priced_site())
    except InputError:
        return
    edges_s = [edge_s for span in spans for edge_s in span[:2]]
    assert edges_s == sorted(edges_s)
