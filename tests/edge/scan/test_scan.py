import json
from dataclasses import replace

import pytest

from edge.cli import main
from edge.scan.draft import draft
from edge.scan.survey import explain, gateway_kind, main_survey, settings, survey_all
from edge.site.reader import read_site
from firmware_protocol.modbus import ILLEGAL_FUNCTION, Function
from hil.devices.wallbox import LIMIT
from tests.support.mixed import METER, mixed_site, play
from tests.support.parks import fault, visit

ADDRESSES = range(1, 33)


def scan(simulation, setting_of=lambda address: (19200, "E")):
    """Each device hears only a port that is set as it is."""
    devices = list(simulation.park.buses["main"])

    def make_port(bus):
        hearing = [d for d in devices if setting_of(d.address) == (bus.baudrate, bus.parity)]
        simulation.wires["main"].devices = hearing
        return simulation.ports["main"]

    surveys = survey_all(settings("/dev/a", None, None), ADDRESSES, make_port, lambda bus: None)
    kinds = {device.address: device.kind for survey in surveys for device in survey.devices}
    return surveys, kinds, " ".join(explain(surveys, ADDRESSES))


def park(*faults):
    return play(mixed_site(meter=METER), visit("W1"), faults=faults)


ALL = {1: "master", 2: "master", 3: "master", 11: "wallbox", 12: "wallbox", 30: "meter"}


@pytest.mark.parametrize("faults", [(), (fault("echo", "main"),)])
def test_it_names_every_device_by_reading_only_and_drafts_a_valid_site(faults, tmp_path):
    simulation, functions = park(*faults), set()
    simulation.wires["main"].request_mischief.append(
        lambda address, frame: functions.add(frame[1]) or [(0.0, frame)]
    )
    surveys, kinds, notes = scan(simulation)
    assert kinds == ALL and not notes
    assert functions == {Function.READ_HOLDING, Function.READ_INPUT}
    assert simulation.park.wallboxes["main:11"].holding[LIMIT] == 0
    (tmp_path / "site.toml").write_text(draft(main_survey(surveys)))
    site = read_site(tmp_path / "site.toml")
    assert [(m.address, m.line, len(m.spaces)) for m in site.masters] == [
        (n, n, 4) for n in (1, 2, 3)
    ]
    assert [box.address for box in site.wallboxes] == [11, 12]
    assert site.meter.address == 30 and site.cars_per_line == 1


def test_it_finds_an_unusual_setting():
    surveys, kinds, _ = scan(park(), lambda address: (38400, "N"))
    assert kinds == ALL and 'baudrate = 38400\nparity = "N"' in draft(main_survey(surveys))


def test_it_points_out_a_meter_left_at_its_factory_setting():
    surveys, kinds, notes = scan(park(), lambda n: (9600, "N") if n == 30 else (19200, "E"))
    assert kinds == ALL and "not set to 19200 baud, parity E" in notes
    assert "[meter]" not in draft(main_survey(surveys))


def test_it_explains_a_silent_bus():
    _, kinds, notes = scan(park(), lambda address: None)
    assert not kinds and "Nothing answered at addresses 1 to 32" in notes


def test_it_explains_a_garbled_bus():
    _, kinds, notes = scan(park(fault("corrupted", "main", frames="replies")))
    assert not kinds and "Only damaged replies came, at 19200 baud, parity E" in notes


def test_it_explains_one_garbled_address():
    _, kinds, notes = scan(park(fault("cut", "main:2", frames="replies")))
    assert set(kinds) == set(ALL) - {2} and "from address 2. Two devices may share" in notes


def test_it_lists_a_stranger_and_drafts_lines_for_a_wallbox_on_three(tmp_path):
    simulation = park()
    simulation.park.meter.handle = lambda request: ILLEGAL_FUNCTION
    simulation.park.wallboxes["main:12"].lines_wired = 3
    surveys, kinds, _ = scan(simulation)
    assert kinds == ALL | {30: "unknown"}
    assert ["3 lines" in d.description for d in surveys[0].devices[3:5]] == [False, True]
    text = draft(surveys[0])
    assert "\nlines = [1, 2, 3]       # CHECK" in text
    (tmp_path / "site.toml").write_text(text)
    boxes = read_site(tmp_path / "site.toml").wallboxes
    assert [(box.line, box.lines) for box in boxes] == [(1, None), (None, (1, 2, 3))]


@pytest.mark.parametrize("port", ["/dev/a", "tcp://gateway", "rtu+tcp://gateway"])
def test_the_command_scans_the_rig(port, make_live, capsys):
    live = make_live(replace(mixed_site(port=port, lines=(1,), boxes=1), meter=METER))
    words = ["scan", "--port", live.site.buses[0].port, "--addresses", "1-2,11,30", "--json"]
    assert main(words) == 0
    devices = json.loads(capsys.readouterr().out)["devices"]
    assert {d["address"]: d["kind"] for d in devices} == {1: "master", 11: "wallbox", 30: "meter"}
    assert "tcp" in port or {d["parity"] for d in devices} == {"N"}


@pytest.mark.parametrize("port", ["/no/such/port", "http://gateway", ""])
def test_a_bad_port_is_one_message(port, capsys):
    assert main(["scan", "--port", port]) == 2
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize("addresses", ["0", "5-1", "1-248", "x", "", "1,,2"])
def test_bad_addresses_are_refused(addresses, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["scan", "--port", "/no/such/port", "--addresses", addresses])
    assert "expected addresses from 1 to 247" in capsys.readouterr().err


def scan_gateway(port, asked_as, *quirks):
    faults = [fault(f"gateway_{quirk}", "main") for quirk in quirks]
    simulation = play(mixed_site(meter=METER, port=port), faults=faults)
    simulation.park.masters["main:1"].halt()
    buses = settings(asked_as, None, None)
    surveys = survey_all(buses, ADDRESSES, lambda bus: simulation.ports["main"], lambda bus: None)
    return surveys[0], " ".join(explain(surveys, ADDRESSES))


@pytest.mark.parametrize("asked_as", ["tcp://gateway:502", "rtu+tcp://gateway:502"])
@pytest.mark.parametrize(
    ("scheme", "quirks", "kind"),
    [
        ("tcp", (), "a Modbus TCP gateway, which gives up on a silent address after 0.1 s"),
        ("tcp", ("retries", "lacks_23"), "after 2.2 s"),
        ("tcp", ("retries", "keeps_quiet"), "a Modbus TCP gateway"),
        ("rtu+tcp", (), "passes raw RTU frames over TCP"),
    ],
)
def test_behind_a_gateway_it_finds_every_device_and_names_the_kind(asked_as, scheme, quirks, kind):
    survey, notes = scan_gateway(f"{scheme}://gateway:502", asked_as, *quirks)
    assert [device.address for device in survey.devices] == [2, 3, 11, 12, 30] and not notes
    assert gateway_kind(survey).endswith(kind)
    assert f'port = "{scheme}://gateway:502"' in draft(survey)


def test_it_points_out_a_gateway_that_caches():
    survey, notes = scan_gateway("tcp://gateway", "tcp://gateway", "caches")
    assert len(survey.devices) == 5 and "answers reads from a cache" in notes
