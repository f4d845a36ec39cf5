import contextlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.site import reader, writer
from edge.site.advice import advise
from edge.site.keys import key, table
from edge.site.model import Bus, Master, PlannerSettings, RigClock, Site
from edge.site.names import check_name
from edge.site.reader import read_site
from edge.site.writer import site_toml
from edge.typed.names import folded

CLEAN = """\
[site]
name = "yard"
timezone = "Europe/Madrid"
voltage_v = 230
point_current_a = 16
line_limit_a = 50
max_imbalance_a = 32

[[bus]]
name = "main"
port = "/dev/ttyUSB0"
parity = "E"

[[master]]
bus = "main"
address = 1
line = 1
spaces = ["A1", "Peña"]

[[master]]
bus = "main"
address = 2
line = 2
spaces = ["B1"]
"""
SITE = Site(
    name="yard",
    timezone="Europe/Madrid",
    voltage_v=230,
    point_current_a=16,
    line_limit_a=50,
    max_imbalance_a=32,
    buses=(Bus(name="main", port="/dev/ttyUSB0"),),
    masters=(
        Master(bus="main", address=1, line=1, spaces=("A1", "Peña")),
        Master(bus="main", address=2, line=2, spaces=("B1",)),
    ),
)
seeded = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "site.toml"
        path.write_bytes(text.encode(encoding))
        return read_site(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_site_saved_on_windows(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n"), encoding) == SITE


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[site]", "[SITE]"),
        ("[[master]]", "[[Master]]"),
        ("voltage_v", "Voltage_V"),
        ('"E"', '"e"'),
        ('bus = "main"', 'bus = "MAIN"'),
        ("Europe/Madrid", "europe/madrid"),
        ("address = 1", "address = 1.0"),
        ("[[bus]]", " " * 200_000 + "\n[[bus]]"),
        ("[[bus]]", "# " + "." * 80 + "\n[[bus]]"),
        ("line = 1", "\u00a0line\u00a0=\u00a01"),
    ],
    ids=lambda text: text[:24],
)
def test_other_spellings_mean_the_same(read, old, new):
    assert read(CLEAN.replace(old, new)) == SITE


