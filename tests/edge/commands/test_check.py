import json
from dataclasses import replace

import pytest

from edge.cli import main
from edge.site.model import Bus
from edge.site.writer import site_toml
from hil.model.small_site import small_site
from tests.support.sub_boards import board_site

SITE = small_site(gap=1, name="yard", timezone="UTC", line_limit_a=50, port="tcp://127.0.0.1:502")


def check(tmp_path, site, *options):
    path = tmp_path / "site.toml"
    path.write_text(site_toml(site))
    return main(["check", "--config", str(path), *options])


def test_the_summary_says_what_the_limits_mean(tmp_path, capsys):
    assert check(tmp_path, SITE) == 0
    output = capsys.readouterr().out
    assert "3 cars a line (48 of 50 A); lines differ by at most 1 car\n" in output
    assert "12 spaces on 3 devices" in output
    assert "a silent device adds up to 3 s" in output
    assert output.count("Note") == 1 and "time-out, a cycle may take 3.5 s" in output


def test_time_outs_and_a_gateways_pauses_count_when_a_cycle_is_judged(tmp_path, capsys):
    def notes(masters, **bus):
        site = small_site(spaces=16, lines=(1, 2, 3) * (masters // 3))
        assert check(tmp_path, replace(site, buses=(Bus(name="main", **bus),)), "--json") == 0
        return " ".join(n for n in json.loads(capsys.readouterr().out)["notes"] if "cycle" in n)

    assert not notes(12, port="/dev/a") and not notes(12, port="rtu+tcp://gateway:4196")
    assert "Lower reply_timeout_s" in notes(18, port="/dev/a", reply_timeout_s=2)
    assert "pauses between requests" not in notes(9, port="tcp://gateway")
    assert "pauses between requests" in notes(12, port="tcp://gateway")


@pytest.mark.parametrize(
    ("port", "parity", "is_noted"),
    [("/dev/ttyS0", "E", True), ("/dev/ttyS0", "N", False), ("/dev/ttyAMA0", "E", False)],
)
def test_parity_on_the_pis_mini_uart_gets_a_note(tmp_path, capsys, port, parity, is_noted):
    assert check(tmp_path, replace(SITE, buses=(Bus(name="main", port=port, parity=parity),))) == 0
    assert ("mini UART" in capsys.readouterr().out) is is_noted


def test_notes_name_an_empty_line_and_a_missing_port(tmp_path, capsys):
    bus = Bus(name="main", port=str(tmp_path / "absent"))
    assert check(tmp_path, replace(SITE, masters=SITE.masters[:2], buses=(bus,)), "--json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["spaces_per_line"] == [4, 4, 0]
    assert facts["notes"][0].startswith("Line 3 has 0 spaces")
    assert "does not exist" in facts["notes"][1]


def test_a_bad_site_gets_status_2_and_one_line(tmp_path, capsys):
    assert check(tmp_path, replace(SITE, line_limit_a=10), "--json") == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert output.err.count("\n") == 1


def test_points_that_differ_are_told_in_amperes(tmp_path, capsys):
    assert check(tmp_path, board_site()) == 0
    output = capsys.readouterr().out
    for words in (
        "8 in all: 6 on line 1, 6 on line 2, 4 on line 3",
        "2 of 10 A on 1 line, 2.3 kW",
        "4 of 6 to 16 A on 3 lines, 11 kW",
        "63 A a line; no limit on imbalance",
        "annex, under garage: 32 A a line for 3 spaces, which could draw 36 A",
        "never pauses a car",
    ):
        assert words in output
    assert check(tmp_path, board_site(), "--json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["points"][2] == {
        "phases": 3,
        "min_a": 6,
        "max_a": 16,
        "max_kw": 11.04,
        "spaces": 4,
    }
    garage = {"circuit": "garage", "parent": None, "limit_a": 50, "spaces": 6}
    assert facts["circuits"][0] == garage | {"full_load_a": [64, 84, 64]}


def test_equal_points_may_have_no_imbalance_limit(tmp_path, capsys):
    assert check(tmp_path, replace(SITE, max_imbalance_a=None)) == 0
    assert "3 cars a line (48 of 50 A); no limit on imbalance" in capsys.readouterr().out
