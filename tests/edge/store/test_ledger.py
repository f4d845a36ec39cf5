import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.model.accounts import DayMended, HandOver, Naming
from edge.model.records import Renaming, StoredValue
from edge.site.billing import Billing
from edge.store.salvage import repair
from edge.store.schema import FILE_NAME
from hil.model.small_site import small_site
from tests.support.accounts import BILLING, SITE, at_s, bill, day, figures, price, stay, tell
from tests.support.records import minutes, running_store, stays_in, write

AMOUNTS = ("energy_cost", "surcharge", "fee", "total")


def billing(**changes):
    return replace(SITE, billing=replace(BILLING, **changes))


def hand_over(when, name=""):
    return HandOver("A1", int(at_s(when) * 1000), int(when[:10].replace("-", "")), name)


def run_sql(folder, query):
    with closing(sqlite3.connect(folder / FILE_NAME)) as connection, connection:
        return connection.execute(query).fetchall()


def test_a_month_is_energy_a_surcharge_and_a_fee(tmp_path):
    tell(tmp_path, day("2026-01-01"), stay("2026-01-01T18:00", "2026-01-01T22:00", 12_345))
    tell(tmp_path, day("2026-02-01"))
    found = bill(tmp_path, "2026-01")
    assert figures(found, *AMOUNTS) == [("3.70", "0.62", "10.00", "14.32")]
    assert (found["total"], found["currency"], found["closed"]) == ("34.32", "EUR", True)
    assert figures(bill(tmp_path, "2026-02"), "fee") == [("0.36",)]
    assert bill(tmp_path, "2025-12")["residents"] == bill(tmp_path, "2026-03")["residents"] == []


@pytest.mark.parametrize(
    ("a_kwh", "wh", "decimals", "cost"),
    [
        (1.005, 1000, 2, "1.01"),
        (-1.005, 1000, 2, "-1.01"),
        (-0.004, 1000, 2, "0.00"),
        (0.1 + 0.2, 5000, 0, "2"),
        (0.000001, 500_000, 3, "0.001"),
        (100_000, 500_000, 2, "50000000.00"),
    ],
)
def test_amounts_are_exact_and_a_half_goes_away_from_zero(tmp_path, a_kwh, wh, decimals, cost):
    today = day("2026-01-05", billing(decimals=decimals))
    tell(tmp_path, today, price(a_kwh), stay("2026-01-05T18:00", None, wh))
    assert figures(bill(tmp_path, "2026-01"), "energy_cost") == [(cost,)]


def test_each_part_of_a_stay_has_its_own_price_also_behind_a_slow_disk(tmp_path):
    parts = ((0.5, 1000), (-0.2, 3000), (None, 7000))
    changes = [c for p, wh in parts for c in (price(p), stay("2026-01-05T18:00", None, wh))]
    write(tmp_path, [*day("2026-01-05"), *changes])
    found = figures(bill(tmp_path, "2026-01"), "energy_cost", "surcharge", "unpriced_kwh")
    assert found == [("1.30", "0.20", 4)]


STEP = st.tuples(st.integers(0, 40), st.integers(0, 9000), st.integers(-200, 900), st.booleans())


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.lists(STEP, min_size=1, max_size=6))
def test_each_watt_hour_is_billed_once_and_a_closed_month_never_changes(steps):
    """Each step is days with the daemon off, a restart with another site file, and energy."""
    now, car, closed, costs = date(2026, 1, 20), stay("2026-01-20", None, 0), {}, {}
    with TemporaryDirectory() as name:
        folder = Path(name)
        tell(folder, day(str(now)))
        for days, wh, thousandths, is_elsewhere in steps:
            now += timedelta(days)
            site = billing(price=thousandths / 1000, monthly_fee=days)
            site = replace(site, timezone="Asia/Tokyo") if is_elsewhere else site
            car.delivered_wh += wh
            tell(folder, day(str(now), site), Naming("A1", f"{days}"), car)
            costs[now.month] = costs.get(now.month, 0) + Decimal(wh * thousandths) / 10**6
            bills = {month: bill(folder, f"2026-{month:02}") for month in range(1, now.month + 1)}
            assert closed == {month: bills[month] for month in closed}
            closed = {month: found for month, found in bills.items() if found["closed"]}
            assert len(closed) == now.month - 1
        for month, cost in costs.items():
            ((billed,),) = figures(bills[month], "energy_cost")
            assert Decimal(billed) == cost.quantize(Decimal("0.01"), ROUND_HALF_UP)
        year = bill(folder, "2026-01-01", "2026-12-31")
        assert figures(year, "energy_kwh", "stays") == [
            (car.delivered_wh / 1000, car.delivered_wh > 0)
        ]
        assert Decimal(year["total"]) == sum(Decimal(one["total"]) for one in bills.values())
        for row in year["residents"]:
            assert sum(Decimal(row[key]) for key in AMOUNTS[:3]) == Decimal(row["total"])


