"""The site file's circuits, lines and currents."""

import pytest

from edge.errors import InputError
from edge.site.reader import read_site
from edge.site.writer import site_toml

TEXT = """
bus = [{name = "main", port = "/dev/ttyUSB0"}]
circuit = [{name = "Floor", limit_a = 32}, {name = "row", limit_a = 20, parent = "floor"}]
master = [{bus = "main", address = 1, line = 2, spaces = ["A1"], max_current_a = 13.5}]
wallbox = [
    {bus = "main", address = 2, space = "W1", lines = [2, 3, 1], max_current_a = 16, circuit="ROW"},
    {bus = "main", address = 3, space = "W2", line = 3, max_current_a = 10},
    {bus = "main", address = 4, space = "W3", lines = [1], min_current_a = 8, max_current_a = 12.5},
]
[site]
name = "elm-court"
timezone = "Europe/Oslo"
voltage_v = 230
line_limit_a = 63
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "site.toml").write_text(text)
        return read_site(tmp_path / "site.toml")

    return read


def test_each_point_has_its_lines_currents_and_circuits(read):
    site = read(TEXT)
    assert {s: (p.lines, p.min_a, p.max_a, p.circuits) for s, p in site.points.items()} == {
        "A1": ((2,), 13.5, 13.5, ("",)),
        "W1": ((2, 3, 1), 6, 16, ("row", "Floor", "")),
        "W2": ((3,), 10, 10, ("",)),
        "W3": ((1,), 8, 12, ("",)),
    }
    assert site.points["W1"].max_kw == pytest.approx(11.04)
    assert (site.max_imbalance_a, site.count_lines) == (None, "wired")
    assert read(site_toml(site)) == site


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("32}", '32, parent = "row"}', "loop: 'Floor' hangs on 'row' hangs on 'Floor'"),
        ('"floor"', '"row"', "loop: 'row' hangs on 'row'"),
        ('"floor"', '"flor"', "'row', parent: expected the name of a [[circuit]], found 'flor'"),
        ('"ROW"', '"feeder"', "[[wallbox]] number 1, circuit: expected the name of a [[circuit]]"),
        ('name = "row"', 'name = "floor"', "the name 'floor' is listed twice"),
        ('name = "Floor"', 'name = "a/b"', "[[circuit]] number 1, name"),
        ("[2, 3, 1]", "[2, 3, 2]", "line 2 is named twice for 'W1'"),
        ("[2, 3, 1]", "[]", "expected one to three lines"),
        ("[2, 3, 1]", "[2, 4]", "lines: expected 1, 2 or 3, found 4"),
        ("lines = [1]", "lines = [1], line = 1", "either line or lines, found both"),
        ("line = 3, ", "", "either line or lines, found neither"),
        ("line = 3,", "line = 3, min_current_a = 6,", "min_current_a: expected only with lines"),
        ("= 8,", "= 14,", "min_current_a: expected at most its greatest current (12), found 14"),
        ("= 16,", "= 32,", "max_current_a: expected a number from 6 to 16, found 32"),
        (", max_current_a = 10", "", "[[wallbox]] number 2: expected max_current_a here or"),
        ("limit_a = 32", "limit_a = 5", "'Floor', limit_a: expected at least min_current_a (6)"),
        ("= 63", "= 13", "line_limit_a: expected at least max_current_a (13.5), found 13"),
        ("= 63", "= 63\nmax_imbalance_a = 12", "no car could charge on its own at 'A1'"),
    ],
)
def test_a_mistake_is_refused_by_name(read, old, new, words):
    assert TEXT.count(old) == 1
    with pytest.raises(InputError) as refusal:
        read(TEXT.replace(old, new))
    assert words in str(refusal.value)
