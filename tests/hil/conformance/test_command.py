"""The command itself, on a real pseudo-terminal."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from edge.cli import main
from edge.devices.modbus.ports import make_port
from hil.realtime.live import PATIENCE_S


def conform(live, *words, **more):
    command = [sys.executable, "-P", "-m", "edge", "conform", "--port", live.site.buses[0].port]
    return subprocess.Popen(
        [*command, "--parity", "N", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **more,
    )


def test_it_asks_and_after_a_no_checks_what_it_can_and_writes_junit(make_live, tmp_path):
    live, junit = make_live(), tmp_path / "results.xml"
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"\n")
    process = conform(live, "--address", "2", "--junit", junit, stdin=terminal)
    printed, asked = process.communicate(timeout=3 * PATIENCE_S)
    os.close(keyboard)
    os.close(terminal)
    assert "Is it safe to switch relays? [y/N]" in asked
    assert not any(outlet.closings for outlet in live.rig.park.outlets.values())
    (suite,) = ElementTree.parse(junit).getroot()
    outcomes = {case.get("name"): case[0].tag for case in suite}
    assert (suite.get("tests"), suite.get("skipped")) == (str(len(outcomes)), "4")
    assert outcomes["lease"] == "skipped"
    # A busy test machine may delay the rig's replies.
    failed = {name for name, tag in outcomes.items() if tag == "failure"}
    assert failed <= {"reply time"}, printed
    assert process.returncode == len(failed)
    assert "serial 1002" in printed
    assert ("not everything was checked" in printed) == (not failed)


def test_a_silent_address_fails(make_live, tmp_path):
    process = conform(make_live(), "--address", "9", "--yes", "--junit", tmp_path / "results.xml")
    printed, _ = process.communicate(timeout=PATIENCE_S)
    assert (process.returncode, printed.split()[:2]) == (1, ["FAIL", "recognition"])
    failure = ElementTree.parse(tmp_path / "results.xml").find(".//failure")
    assert "check the address" in failure.get("message")


def test_a_bus_that_a_daemon_drives_is_left_alone(make_live):
    live = make_live()
    port = make_port(live.site.buses[0])
    port.open()
    _, said = conform(live, "--yes").communicate(timeout=PATIENCE_S)
    port.close()
    assert "another program is using it" in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--address", "0"], "expected a whole number from 1 to 247, found 0"),
        (["--baudrate", "fast"], "from 1200 to 921600, found 'fast'"),
        (["--port", "tcp://127.0.0.1:x"], "port: expected a device"),
        (["--image", __file__], "not a well-formed MCUboot image"),
        (["--junit", "."], "cannot be written"),
    ],
)
def test_bad_input_is_refused_before_the_port_is_opened(tmp_path, capsys, words, message):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(["conform", "--port", str(tmp_path / "none"), *words]))
    assert message in capsys.readouterr().err