def test_a_stay_that_is_heard_of_after_its_month_has_closed_goes_on_the_next_bill(tmp_path):
    tell(tmp_path, day("2026-01-01"), day("2026-02-03"))
    january, late = bill(tmp_path, "2026-01"), stay("2026-01-30T18:00", "2026-01-30T22:00", 8000)
    tell(tmp_path, late, late)
    tell(tmp_path, day("2026-02-04"), late)
    assert bill(tmp_path, "2026-01") == january
    found = figures(bill(tmp_path, "2026-02"), "stays", "energy_kwh", "unpriced_kwh", "energy_cost")
    assert found == [(1, 8, 8, "2.40")]


def test_any_dates_keep_the_terms_of_their_month(tmp_path):
    for number in (10, 11, 12):
        when = f"2026-01-{number}"
        tell(tmp_path, day(when), stay(f"{when}T10:00", f"{when}T12:00", 1000 * number))
    tell(tmp_path, day("2026-02-02", billing(price=9, monthly_fee=28)))
    found = bill(tmp_path, "2026-01-11", "2026-02-01")
    assert figures(found, "stays", "energy_kwh", *AMOUNTS) == [
        (2, 23, "6.90", "1.15", "7.77", "15.82")
    ]
    # The fee begins with the records.
    assert figures(bill(tmp_path, "2026-01"), "from", "fee") == [("2026-01-10", "7.10")]


def test_a_new_resident_splits_the_energy_and_the_fee_which_still_adds_up(tmp_path):
    tell(tmp_path, day("2026-01-01"), Naming("A1", "Old"), day("2026-01-11"))
    tell(tmp_path, stay("2026-01-11T08:00", "2026-01-11T09:00", 1000))
    tell(tmp_path, hand_over("2026-01-11T10:00", "New"), stay("2026-01-11T11:00", None, 2000))
    tell(tmp_path, day("2026-01-21"), hand_over("2026-01-21T10:00"), day("2026-02-01"))
    assert figures(bill(tmp_path, "2026-01"), "name", "from", "to", "energy_kwh", "fee") == [
        ("Old", "2026-01-01", "2026-01-11", 1, "3.23"),
        ("New", "2026-01-11", "2026-01-20", 2, "3.22"),
        (None, "2026-01-21", "2026-01-31", 0, "3.55"),
    ]
    assert len(figures(bill(tmp_path, "2026-02"))) == 1


def test_spaces_that_come_go_and_are_renamed(tmp_path):
    site = billing(monthly_fee=31)
    tell(tmp_path, day("2025-12-01", site), stay("2025-12-05", None, 1000), day("2026-01-01", site))
    masters = (replace(SITE.masters[0], spaces=("Z", "New")), SITE.masters[2])
    tell(tmp_path, Renaming({"A1": "Z"}), day("2026-01-11", replace(site, masters=masters)))
    tell(tmp_path, day("2026-02-01", replace(site, masters=masters)))
    fees = [(row["space"], row["fee"]) for row in bill(tmp_path, "2026-01")["residents"]]
    assert fees == [("Z", "31.00"), ("New", "21.00"), ("C1", "31.00"), ("B1", "10.00")]
    assert figures(bill(tmp_path, "2025-12"), "energy_kwh") == [(1,)]
    assert figures(bill(tmp_path, "2025-12-01", "2026-01-31"), "fee", space="Z") == [("62.00",)]


def test_a_fee_can_be_left_out_for_whoever_took_nothing(tmp_path):
    site = billing(fee_if_unused=False)
    tell(tmp_path, day("2026-01-01", site), stay("2026-01-01", None, 1), day("2026-02-01", site))
    assert [row["fee"] for row in bill(tmp_path, "2026-01")["residents"]] == [
        "10.00",
        "0.00",
        "0.00",
    ]


def halves(folder, *keys):
    days = ("2026-01-01", "2026-01-10"), ("2026-01-11", "2026-01-31")
    return [figures(bill(folder, *half), *keys) for half in days]


