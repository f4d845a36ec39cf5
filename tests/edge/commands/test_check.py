import json
from dataclasses import replace

from edge.cli import main
from edge.site.model import Bus, Master, Site
from edge.site.writer import site_toml

SITE = Site(
    name="yard",
    timezone="UTC",
    voltage_v=230,
    point_current_a=16,
    line_limit_a=50,
    max_imbalance_a=16,
    buses=(Bus(name="main", port="tcp://127.0.0.1:502"),),
    masters=tuple(
        Master(bus="main", address=line, line=line, spaces=tuple(f"{line}{s}" for s in "abcd"))
        for line in (1, 2, 3)
    ),
)


def check(tmp_path, site, *options):
    path = tmp_path / "site.toml"
    path.write_text(site_toml(site))
    return main(["check", "--config", str(path), *options])


def test_the_summary_says_what_the_limits_mean(tmp_path, capsys):
    assert check(tmp_path, SITE) == 0
    output = capsys.readouterr().out
    assert "3 cars a line (48 of 50 A); lines differ by at most 1 car\n" in output
    assert "12 spaces on 3 devices" in output
    assert "Note" not in output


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
