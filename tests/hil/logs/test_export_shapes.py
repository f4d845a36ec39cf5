"""The shapes in which other systems export one and the same stay."""

from dataclasses import replace

import pytest

from edge.errors import InputError
from edge.tables.headings import duration_unit_s, energy_unit_kwh
from hil.logs.foreign_log import parse_columns, read_foreign_log
from tests.hil.study.parks import site_with
from tests.support.parks import START_S

SITE = replace(site_with((2, 1, 1)), timezone="Europe/Madrid")
IN, OUT = "2026-01-12 18:00", "2026-01-13 07:30"
PLAIN = f"In;Out;kWh\n{IN};{OUT};7,5"
ROLES = "arrival=In,departure=Out,energy_kwh=kWh"


@pytest.fixture
def read(tmp_path):
    def read(text, columns):
        (tmp_path / "theirs.csv").write_text(text)
        return read_foreign_log(tmp_path / "theirs.csv", SITE, parse_columns(columns))

    return read


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (PLAIN, ROLES),
        (
            "Day;In;Last day;Out;kWh\n12.01.26;18:00;13.01.26;7:30;7,5",
            "arrival=Day+In,departure=Last day + Out,energy_kwh=kWh",
        ),
        (
            "Day;In;Out;kWh\n2026-01-12 00:00:00;6:00 PM;1899-12-30 07:30:00;7,5",
            "arrival=Day+In,departure=Day+Out,energy_kwh=kWh",
        ),
        (
            f"In;Zone;Out;kWh\n{IN};CET;{OUT};7,5",
            "arrival=In+Zone,departure=Out+Zone,energy_kwh=kWh",
        ),
        (
            "UTCStart;Stop (UTC+2);kWh\n2026-01-12 17:00;2026-01-13 08:30;7,5",
            "arrival=UTCStart,departure=Stop (UTC+2),energy_kwh=kWh",
        ),
        (f"In;Out;A+, Wh\n{IN};{OUT};7500", "arrival=In,departure=Out,energy_kwh=A+, Wh"),
        (f"In;Out;energy_wh\n{IN};{OUT};7.500", "arrival=In,departure=Out"),
        (f"In;Out;Sum\n{IN};{OUT};7,500", "arrival=In,departure=Out,energy_wh=Sum"),
        (f"In;Out;Sum\n{IN};{OUT};7500 Wh", "arrival=In,departure=Out,energy_kwh=Sum"),
        (
            f"In;For (hh:mm:ss);kWh\n{IN};13:30:00;7,5",
            "arrival=In,duration=For (hh:mm:ss),energy_kwh=kWh",
        ),
        (f"In;stayHrs;kWh\n{IN};13,500;7,5", "arrival=In,duration=stayHrs,energy_kwh=kWh"),
        (f"In;For;kWh\n{IN};810;7,5", "arrival=In,duration_min=For,energy_kwh=kWh"),
    ],
)
def test_shapes_that_mean_the_same(read, text, columns):
    (stay,) = read(text, columns).stays
    assert (stay.arrival_s, stay.energy_kwh) == (START_S, 7.5)
    assert stay.due_s == stay.departure_s == START_S + 13.5 * 3600


def test_with_no_user_each_stay_parks_in_a_free_space(read):
    log = read(PLAIN + f"\n{IN};{OUT};7,5" * 4, ROLES)
    assert len({stay.space for stay in log.stays}) == 4
    assert log.skipped == [(6, "every space is taken")]


def test_a_date_whose_time_is_missing_is_not_midnight(read):
    rows = "A;B;C;D;kWh\n12.1.26;18:00;13.1.26;7:30;1\n14.1.26;18:00;15.1.26;;1"
    log = read(rows, "arrival=A+B,departure=C+D,energy_kwh=kWh")
    assert log.skipped == [(3, "C+D is empty")]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("In;Out;kWh\n12.1.26;12.1.26;7", ROLES, "In: .* only dates.*arrival=Date\\+Time"),
        (f"In;Out;kWh\n{IN};13.1.26;7", ROLES, "Out: .* only dates"),
        (f"In;Out;kWh\n{IN};{OUT};900\n{IN};{OUT};7000", ROLES, "if they are Wh.*energy_wh="),
        (f"In;Out;kWh\n{IN};13:30;7", ROLES, "it has no date"),
        (f"In;Out;kWh\n{IN};810;7", ROLES.replace("departure", "duration"), "no unit.*duration_h"),
        (PLAIN, ROLES + ",duration=Out", "either duration or departure"),
        (PLAIN, ROLES.replace("=In", "=In+Clock"), "expected a column 'Clock'"),
        (PLAIN, ROLES + ",space=kWh", "With user= in place of space="),
    ],
)
def test_what_would_be_a_guess_is_refused_with_the_remedy(read, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, columns)


def test_units_in_headings():
    in_wh = ("Energy (Wh)", "energy_wh", "totalWh", "WhTotal", "Watt-hours")
    in_kwh = ("El_kWh", "KWH", "energyKWh", "Energy [kW h]", "Kilowatt hours", "kW/h")
    assert ({*map(energy_unit_kwh, in_wh)}, {*map(energy_unit_kwh, in_kwh)}) == ({0.001}, {1})
    assert {*map(energy_unit_kwh, ("What", "Energy"))} == {None}
    headings = ("Dauer [s]", "duration_minutes", "Time (h:mm:ss)", "Time (mm:ss)", "Duration")
    assert [*map(duration_unit_s, headings)] == [1, 60, 3600, 60, None]