SECOND_BUS = '[[bus]]\nname = "{}"\nport = "{}"\n[[master]]'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("line_limit_a", "line_limit", "unknown key 'line_limit'; did you mean 'line_limit_a'?"),
        ("[[bus]]", "[[buss]]", "unknown table 'buss'; did you mean 'bus'?"),
        ("voltage_v = 230", "pausing = true", "it belongs under [planner]"),
        ("voltage_v = 230", "", "[site]: the key voltage_v is missing"),
        ("voltage_v = 230", "voltage_v = 230\nVOLTAGE_V = 110", "given in two spellings"),
        ("voltage_v = 230", "voltage_v = 230\nvoltage_v = 110", "given twice"),
        ("[[bus]]", "[bus]", "expected [[bus]], in double brackets, found [bus]"),
        ("[site]", "[[site]]", "in single brackets"),
        ("= 230", "= nan", "voltage_v: expected a number from 50 to 1000, found nan"),
        ("= 50", "= inf", "found inf"),
        ("= 50", "= -50", "found -50"),
        ("= 50", "= true", "found true"),
        ("= 50", '= "50"', "without quotes, found '50'"),
        ("= 50", "= " + "9" * 400, "found a huge number"),
        ("= 50", "= " + "9" * 5000, "far too long"),
        ("= 50", "= " + "[" * 5000, "deep nesting"),
        ("[site]", "a." * 50000 + "a = 1", "deep nesting"),
        ("[site]", '"é!".' * 50000 + "a = 1", "deep nesting"),
        ("= 50", "= {" + "a." * 400000 + "a = 1}", "deep nesting"),
        ("[site]", "a" * 800000 + ".b = 1\n[site]", "unknown table"),
        ("= 50", "= 50,5", "line 6: expected TOML, found 'line_limit_a = 50,5': write a decimal"),
        ("= 50", "= 50 A", "leave out the unit"),
        ('"yard"', "\u201cyard\u201d", "straight quotes"),
        ('"yard"', "yard", "put text in quotes"),
        ("= 50", "= 15", "line_limit_a: expected at least point_current_a (16), found 15"),
        ("= 32", "= 0", "max_imbalance_a: expected at least point_current_a (16), found 0"),
        ("Europe/Madrid", "Madrid", "did you mean 'Europe/Madrid'?"),
        ("Europe/Madrid", "GMT+1", "found 'GMT+1': an offset says nothing of summer time, so name"),
        ("Europe/Madrid", "Europe", "timezone: expected a zone"),
        ("Europe/Madrid", "", "timezone: expected a zone"),
        ("/dev/ttyUSB0", "COM3", "port: expected a device"),
        ("/dev/ttyUSB0", "tcp://gateway:70000", "port: expected a device"),
        ("/dev/ttyUSB0", "tcp://:502", "port: expected a device"),
        ("[[master]]", SECOND_BUS.format("Main", "/dev/x"), "the name 'Main' is listed twice"),
        ("[[master]]", SECOND_BUS.format("b", "/dev//ttyUSB0"), "'/dev//ttyUSB0' is listed twice"),
        ('bus = "main"', 'bus = "mian"', "[[master]] number 1, bus: expected the name of a"),
        ("address = 2", "address = 1", "address 1 on bus 'main' is listed twice"),
        ("address = 2", "address = 2.5", "number 2, address: expected a whole number from 1"),
        ("line = 2", "line = 4", "expected 1, 2 or 3, found 4"),
        ('"B1"', '"a1"', "the space 'a1' is listed twice, here and in [[master]] number 1"),
        ('["B1"]', "[]", "expected 1 to 16 spaces, found 0"),
        ('["B1"]', str([f"S{n}" for n in range(17)]), "expected 1 to 16 spaces, found 17"),
        ('["B1"]', '"B1"', "expected a list"),
        ('"B1"', "7", "expected text in quotes, found 7"),
        ('"B1"', '"B\\u001b[2J"', "without control or invisible characters"),
        ('"B1"', '"B1 "', "no blank at either end"),
        ('"yard"', '"yard/#"', "[site], name: expected a name without /, + or #"),
        (CLEAN[CLEAN.index("[[master]]") :], "", "at least one [[master]]"),
        (CLEAN, "", "expected a [site] table"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_is_refused_by_name(read, old, new, message):
    with pytest.raises(InputError, match=r"site\.toml") as refusal:
        read(CLEAN.replace(old, new, 1))
    assert message in str(refusal.value)


def test_a_site_in_another_encoding_is_told_so(read):
    with pytest.raises(InputError, match=r"line 2: expected the encoding .* Shift-JIS"):
        read(CLEAN.replace("yard", "東京予約表").replace("Peña", "A2"), "cp932")


def test_a_timetable_as_people_type_it(read):
    period = 'days = ["Sunday", "Mon-Tue"]\nstart = "5.30 pm"\nend = "24:00"\nline_limit_a = 16'
    (period,) = read(f"{CLEAN}[[timetable]]\n{period}").timetable
    assert (period.days, period.start, period.end) == (("sun", "mon", "tue"), time(17, 30), time(0))


def test_a_zone_whose_sign_is_the_wrong_way_round_gets_a_note(read):
    notes = advise(read(CLEAN.replace("Europe/Madrid", "Etc/GMT+1")))
    assert any("Etc/GMT+1 is UTC-1" in note for note in notes)


def test_a_password_never_appears_in_a_message(read):
    with pytest.raises(InputError, match="put text in quotes") as refusal:
        read(CLEAN + "password = hunter2\n")
    assert "hunter2" not in str(refusal.value)


@dataclass(frozen=True, kw_only=True)
class Night:
    begins: time = key("")
    files: tuple[Path, ...] = key("", default=())
    cars: int | None = key("", default=None, least=1)

    def __post_init__(self):
        if self.cars == 13:
            raise ValueError("expected another number of cars")


@dataclass(frozen=True, kw_only=True)
class SiteWithNights(Site):
    nights: tuple[Night, ...] = table("night", "", default=())


def test_a_table_needs_only_its_declaration(read, tmp_path, monkeypatch):
    for module in (reader, writer):
        monkeypatch.setattr(module, "Site", SiteWithNights)
    text = CLEAN + '[[night]]\nbegins = "9:30"\nfiles = ["a.pem"]\n[[night]]\nbegins = 22:00:00\n'
    site = read(text)
    assert site.nights == (
        Night(begins=time(9, 30), files=(tmp_path / "a.pem",)),
        Night(begins=time(22)),
    )
    assert read(site_toml(site)) == site
    with pytest.raises(InputError, match=r"\[\[night\]\] number 2: expected another number"):
        read(text + "cars = 13")


def is_name(text):
    with contextlib.suppress(ValueError):
        check_name(text, "")
        return True
    return False


@seeded
@given(
    spaces=st.lists(st.text(max_size=6).filter(is_name), min_size=1, max_size=4, unique_by=folded),
    limit_a=st.floats(16, 100000),
    start=st.datetimes(timezones=st.just(UTC)),
    pausing=st.booleans(),
)
def test_what_is_written_reads_back(read, spaces, limit_a, start, pausing):
    site = replace(
        SITE,
        name=spaces[0],
        line_limit_a=limit_a,
        masters=(replace(SITE.masters[0], spaces=tuple(spaces)),),
        planner=PlannerSettings(pausing=pausing),
        clock=RigClock(start=start, real_start=datetime(2026, 1, 1, tzinfo=UTC)),
    )
    assert read(site_toml(site)) == site


VALUES = st.sampled_from(
    ["0", "-1", "1e400", "nan", "true", '""', "[]", "[[1]]", "{}", "{a=1}", "[{}]", "12:00:00"]
) | st.text(max_size=8).map(writer.toml_value)


@settings(seeded, max_examples=300)
@given(line=st.integers(0, CLEAN.count("\n") - 1), value=VALUES, junk=st.text(max_size=3))
def test_any_damage_gives_a_site_or_one_printable_message(read, line, value, junk):
    lines = CLEAN.splitlines()
    name = lines[line].partition(" =")[0].strip("[]")
    for damaged in (f"{name} = {value}", junk + lines[line], lines[line] + junk):
        try:
            site = read("\n".join([*lines[:line], damaged, *lines[line + 1 :]]))
        except InputError as error:
            assert str(error).isprintable()
        else:
            assert site.cars_per_line >= 1
