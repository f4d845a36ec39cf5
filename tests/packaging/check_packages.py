"""Each way of installing, for real. Slow and needs the network: `make test-packages`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from edge.site.writer import site_toml
from hil.realtime.live import live_site

pytestmark = pytest.mark.timeout(1800)

CHECKOUT = Path(__file__).parents[2]
LOG = """space,arrival,due,departure,energy_kwh
A1,2026-01-12T18:00,2026-01-13T07:00,,4
A2,2026-01-12T18:00,2026-01-13T07:00,,4
A3,2026-01-12T18:05,2026-01-12T21:00,,2
"""


def run(*command, **options):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment |= options.pop("env", {})
    return subprocess.check_output(command, env=environment, text=True, **options)


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    """From the last commit, so that no file that git lacks can help. The wheel is the sdist's."""
    folder = tmp_path_factory.mktemp("packages")
    run("git", "clone", "--quiet", CHECKOUT, folder / "clone")
    run(sys.executable, "-m", "build", "--outdir", folder, folder / "clone", cwd=folder)
    return folder


def assert_runs_the_demo(command, folder):
    (folder / "site.toml").write_text(site_toml(live_site()))
    (folder / "log.csv").write_text(LOG)
    files = ["--config", "site.toml", "--sessions", "log.csv"]
    figures = json.loads(run(command, "demo", *files, "--json", cwd=folder))
    assert figures["stays"] == 3
    assert figures["delivered_kwh"] == pytest.approx(10, abs=0.1)


def data_files(folder):
    kinds = (".html", ".css", ".js", ".svg", ".pyi", ".py", ".typed")
    packages = ("edge", "hil", "sched_core", "firmware_protocol")
    paths = (path for package in packages for path in (folder / package).rglob("*"))
    return {path.relative_to(folder) for path in paths if path.suffix in kinds}


@pytest.mark.parametrize("kind", ["*.tar.gz", "*.whl", "git"])
def test_a_package_runs_the_demo_in_a_clean_environment(packages, tmp_path, kind):
    source = f"git+{CHECKOUT.as_uri()}" if kind == "git" else next(packages.glob(kind))
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--quiet", "--no-compile", source, cwd=tmp_path)
    assert_runs_the_demo(tmp_path / "venv/bin/chargepark", tmp_path)
    if kind != "git":
        installed = next(tmp_path.glob("venv/lib/*/site-packages"))
        assert data_files(installed) == data_files(packages / "clone")


def test_the_install_script_gives_a_working_command(tmp_path):
    (root := tmp_path / "root").mkdir()
    run(CHECKOUT / "scripts/install", "--root", root, env={"PYTHON": sys.executable})
    command = root / "usr/local/bin/chargepark"
    assert "is valid" in run(command, "check", "--config", root / "etc/chargepark/site.toml")
    assert_runs_the_demo(command, tmp_path)
