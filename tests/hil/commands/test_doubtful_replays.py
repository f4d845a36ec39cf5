"""A replay whose log was misread says so first, and does not score 100 %."""

import json

import pytest

from edge.cli import main
from edge.site.writer import site_toml
from hil.model.small_site import small_site
from tests.support.mixed import METER

GOOD = "2026-01-12 18:00,2026-01-12 20:00,2\n"


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text(site_toml(small_site(meter=METER)))

    def simulate(rows, *options):
        (tmp_path / "log.csv").write_text("In,departure,energy_kwh\n" + rows)
        words = ["simulate", "log.csv", "--config", "site.toml", "--columns", "arrival=In"]
        assert main([*words, *options]) == 0
        return capsys.readouterr()

    return simulate


@pytest.mark.parametrize(
    ("rows", "warning", "percent"),
    [
        (GOOD + "never,,1\n" * 3, "3 of the log's 4 rows could not be used", 25),
        (GOOD.replace("20:00", "18:00"), "Next to nothing could be delivered on time", 0),
        (GOOD.replace(",2\n", ",900\n"), "Next to nothing could be delivered on time", 0.8),
        (GOOD.replace(",2\n", ",0.002\n"), "The log asks for next to nothing", 0),
    ],
)
def test_the_warning_comes_first(simulate, tmp_path, rows, warning, percent):
    text = simulate(rows, "--size", "98", "--report", "report.html").out
    assert text.startswith(f"Warning: {warning}")
    page = (tmp_path / "report.html").read_text()
    assert page.index(warning) < page.index("of the energy on time")
    assert "100.0 %" not in text + page
    figures = json.loads(simulate(rows, "--json").out)
    assert figures["warnings"][0].startswith(warning)
    assert figures["on_time_percent"] == pytest.approx(percent, abs=0.1)


@pytest.mark.parametrize(
    ("more", "warning", "percent"),
    [
        ("2026-01-12 18:00,2026-01-12 18:00,1\n" * 2, "2 of 12 stays had energy but no", 90.9),
        ("2026-01-12 18:00,2026-01-12 19:00,20\n", "16.3 of 40.0 kWh is more than", 59.2),
        ("2026-01-12 18:00,,60\n", "could not be used, with 60.0 kWh", 25),
    ],
)
def test_a_part_of_the_log_that_cannot_be_replayed_counts(simulate, more, warning, percent):
    rows = "".join(GOOD.replace("-12", f"-{day}") for day in range(13, 23)) + more
    figures = json.loads(simulate(rows, "--json", "--policy", "fcfs").out)
    assert warning in figures["warnings"][0]
    assert figures["on_time_percent"] == pytest.approx(percent, abs=0.1)


def test_stays_of_a_month_are_doubted(simulate):
    assert simulate(GOOD.replace("01-12 20", "02-12 20")).out.startswith("Warning: The log has 1")


def test_a_few_skipped_rows_leave_the_figures_alone(simulate):
    rows = "".join(GOOD.replace("-12", f"-{day}") for day in range(12, 22)) + "never,,1\n"
    figures = json.loads(simulate(rows, "--json").out)
    assert (figures["warnings"], figures["on_time_percent"]) == ([], 100)


def test_a_building_of_other_dates_is_not_ignored_in_silence(simulate, tmp_path):
    (tmp_path / "building.csv").write_text("time,line1_a,line2_a,line3_a\n2026-03-02T17:00,9,9,9")
    assert "The building's load" in simulate(GOOD, "--building", "building.csv", "--json").err


def test_a_log_in_utc_with_its_own_order_of_dates(simulate, tmp_path):
    options = "--log-timezone", "utc", "--date-order", "MDY", "--trace", "trace.csv"
    simulate("02/03/26 08:00,02/03/26 12:00,2", *options)
    assert ",2026-02-03T09:00" in (tmp_path / "trace.csv").read_text()
