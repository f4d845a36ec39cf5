import shlex
import subprocess
from pathlib import Path

import pytest

from edge.cli import main
from edge.store import state_dir

CHECKOUT = Path(__file__).parents[2]
UNIT = (CHECKOUT / "systemd/chargepark.service").read_text()


def check_unit(folder, text):
    (folder / "unit").write_text(text)
    command = [CHECKOUT / "scripts/check-unit", folder / "unit"]
    return subprocess.run(command, capture_output=True).returncode


def test_systemd_accepts_the_unit_and_finds_it_well_confined(tmp_path):
    assert check_unit(tmp_path, UNIT) == 0


@pytest.mark.parametrize(
    ("right", "wrong"), [("WatchdogSec", "WatchdogSecs"), ("CapabilityBoundingSet=\n", "")]
)
def test_the_check_of_the_unit_can_fail(tmp_path, right, wrong):
    assert check_unit(tmp_path, UNIT.replace(right, wrong)) != 0


def test_the_units_site_file_leads_commands_to_the_units_state_folder():
    start = next(line for line in UNIT.splitlines() if line.startswith("ExecStart="))
    assert Path(shlex.split(start)[-1]).parent == state_dir._SERVICE_CONFIG_DIR
    assert f"\nStateDirectory={state_dir._SERVICE_STATE_DIR.relative_to('/var/lib')}\n" in UNIT


def test_a_reload_reaches_the_daemon_before_a_bad_file_can_fail_it():
    signal, check = (line for line in UNIT.splitlines() if line.startswith("ExecReload="))
    assert "-HUP" in signal and "chargepark check" in check


def test_the_example_site_file_is_valid_and_names_the_udev_rules_port(capsys):
    assert main(["check", "--config", str(CHECKOUT / "systemd/site.toml")]) == 0
    assert "/dev/rs485" in capsys.readouterr().out
    assert 'SYMLINK+="rs485"' in (CHECKOUT / "systemd/70-chargepark.rules").read_text()
