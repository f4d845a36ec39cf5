from dataclasses import replace

import pytest

from edge.cli import main
from edge.devices.modbus.cycle_time import cycle_s
from edge.site.reader import read_site
from edge.site.writer import site_toml
from hil.demo.evening import demo_site
from tests.support.mixed import METER, mixed_site, play
from tests.support.parks import visit

TEXT = (
    site_toml(mixed_site(meter=METER))
    + """
[[timetable]]
days = ["Mon", "fri"]
start = "17:00"
end = 21:30:00
line_limit_a = 17
"""
)


def check(text, tmp_path, capsys):
    (tmp_path / "site.toml").write_text(text)
    return main(["check", "--config", str(tmp_path / "site.toml")]), capsys.readouterr().err


def test_the_tables_read_back_as_written(tmp_path, capsys):
    assert check(TEXT, tmp_path, capsys) == (0, "")
    site = read_site(tmp_path / "site.toml")
    assert site.timetable[0].days == ("mon", "fri") and site.points["W2"].lines == (1,)
    (tmp_path / "again.toml").write_text(site_toml(site))
    assert read_site(tmp_path / "again.toml") == site


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("point_current_a = 16", "point_current_a = 32", "what a [[wallbox]] can offer"),
        ('space = "W1"', 'space = "A1"', "'A1' is listed twice"),
        ("address = 30", "address = 11", "address 11 on bus 'main' is listed twice"),
        ("fallback_limit_a = 16", "fallback_limit_a = 97", "less margin_a (96)"),
        ("fallback_limit_a = 16", "", "fallback_limit_a is missing"),
        ("4\nfallback_limit_a = 16", "90\nfallback_limit_a = 0", "margin_a (106), found 100"),
        ("line_limit_a = 17", "line_limit_a = 48", "nothing can raise"),
        ('["Mon", "fri"]', "[]", "at least one day"),
        ('"fri"', '"weekend"', '"sat" or "sun"'),
    ],
)
def test_a_mistake_is_named(old, new, words, tmp_path, capsys):
    status, message = check(TEXT.replace(old, new), tmp_path, capsys)
    assert status == 2 and words in message


def at(baudrate, site):
    return replace(site, buses=(replace(site.buses[0], baudrate=baudrate),))


@pytest.mark.parametrize(
    ("site", "fits"),
    [
        (at(9600, demo_site()), True),
        (at(2400, demo_site()), False),
        (mixed_site(boxes=16, lines=(), meter=METER), True),
        (mixed_site(boxes=19, lines=(), meter=METER), False),
    ],
)
def test_a_crowded_bus_is_refused(site, fits, tmp_path, capsys):
    status, message = check(site_toml(site), tmp_path, capsys)
    assert (status, "too crowded" in message) == ((0, False) if fits else (2, True))


def test_the_cycle_that_check_works_out_is_the_real_one_with_a_little_to_spare():
    site = mixed_site(boxes=12, meter=METER)
    simulation = play(site, visit("W1"))
    simulation.run_for(25)
    real_s = simulation.controller.health.buses["main"].cycle_s
    assert real_s < cycle_s(site.buses[0], site) < 1.1 * real_s
