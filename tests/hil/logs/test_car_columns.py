"""A log's optional columns, which hold the truth about each car."""

import json
from math import inf

import pytest

from edge.cli import main
from edge.errors import InputError
from edge.site.writer import site_toml
from hil.logs.charging_log import read_log
from tests.support.garage import ROTATED, garage

SITE = garage(*ROTATED)
HEADER = "space,arrival,due,departure,energy_kwh,car_phases,car_max_a,takes_kwh\n"
STAY = "W1,2026-01-12T18:00,2026-01-12T20:00,2026-01-12T20:00,10"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (",1,7.4,4", (1, 7.4, 4)),
        (",2.0,16 A,0", (2, 16, 0)),
        (",,,", (3, inf, None)),
        ("", (3, inf, None)),
    ],
)
def test_each_may_be_left_empty(tmp_path, cells, expected):
    (tmp_path / "log.csv").write_text(HEADER + STAY + cells)
    [stay] = read_log(tmp_path / "log.csv", SITE)
    assert (stay.car_phases, stay.car_max_a, stay.takes_kwh) == expected


@pytest.mark.parametrize(
    ("cells", "words"),
    [(",4,,", "car_phases: expected 1, 2 or 3"), (",,0,", "car_max_a: exp"), (",,,x", "takes_kwh")],
)
def test_a_wrong_cell_is_refused_by_its_column(tmp_path, cells, words):
    (tmp_path / "log.csv").write_text(HEADER + STAY + cells)
    with pytest.raises(InputError, match=f"line 2: {words}"):
        read_log(tmp_path / "log.csv", SITE)


def test_missing_energy_is_measured_against_what_the_car_takes(tmp_path, capsys):
    log, site, currents = (tmp_path / name for name in ("log.csv", "site.toml", "currents.csv"))
    log.write_text(f"{HEADER}{STAY},1,10,6\n{STAY.replace('W1', 'W2')},2,,3\n")
    site.write_text(site_toml(SITE))
    words = [
        "simulate",
        log,
        "--config",
        site,
        "--policy",
        "equal",
        "--currents",
        currents,
        "--json",
    ]
    assert main([str(word) for word in words]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["delivered_kwh"], figures["missing_kwh"], figures["peak_line_a"]) == (
        7.6,
        1.4,
        16,
    )
    rows = [row.split(",") for row in currents.read_text().splitlines()[1:]]
    assert {row[0]: row[3:] for row in rows} == {"W1": ["10", "0", "0"], "W2": ["0", "16", "16"]}


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("car_phase", "car_phases"),
        ("car_max_kw", "car_max_a"),
        ("max_a", "car_max_a"),
        ("max_current_a", "car_max_a"),
        ("take_kwh", "takes_kwh"),
        ("delivered_kwh", ""),
    ],
)
def test_a_misspelt_column_is_pointed_out(tmp_path, caplog, heading, meant):
    (tmp_path / "log.csv").write_text(f"space,arrival,due,departure,energy_kwh,{heading}\n{STAY},1")
    read_log(tmp_path / "log.csv", SITE)
    assert [text.split(": ")[-1] for text in caplog.messages] == [
        f"the column '{heading}' is not used. Did you mean '{meant}'?"
    ] * bool(meant)
