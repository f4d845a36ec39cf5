import csv
import io
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from math import inf

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.site.model import Master
from edge.spreadsheet import as_text
from edge.tables import csv_table
from hil.logs.charging_log import read_log
from hil.logs.stay_reader import COLUMNS, Times
from hil.model.logged_stay import LoggedStay
from hil.model.small_site import small_site

SPACES = ("P1", "Peña", "007", "-1;a,b", "=2")
SITE = small_site(masters=(Master(bus="main", address=1, line=1, spaces=SPACES),))
HEADER = "space,arrival,due,departure,energy_kwh\n"
ROW = "P1,2026-01-12T18:30,2026-01-13T07:00,2026-01-13T07:15,6.44\n"
seeded = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def utc(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


STAY = LoggedStay(
    "P1", utc(2026, 1, 12, 17, 30), utc(2026, 1, 13, 6), utc(2026, 1, 13, 6, 15), 6.44
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", times=None):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        return read_log(path, SITE, times)

    return read


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROW,
        f"```csv\n{HEADER}{ROW}```\n",
        HEADER + "-,yyyy-mm-dd hh:mm,,,[kWh]\n" + ROW + "Total,,,,6.44\n",
        "sep=;\n" + (HEADER + ROW).replace(",", ";").replace(".", ","),
        'Charging, "January\n\n,,,,\n' + HEADER + "\n,,,,\n# a remark\n" + ROW + HEADER,
        "Space,ARRIVAL,Due,Departure,Energy (kWh)\n" + ROW.lower(),
        (HEADER + ROW).replace(",", " , "),
        (HEADER + ROW).replace("\n", ",,\n"),
        HEADER + ROW.replace("6.44", '"6,44 kWh"'),
        "id,energy_kwh,departure,due,arrival,space,delivered_kwh\n"
        "1,6.44,2026-01-13T06:15:00.000Z,2026-01-13T07:00:00+01:00,20260112T183000,P1,5\n",
    ],
)
def test_layouts_that_mean_the_same(read, text):
    assert read(text) == [STAY]


@pytest.mark.parametrize(
    "due",
    [
        "2026-01-13 07:00:00",
        "2026/1/13 7:00",
        "13.01.2026 07:00",
        "13.1.26 07.00",
        "13/01/2026 07:00",
        "13-01-2026, 07:00",
        "1/13/2026 7:00 AM",
        "13 Jan 2026 07:00",
        "January 13, 2026 7:00 am",
        "2026-01-13 06:00 UTC",
        "2026-01-13T01:00-0500",
        "Tue, 13 Jan 2026 06:00:00 GMT",
    ],
)
def test_times_that_mean_the_same(read, due):
    assert read(HEADER + ROW.replace("2026-01-13T07:00", f'"{due}"')) == [STAY]


@pytest.mark.parametrize("dates", [("12/01/2026", "13/01/2026"), ("01/12/2026", "01/13/2026")])
def test_one_plain_date_settles_the_order_for_the_file(read, dates):
    row = ROW.replace("2026-01-12T", dates[0] + " ").replace("2026-01-13T", dates[1] + " ")
    assert read(HEADER + row) == [STAY]


def test_a_short_year_that_comes_first_is_found_or_asked_about(read, caplog):
    assert read(HEADER + ROW.replace("2026-", "26-")) == [STAY]
    assert "with the year first" in caplog.text
    one_day = HEADER + "P1,26-02-13 08:10,26-02-13 17:00,,20"
    with pytest.raises(InputError, match=r"26 February 2013 or 13 February 2026.*--date-order"):
        read(one_day)
    assert read(one_day, times=Times(date_order="ymd"))[0].due_s == utc(2026, 2, 13, 16)


def test_a_date_alone_is_midnight_among_other_times(read):
    stays = read(HEADER + ROW + "P1,2026-01-14,2026-01-15,2026-01-15,1")
    assert stays[1].arrival_s == utc(2026, 1, 13, 23)


@pytest.mark.parametrize("row", ["," * 300_000, '"\n",' * 100_000], ids=["commas", "quoted"])
def test_a_huge_row_is_refused_before_it_is_split(read, row):
    with pytest.raises(InputError, match="line 3: expected a row of at most 200,000 characters"):
        read(HEADER + ROW + row)


@pytest.mark.parametrize(
    ("cell", "space"), [("7", "007"), ("'=2", "=2"), ("=2", "=2"), ("PEN\u0303A", "Peña")]
)
def test_spaces_as_spreadsheets_leave_them(read, cell, space):
    assert read(HEADER + ROW.replace("P1", cell)) == [replace(STAY, space=space)]


@pytest.mark.parametrize(
    ("arrival", "due", "hours"),
    [
        ("2026-03-28T22:00", "2026-03-29T06:00", 7),
        ("2026-10-24T22:00", "2026-10-25T06:00", 9),
        ("2026-10-25T02:30+02:00", "2026-10-25T02:30+01:00", 1),
        ("2026-10-25T02:40", "2026-10-25T02:10", 0.5),
    ],
)
def test_summer_time_nights_have_their_true_length(read, arrival, due, hours):
    (stay,) = read(f"{HEADER}P1,{arrival},{due},,5\n")
    assert stay.due_s - stay.arrival_s == hours * 3600


def test_a_stay_with_no_departure_may_be_followed(read):
    later = "P1,2026-01-14T18:30,2026-01-15T07:00,NA,1\n"
    stays = read(HEADER + later + ROW.replace("2026-01-13T07:15", ""))
    assert [(stay.energy_kwh, stay.departure_s) for stay in stays] == [(6.44, inf), (1, inf)]


