import json
import os
import pty
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from edge.cli import main
from edge.site.writer import site_toml
from tests.hil.study.parks import site_with
from tests.support.sub_boards import board_keys, board_site

MARKUP = "<img src=x onerror=alert(1)>&"
LOG = f"""\
space,arrival,due,departure,energy_kwh
A0,2026-01-12T18:00,2026-01-12T19:30,2026-01-12T19:30,4
{MARKUP},2026-01-12T18:10,2026-01-12T19:30,2026-01-12T19:30,4
B0,2026-01-12T18:20,2026-01-12T23:00,,8
"""


@pytest.fixture
def words(tmp_path):
    site = site_with(spaces=(2, 1, 1), cars=1, gap=1)
    first = replace(site.masters[0], spaces=("A0", MARKUP))
    site = replace(site, name=MARKUP, masters=(first, *site.masters[1:]))
    (tmp_path / "site.toml").write_text(site_toml(site))
    (tmp_path / "log.csv").write_text(LOG)
    return ["simulate", str(tmp_path / "log.csv"), "--config", str(tmp_path / "site.toml")]


@pytest.fixture
def figures(words, capsys):
    def figures(*options):
        assert main([*words, "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)

    return figures


def test_figures_and_trace(figures, tmp_path):
    result = figures("--policy", "fcfs", "--trace", str(tmp_path / "trace.csv"))
    assert (result["stays"], result["pauses"], result["short_or_late"]) == (3, 0, 1)
    assert result["missing_kwh"] == pytest.approx(2, abs=0.15)
    assert result["on_time_percent"] == pytest.approx(100 * 14 / 16, abs=1)
    header, first, *others = (tmp_path / "trace.csv").read_text().splitlines()
    assert (header, first[:19], len(others)) == ("space,start,end", "A0,2026-01-12T18:00", 2)


def test_sizing_gives_amperes_for_the_planner_and_first_come(figures):
    assert figures("--size", "99%")["smallest_line_limit_a"] == {"plan": 32, "fcfs": 32}


def test_cars_get_their_true_energy_whatever_is_announced(figures, tmp_path):
    (tmp_path / "log.csv").write_text(LOG.replace("T19:30", "T23:30"))
    result = figures("--due-error", "50", "--energy-error", "50", "--silent", "30")
    assert (result["delivered_kwh"], result["missing_kwh"]) == (16, 0)


def test_skipped_rows_are_told_on_standard_error_and_in_json(words, tmp_path, capsys):
    (tmp_path / "log.csv").write_text(LOG.replace("space", "card"))
    assert main([*words, "--columns", "user=card", "--json"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["skipped_rows"] == [{"line": 4, "reason": "departure is empty"}]
    assert output.err == "Skipped 1 row because departure is empty: line 4\n"


@pytest.mark.parametrize("value", ["0", "0.95", "101", "nan", "most"])
def test_a_share_is_a_percentage(words, value, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*words, "--size", value])
    assert "expected a percentage" in capsys.readouterr().err


def test_bad_outputs_are_refused_and_nothing_is_overwritten(words, tmp_path):
    both = str(tmp_path / "both")
    assert main([*words, "--trace", words[1]]) == 2
    assert main([*words, "--report", str(tmp_path / "absent" / "report.html")]) == 2
    assert main([*words, "--report", both, "--trace", both]) == 2
    assert (tmp_path / "log.csv").read_text() == LOG


def test_faults_do_not_go_with_sizing(words, capsys):
    assert main([*words, "--faults", "faults.toml", "--size", "90"]) == 2
    assert "--faults cannot go with" in capsys.readouterr().err


def test_a_terminal_gets_a_progress_bar_beside_clean_json(words):
    screen, terminal = pty.openpty()
    done = subprocess.run(
        [sys.executable, "-m", "edge", *words, "--json", "--policy", "edd"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    os.close(terminal)
    drawn = os.read(screen, 65536)
    os.close(screen)
    assert b"Replaying earliest due time" in drawn
    assert json.loads(done.stdout)["stays"] == 3


def test_a_long_log_is_also_drawn_for_its_hardest_week(figures, tmp_path):
    (tmp_path / "log.csv").write_text(LOG + "A0,2025-12-01T18:00,2025-12-02T07:00,,30\n")
    figures("--report", str(tmp_path / "report.html"))
    page = (tmp_path / "report.html").read_text()
    assert "The hardest week: 12 January 2026 to 19 January 2026." in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_in_a_browser(figures, tmp_path):
    report = tmp_path / "report.html"
    result = figures("--report", str(report), "--size", "99", "--policy", "fcfs")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 800})
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(report.as_uri())

        def section(heading):
            return page.locator("section", has=page.get_by_role("heading", name=heading))

        assert fetched == [report.as_uri()]
        assert page.locator("h1").inner_text() == MARKUP
        assert page.locator("img, script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert section("Policies").locator("tbody tr").count() == 6
        assert f"{result['missing_kwh']} kWh" in page.locator(".marked").inner_text()
        assert section("Who left short").locator("tbody th").all_inner_texts() == [MARKUP]
        assert section("Every stay").locator("rect.charging").count() == 3
        assert page.locator("mark").count() == 2
        # Line 1 runs at its limit, so its load reaches the dashed line; line 3 stays idle.
        load = section("Load on each line")
        busy, _, idle = (path.bounding_box() for path in load.locator("path.charging").all())
        assert busy["y"] == pytest.approx(
            load.locator("line.limit").first.bounding_box()["y"], abs=1
        )
        assert idle["height"] == 0


@pytest.fixture
def boards(words, tmp_path):
    """Makes the site one with circuits. Two cars want 16 A each of the cellar's 20 A."""
    (tmp_path / "site.toml").write_text(site_toml(board_site(**board_keys(MARKUP))))
    stay = "2026-01-12T18:00,2026-01-12T20:00,2026-01-12T20:00"
    rows = (f"W1,{stay},20", f"W2,{stay},20", f"B1,{stay},4")
    (tmp_path / "log.csv").write_text("\n".join([LOG.splitlines()[0], *rows]))


def test_the_summary_is_in_amperes_where_points_differ(boards, words, figures, capsys):
    result = figures()
    assert result["peak_line_a"] == 30
    assert result["peak_circuit_a"] == {"garage": 30, MARKUP: 20, "annex": 10}
    assert main(words) == 0
    text = capsys.readouterr().out
    assert "3 stays under the planner" in text
    assert "30 of 63 A on a line" in text and "10 of 32 A in circuit annex" in text


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_of_a_site_with_circuits(boards, figures, tmp_path):
    report = tmp_path / "report.html"
    sizes = figures("--report", str(report), "--size", "99")["smallest_line_limit_a"]
    assert sizes == {"plan": None, "fcfs": None}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.goto(report.as_uri())

        def section(heading):
            return page.locator("section", has=page.get_by_role("heading", name=heading))

        assert page.locator("img, script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        cause, size = page.locator(".verdict").all_inner_texts()
        assert cause.startswith(f"The circuit {MARKUP} cost the most")
        assert f"With the planner, no line limit is enough: the circuit {MARKUP} holds" in size
        assert "imbalance" not in page.locator("main").inner_text()
        policies = section("Policies").locator("tbody th").all_inner_texts()
        assert len(policies) == 6 and "Equal shares" in policies
        assert page.locator(".marked th").inner_text() == "The planner"
        assert section("Every stay").locator("summary").all_inner_texts() == [
            "Line 2",
            "Several lines",
        ]
        # Only the cellar was full, so only its chart is unfolded, and its load reaches its limit.
        cellar = section("Load on each circuit").locator("details[open]")
        assert cellar.locator("summary").inner_text() == MARKUP
        load, limit = (cellar.locator(mark).first for mark in ("path.charging", "line.limit"))
        assert load.bounding_box()["y"] == pytest.approx(limit.bounding_box()["y"], abs=1)
