from contextlib import closing
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.model.stay import Stay
from edge.store.billing import BillRow, Month, MonthReadings, bill, bill_csv
from edge.store.database import Database, create_database
from edge.store.reader import reading
from hil.model.small_site import small_site

SITE = small_site(spaces=1)
DAY_S = 86400


def at_s(text):
    return datetime.fromisoformat(text).timestamp()


def stay(arrival_s, departure_s, delivered_wh, space="A1"):
    times = {"arrival_s": arrival_s, "due_s": arrival_s, "since_s": arrival_s}
    return Stay(
        id=1,
        space=space,
        energy_kwh=20,
        departure_s=departure_s,
        delivered_wh=delivered_wh,
        **times,
    )


def bills(records, *months):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "db"
        create_database(path)
        with closing(Database(path)) as database:
            database.write(records)
        with reading(path) as reader:
            return [bill(reader, SITE, Month.parse(month)) for month in months]


def billed_kwh(records, *months):
    return [rows[0].energy_kwh for rows in bills(records, *months)]


@pytest.mark.parametrize(
    ("midnight", "months"),
    [
        ("2026-01-31T23:00Z", ("2026-01", "2026-02")),
        ("2026-03-31T22:00Z", ("2026-03", "2026-04")),
        ("2026-10-31T23:00Z", ("2026-10", "2026-11")),
        ("2026-12-31T23:00Z", ("2026-12", "2027-01")),
        ("2028-02-29T23:00Z", ("2028-02", "2028-03")),
    ],
)
def test_a_month_turns_at_the_sites_midnight(midnight, months):
    turn_s, readings = at_s(midnight), MonthReadings(SITE.zone, {})
    assert billed_kwh([stay(turn_s - 60, turn_s - 1, 50)], *months) == [0.05, 0]
    assert billed_kwh([stay(turn_s, turn_s + 60, 50)], *months) == [0, 0.05]
    assert not readings.note([stay(turn_s - 3600, None, 3679)], turn_s - 1)
    read = readings.note([stay(turn_s - 3600, None, 3680)], turn_s)
    assert not readings.note([stay(turn_s - 3600, None, 3681)], turn_s + 1)
    assert billed_kwh([*read, stay(turn_s - 3600, turn_s + 9000, 10_000)], *months) == [3.68, 6.32]


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(1, 45), st.integers(0, 9000)), min_size=1, max_size=6))
def test_each_watt_hour_is_billed_once_and_a_finished_month_never_changes(steps):
    """Each step is days with the daemon off, a restart, and then some energy."""
    months = [f"2026-{number:02}" for number in range(1, 13)]
    now_s = at_s("2026-01-20T12:00Z")
    car, stored, records, settled = stay(now_s, None, 500), {}, [], []
    for days, energy_wh in steps:
        now_s += days * DAY_S
        records += MonthReadings(SITE.zone, stored).note([car], now_s)
        stored = dict(records)
        car.delivered_wh += energy_wh
        billed = billed_kwh([*records, car], *months)
        assert sum(billed) == pytest.approx(car.delivered_wh / 1000)
        assert billed[: len(settled)] == settled and min(billed) >= 0
        settled = billed[: Month.at(now_s, SITE.zone).number - 1]


def test_a_removed_space_is_still_billed_and_its_name_stays_text():
    arrival_s = at_s("2026-01-20T12:00Z")
    (rows,) = bills([stay(arrival_s, arrival_s + 60, 1234, space='=SUM(1,"é")')], "2026-01")
    assert rows[:3] == [BillRow("A1", 0, 0), BillRow("B1", 0, 0), BillRow("C1", 0, 0)]
    assert bill_csv(Month(2026, 1), rows[3:]).splitlines() == [
        "month,space,stays,energy_kwh",
        '2026-01,"\'=SUM(1,""é"")",1,1.234',
    ]


def test_energy_that_is_set_aside_is_listed_once_and_is_not_in_the_csv():
    doubted = stay(at_s("2026-01-31T20:00Z"), at_s("2026-02-01T07:00Z"), 0, space="Gone")
    doubted.doubtful_wh = 30_000
    january, february = bills([doubted], "2026-01", "2026-02")
    assert not any(row.doubtful_kwh for row in january)
    assert february[-1] == BillRow("Gone", 0, 0, 30)
    assert bill_csv(Month(2026, 2), february).splitlines()[-1] == "2026-02,Gone,0,0.000"
