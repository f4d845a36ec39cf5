import json

import pytest

from edge.cli import main
from edge.errors import InputError
from edge.site.writer import site_toml
from hil.logs.building_load import describe_gap, read_building
from hil.model.demand import Demand
from hil.model.logged_stay import LoggedStay
from hil.model.small_site import small_site
from tests.support.mixed import METER
from tests.support.parks import START_S

SITE = small_site(meter=METER)
CLEAN = "time,line1_a,line2_a,line3_a\n2026-01-12T18:00,90,1.5,-3\n2026-01-12T19:00,0,0,0\n"


def read(text, tmp_path, site=SITE):
    (tmp_path / "building.csv").write_text(text)
    return read_building(tmp_path / "building.csv", site)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Time;Line1 (A);Line2 (A);Line3 (A)\r\n"
        "12.01.2026 19:00;0;0;0\r\n12.01.2026 18:00;90 A;1,5;-3",
    ],
)
def test_it_reads_a_file_as_people_save_it(text, tmp_path):
    assert read(text, tmp_path) == [
        Demand(START_S, (90, 1.5, -3)),
        Demand(START_S + 3600, (0, 0, 0)),
    ]


def test_the_hour_that_comes_twice_may_be_listed_twice(tmp_path):
    first, second = read(CLEAN.split("\n")[0] + "\n2026-10-25T02:30,1,1,1" * 2, tmp_path)
    assert second.time_s - first.time_s == 3600


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("1.5", "nan", "line 2: line2_a"), ("1.5", "1e9", "line2_a"), ("T19", "T18", "listed twice")],
)
def test_a_mistake_is_named(old, new, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(CLEAN.replace(old, new), tmp_path)


def test_it_needs_a_meter(tmp_path):
    with pytest.raises(InputError, match=r"expected a \[meter\]"):
        read(CLEAN, tmp_path, small_site())


def test_simulate_makes_a_car_wait_for_the_building(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text(site_toml(SITE))
    (tmp_path / "building.csv").write_text(CLEAN)
    (tmp_path / "log.csv").write_text(
        "space,arrival,due,departure,energy_kwh\nA1,2026-01-12T18:00,2026-01-12T19:00,,3.68\n"
    )
    words = "simulate log.csv --config site.toml --building building.csv --json"
    assert main(words.split()) == 0
    assert json.loads(capsys.readouterr().out)["tardiness_h"] == 1.1


@pytest.mark.parametrize(
    ("arrival_days", "words"),
    [
        ([0, 0.5], ""),
        ([-30], "draws nothing at the start of 1 stay"),
        ([0, 2, 3], "a row over a day old stands in for 2 stays"),
    ],
)
def test_rows_that_miss_the_logs_dates_are_pointed_out(arrival_days, words, tmp_path):
    arrivals_s = [START_S + days * 86400 for days in arrival_days]
    stays = [LoggedStay("A1", at_s, at_s + 3600, at_s + 3600, 1) for at_s in arrivals_s]
    gap = describe_gap(read(CLEAN, tmp_path), stays, SITE.zone)
    assert words in gap if words else not gap