@pytest.mark.parametrize("today", ["2026-01-31", "2026-02-01"])
def test_the_parts_of_a_month_add_up_to_its_fee_though_one_of_them_was_unused(tmp_path, today):
    site = billing(monthly_fee=31, fee_if_unused=False)
    tell(tmp_path, day("2026-01-01", site), stay("2026-01-01", None, 1), day(today, site))
    assert halves(tmp_path, "fee") == [[("10.00",)], [("21.00",)]]


def test_a_part_of_a_closed_month_never_changes_either(tmp_path):
    site = billing(monthly_fee=31)
    tell(tmp_path, day("2026-01-01", site), Naming("A1", "Old"), day("2026-01-11", site))
    tell(tmp_path, stay("2026-01-11T08:00", "2026-01-11T09:00", 1000))
    tell(tmp_path, hand_over("2026-01-11T10:00", "New"), day("2026-02-01", site))
    expected = [[("Old", 0, "10.00")], [("Old", 1, "0.00"), ("New", 0, "21.00")]]
    assert halves(tmp_path, "name", "energy_kwh", "fee") == expected
    tell(tmp_path, Naming("A1", "Newer"), Renaming({"A1": "B1", "B1": "A1"}))
    assert halves(tmp_path, "name", "energy_kwh", "fee") == expected


def test_a_space_that_is_back_pays_no_fee_for_the_months_in_which_it_was_gone(tmp_path):
    site = billing(monthly_fee=31)
    without = replace(site, masters=site.masters[1:])
    tell(tmp_path, day("2026-01-01", site), day("2026-01-06", without), day("2026-03-01", without))
    tell(tmp_path, day("2026-03-25", site), day("2026-04-01", site))
    assert halves(tmp_path, "fee") == [[("5.00",)], []]
    assert figures(bill(tmp_path, "2026-03"), "from", "fee") == [("2026-03-25", "7.00")]


def test_terms_that_come_late_price_the_open_month_and_no_closed_one(tmp_path):
    plain = small_site(spaces=1)
    tell(
        tmp_path, day("2026-01-01", plain), stay("2026-01-01", None, 1000), day("2026-02-01", plain)
    )
    tell(tmp_path, stay("2026-01-01", None, 3000), day("2026-02-02"))
    assert figures(bill(tmp_path, "2026-01"), "energy_kwh", "total") == [(1, None)]
    both = bill(tmp_path, "2026-01-01", "2026-02-28")
    assert figures(both, "energy_cost") == [("0.60",)] and "2026-01" in both["notes"][0]
    tell(tmp_path, day("2026-03-01", billing(currency="NOK")))
    with pytest.raises(InputError, match="EUR and NOK"):
        bill(tmp_path, "2026-01-01", "2026-03-31")


def test_stays_of_an_older_format_are_split_by_its_readings_and_its_new_resident(tmp_path):
    first, car = stay("2026-01-03", "2026-01-04", 500), stay("2026-01-31T22:00", None, 9000)
    car.counted_s = at_s("2026-03-05")
    readings = StoredValue("readings/2026-03", {str(car.id): 3680})
    tell(tmp_path, first, car, readings, StoredValue("moved_in/A1", first.id))
    tell(tmp_path, day("2026-03-05"), day("2026-03-06"))
    found = [figures(bill(tmp_path, f"2026-0{n}"), "energy_kwh", "energy_cost") for n in (1, 2, 3)]
    assert found == [[(0.5, "0.15"), (3.68, "1.10")], [(0, "0.00")], [(5.32, "1.60")]]


def test_energy_that_is_set_aside_is_listed_once_and_costs_nothing(tmp_path):
    car = stay("2026-01-31T20:00", None, 0, doubtful_wh=30_000)
    tell(tmp_path, day("2026-01-31"), car)
    assert figures(bill(tmp_path, "2026-01"), "doubtful_kwh") == [(30,)]
    gone = stay("2026-01-31T20:00", "2026-02-01T07:00", 0, doubtful_wh=20_000)
    tell(tmp_path, day("2026-02-01"), gone, gone, day("2026-02-02"))
    found = [
        figures(bill(tmp_path, m), "doubtful_kwh", "energy_cost") for m in ("2026-01", "2026-02")
    ]
    assert found == [[(0, "0.00")], [(20, "0.00")]]


