"""What a heading, a row of units or a whole column says is obeyed, or the log is refused."""

from dataclasses import replace
from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from edge.errors import InputError
from hil.logs.foreign_log import parse_columns, read_foreign_log
from hil.logs.odd_dates import describe_odd_dates
from hil.logs.stay_reader import Times
from tests.hil.study.parks import site_with
from tests.support.parks import START_S

SITE = replace(site_with((2, 1, 1)), timezone="Europe/Madrid")
IN, OUT = "2026-01-12 18:00", "2026-01-13 07:30"


@pytest.fixture
def read(tmp_path):
    def read(header, *rows, end="departure", energy="energy_kwh", **times):
        """The header names the arrival, the end and the energy. A plus parts two columns."""
        path = tmp_path / "theirs.csv"
        path.write_text("\n".join([header.replace("+", ";"), *rows]))
        pairs = zip(("arrival", end, energy), header.split(";"), strict=True)
        columns = parse_columns(",".join(map("=".join, pairs)))
        return read_foreign_log(path, SITE, columns, Times(**times))

    return read


def is_the_usual_stay(log):
    stay = log.stays[0]
    found = stay.arrival_s, stay.departure_s, stay.energy_kwh, log.skipped
    return found == (START_S, START_S + 13.5 * 3600, 7.5, [])


@pytest.mark.parametrize(
    "lines",
    [
        ("In (America/Lima);Out [america/lima];E", "2026-01-12 12:00;2026-01-13 01:30;7.5"),
        ("In (CET);Out;E", f"{IN};{OUT};7.5"),
        ("In (MEZ);Est. end;E", f"{IN};{OUT};7.5"),
        ("In (UTC);Out (local);E", f"2026-01-12 17:00;{OUT};7.5"),
        ("In (UTC);Out (EST);E", "2026-01-12 17:00;2026-01-13T01:30-05:00;7.5"),
        ("In (MM.DD.YYYY);Out;E", "01.12.2026 18:00;01.13.2026 07:30;7.5"),
        ("In;Out;E", "[date];[date];[Wh]", f"{IN};{OUT};7500"),
        ("In;Out;E", "UTC;UTC+2;kWh", "2026-01-12 17:00;2026-01-13 08:30;7.5"),
        ("In;Out;E+Unit", f"{IN};{OUT};7 500;Wh"),
        ("SD+ST;ED+ET;E", "12.1.26;18.00;13.1.26;7.30;7.5"),
    ],
)
def test_headings_and_units_are_obeyed(read, lines):
    assert is_the_usual_stay(read(*lines))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("For (dd:hh:mm)", "00:13:30"),
        ("For (dd:hh:mm:ss)", "13:30:00"),
        ("For (h.mm)", "13.30"),
        ("For (h.hh)", "13.50"),
        ("For (mm:ss)", "810:00"),
        ("For (s)", "48.600"),
        ("For (s)", "48600.000"),
        ("For (min)", "810.000"),
    ],
)
def test_a_duration_has_its_headings_form(read, heading, cell):
    assert is_the_usual_stay(read(f"In;{heading};E", f"{IN};{cell};7.5", end="duration"))


@pytest.mark.parametrize(("form", "cell"), [("h.mm", "2.5"), ("h.mm", "2.75"), ("d:h:m", "2:30")])
def test_a_duration_in_another_form_is_refused(read, form, cell):
    with pytest.raises(InputError, match="a duration in the form"):
        read(f"In;For ({form});E", f"{IN};{cell};7.5", end="duration")


def test_dotted_dates_obey_the_order_that_is_given(read):
    row = "01.12.2026 18:00;01.13.2026 07:30;7.5"
    assert is_the_usual_stay(read("In;Out;E", row, date_order="mdy"))


def days(row, count):
    return [row.format(day, day + 1) for day in range(13, 13 + count)]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (("In (EST);Out (EST);E", f"{IN};{OUT};7"), "another zone than Europe/Madrid"),
        (("In (PT);Out (PT);E", f"{IN};{OUT};7"), "another zone than Europe/Madrid"),
        (("in_pst;out_pst;E", f"{IN};{OUT};7"), "another zone than Europe/Madrid"),
        (("In (Europe/Madird);Out;E", f"{IN};{OUT};7"), "did you mean 'Europe/Madrid'"),
        (("In (UTC);Out;E", f"{IN};{OUT};7"), "none in 'Out'.*--log-timezone"),
        (("In;Out;Peak (kW)", f"{IN};{OUT};7"), "another unit"),
        (("In;Out;E", ";;kW", f"{IN};{OUT};7"), "another unit"),
        (("In;Out;Day+Night", f"{IN};{OUT};1;200"), "does not add them"),
        (("A+B;C+D;E", "12.1.26;0.25;12.1.26;0.50;7"), "fractions of a day"),
        (("A+B;C+D;E", "12.1.26;8.25;12.1.26;17.75;7"), "decimal numbers"),
        (("In;Out;E", f"{IN};2026-01-13;7"), "departure=Date"),
        (("In;Out;E", *days("1/{}/2026 12:00:00 AM;1/{}/2026 12:00 AM;7", 3)), "at midnight"),
        (("In;Out;E", *days("{}.1.2026 18:00;{}.1.2026 00:00:00;7", 5)), "midnight.*departure="),
    ],
)
def test_what_would_be_misread_is_refused(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def test_a_few_stays_at_midnight_are_read(read):
    assert len(read("In;Out;E", *days("{}.1.2026 00:00;{}.1.2026 00:00;7", 2)).stays) == 2
    assert len(read("In;Out;E", *["13.1.2026 00:00;13.1.2026 07:00;7"] * 4).stays) == 4


def test_an_option_that_overrules_a_heading_says_so(read, caplog):
    row = "2026-01-12 12:00;2026-01-13 01:30;7.5"
    assert is_the_usual_stay(read("In (EST);Out;E", row, zone=ZoneInfo("America/New_York")))
    read("In (UTC);Out;E", row, zone=UTC)
    assert not caplog.text
    assert is_the_usual_stay(read("In (UTC);Out;E", row, zone=ZoneInfo("America/Lima")))
    assert "America/Lima is used, though the heading 'In (UTC)' differs" in caplog.text
    read("In;Out;kWh", row, energy="energy_wh")
    assert "energy_wh= is used" in caplog.text


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("03/{0:02}/2026 18:00;03/{1:02}/2026 07:00;7", "4 stays of over 14 days among 5"),
        ("03/{0:02}/2026 08:00;03/{0:02}/2026 17:00;7", "scattered over"),
        ("{0:02}/03/2026 18:00;{1:02}/03/2026 07:00;7", ""),
    ],
)
def test_swapped_days_and_months_are_noticed(read, row, warning):
    rows = [row.format(day, day + 1) for day in range(7, 11)]
    log = read("In;Out;E", *rows, "14/03/2026 08:00;14/03/2026 17:00;7")
    found = describe_odd_dates(log.stays, SITE.zone)
    assert (warning in found, bool(found)) == (True, bool(warning))