def test_a_driver_who_says_nothing_gets_the_defaults(read):
    (stay,) = read(HEADER + "P1,2026-01-12T18:30,,,\n")
    assert stay.energy_kwh == SITE.default_energy_kwh
    assert stay.due_s == stay.arrival_s + SITE.default_stay_h * 3600


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "at least one stay"),
        (",,,,Wh\n" + ROW, "line 2: space"),
        (ROW.replace("P1", "Total"), "unknown space 'Total'"),
        (ROW.replace("P1", "P11"), "line 2: space: unknown space 'P11'"),
        (ROW.replace("6.44", "-1"), "energy_kwh: expected a number from 0 to 1000 (kWh), found"),
        (ROW.replace("6.44", "nan"), "found 'nan'"),
        (ROW.replace("6.44", "1e999"), "found '1e999'"),
        (ROW.replace("6.44", ""), "energy_kwh: expected a number"),
        (ROW.replace("6.44", "6,44"), "decimal comma needs quotes"),
        (ROW[:30], "expected 5 cells, as in the header, found 3"),
        (ROW.replace("6.44", '"6.44') + ROW, "line 2: expected a row of CSV, found an unpaired"),
        (ROW.replace("2026-01-12T18:30", "46034.77"), "arrival: expected a date and time"),
        (ROW.replace("01-12", "02-30"), "arrival: expected a date and time"),
        (ROW.replace("2026-01-12", "0026-01-12"), "expected a year from"),
        (ROW.replace("13T07:15", "12T07:15"), "departure: expected a time at or after the arrival"),
        (ROW.replace("13T07:00", "12T07:00"), "due: expected a time at or after the arrival"),
        (ROW.replace("2026-01-13", "2062-01-13"), "within 366 days"),
        (ROW + ROW.replace("2026", "2062"), "is a year mistyped?"),
        (ROW + ROW.replace("18:30", "23:00"), "line 3: this stay overlaps the one on line 2"),
        (ROW.replace("2026-01-13T07:15", "") * 2, "overlaps"),
        ("P1,01/02/2026 18:00,02/02/2026 07:00,,5", "'01/02/2026 18:00' is ambiguous"),
        ("P1,2026-03-29T02:30,2026-03-29T09:00,,5", "does not exist in Europe/Madrid"),
        (
            "P1,2026-10-25T02:30,2026-10-25T09:00,,5",
            "write 2026-10-25T02:30:00+02:00 or 2026-10-25T02:30:00+01:00",
        ),
    ],
)
def test_a_bad_row_is_refused_by_name(read, rows, message):
    with pytest.raises(InputError, match=r"log\.csv") as refusal:
        read(HEADER + rows)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("", "found an empty file"),
        (HEADER.replace("arrival", "arival"), "column 'arrival'.*did you mean 'arival'"),
        (HEADER.replace("due", "due,DUE"), "'due' is there twice"),
    ],
)
def test_a_bad_header_is_refused_by_name(read, header, message):
    with pytest.raises(InputError, match=message):
        read(header)


def test_too_many_rows_are_refused_before_any_is_parsed(read):
    with pytest.raises(InputError, match="at most 1,000,000 lines"):
        read(HEADER + "x\n" * csv_table.MOST_ROWS)


@seeded
@given(
    stays=st.lists(
        st.tuples(st.sampled_from(SPACES), st.integers(0, 2000), st.integers(0, 9999)),
        min_size=1,
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    time_format=st.sampled_from(["%Y-%m-%dT%H:%M%z", "%d.%m.%Y %H:%M", "%d/%m/%Y %I:%M %p"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    columns=st.permutations(COLUMNS),
)
def test_any_mix_of_habits_reads_back(
    read, stays, delimiter, decimal, time_format, encoding, columns
):
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, delimiter=delimiter)
    writer.writeheader()
    expected = []
    for number, (space, minutes, hundredths) in enumerate(stays):
        arrival_s = utc(2026, 5, 13 + 2 * number)
        due_s = arrival_s + 60 * minutes
        expected.append(LoggedStay(space, arrival_s, due_s, due_s, hundredths / 100))
        times = [
            datetime.fromtimestamp(time_s, SITE.zone).strftime(time_format)
            for time_s in (arrival_s, due_s, due_s)
        ]
        cells = [as_text(space), *times, str(hundredths / 100).replace(".", decimal)]
        writer.writerow(dict(zip(COLUMNS, cells, strict=True)))
    assert read(text.getvalue(), encoding) == expected


@settings(seeded, max_examples=400)
@given(
    at=st.integers(0, 170),
    cut=st.integers(0, 8),
    junk=st.text(alphabet='019,;"\n-+:./TZe\u0663\x1b', max_size=4) | st.text(max_size=3),
)
def test_any_damage_gives_sound_stays_or_one_printable_message(read, at, cut, junk):
    text = HEADER + ROW + "P1,14/01/2026 6:30 pm,15 Jan 2026 07:00 +01:00,,3e0\n"
    try:
        stays = read(text[:at] + junk + text[at + cut :])
    except InputError as error:
        assert str(error).isprintable()
        return
    assert all(a.arrival_s <= b.arrival_s for a, b in pairwise(stays))
    for stay in stays:
        assert stay.arrival_s <= min(stay.due_s, stay.departure_s)
        assert 0 <= stay.energy_kwh <= 1000