def test_stays_that_are_deleted_by_age_leave_their_months_bill(tmp_path):
    for when in ("2026-01-10", "2026-01-20"):
        tell(tmp_path, day(when), stay(f"{when}T10:00", f"{when}T12:00", 1234))
    before = bill(tmp_path, "2026-01")
    write(tmp_path, minutes(3 * 1440), keep_stays_days=1)
    tell(tmp_path, day("2026-01-20"))
    assert not stays_in(tmp_path) and bill(tmp_path, "2026-01") == before
    assert len(run_sql(tmp_path, "SELECT * FROM entry")) == 1
    assert "deleted or erased" in bill(tmp_path, "2026-01-15", "2026-01-31")["notes"][0]


def test_a_date_that_is_wrong_closes_no_month_until_it_is_trusted_and_can_be_taken_back(tmp_path):
    tell(tmp_path, day("2026-01-10"), day("2036-05-05", is_trusted=False))
    tell(tmp_path, stay("2036-05-05", None, 1000))
    assert not bill(tmp_path, "2026-01")["closed"]
    tell(tmp_path, DayMended(20360505, 20260111, 5), day("2026-01-11"))
    assert figures(bill(tmp_path, "2026-01"), "energy_kwh") == [(1,)]
    tell(tmp_path, day("2036-05-05"), stay("2036-05-05", None, 3000))
    tell(tmp_path, day("2026-01-12", is_confirmed=True))
    found = bill(tmp_path, "2026-01")
    assert not found["closed"] and figures(found, "energy_kwh") == [(3,)]


def test_a_date_that_is_behind_books_nothing_to_a_closed_month(tmp_path):
    tell(tmp_path, day("2026-01-10"), day("2026-02-10"))
    january = bill(tmp_path, "2026-01")
    tell(
        tmp_path,
        day("2026-01-15"),
        stay("2026-01-15T10:00", None, 1000),
        hand_over("2026-01-15T11:00"),
    )
    assert bill(tmp_path, "2026-01") == january and bill(tmp_path, "2026-02")["energy_kwh"] == 1


@pytest.mark.parametrize("wrong", ["1970-01-02", "2036-05-05"])
@pytest.mark.parametrize("is_first_start", [True, False])
def test_a_start_with_a_wrong_date_leaves_no_month_of_its_own(tmp_path, wrong, is_first_start):
    if not is_first_start:
        tell(tmp_path, day("2026-01-10"))
    tell(tmp_path, day(wrong, is_trusted=False), stay(wrong, None, 1000))
    mended = DayMended(int(wrong.replace("-", "")), 20260111, int(not is_first_start))
    tell(tmp_path, mended, day("2026-01-11"))
    assert run_sql(tmp_path, "SELECT first_day FROM month") == [(20260101,)]
    assert figures(bill(tmp_path, "2026-01-11", "2026-01-11"), "energy_kwh", "fee") == [(1, "0.32")]


def test_a_salvage_keeps_the_accounts_and_books_again_what_it_has_lost(tmp_path):
    tell(tmp_path, day("2026-01-10"), price(-0.1), stay("2026-01-10", "2026-01-11", 1000))
    tell(
        tmp_path,
        hand_over("2026-01-20", "Ñ"),
        day("2026-02-10"),
        stay("2026-02-10", "2026-02-11", 2000),
    )
    before = bill(tmp_path, "2026-01"), bill(tmp_path, "2026-02")
    repair(tmp_path / FILE_NAME, "a test")
    assert (bill(tmp_path, "2026-01"), bill(tmp_path, "2026-02")) == before
    run_sql(tmp_path, "DELETE FROM entry")
    tell(tmp_path, day("2026-02-10"))
    assert bill(tmp_path, "2026-01") == before[0]
    assert bill(tmp_path, "2026-02")["total"] == before[1]["total"]


def test_no_stay_gets_an_id_of_the_resident_before_though_the_date_goes_back(tmp_path):
    change = hand_over("2026-01-20")
    tell(tmp_path, day("2026-01-20"), change)
    with running_store(tmp_path) as store:
        assert store.memory().last_stay_id == change.after_id


@pytest.mark.parametrize(
    "keys", [{"price": 0.1234567}, {"monthly_fee": 1.005}, {"currency": "€"}], ids=str
)
def test_terms_that_cannot_be_billed_exactly_are_refused(keys):
    with pytest.raises(ValueError, match=f"{next(iter(keys))}: expected"):
        Billing(**{"price": 1} | keys)
