"""The install script in a scratch root, with a stand-in for pip. tests/packaging has none."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

INSTALL = Path(__file__).parents[2] / "scripts/install"
# Called as `python -m venv FOLDER`, and then as that environment's Python.
STAND_IN = f"""#!/bin/sh
if [ "$2" = venv ]; then
    mkdir "$3/bin" && cp "$0" "$3/bin/python"
    printf '#!/bin/sh\\nexec "{sys.executable}" -m edge "$@"\\n' > "$3/bin/chargepark"
    chmod +x "$3/bin/chargepark"
elif [ "$2" = pip ]; then
    [ -z "$BUILD_FAILS" ]
fi
"""


@pytest.fixture
def root(tmp_path):
    (tmp_path / "python").write_text(STAND_IN)
    (tmp_path / "python").chmod(0o755)
    (root := tmp_path / "a root").mkdir()
    assert install(root).returncode == 0
    return root


def install(root, *words, **environment):
    environment = os.environ | {"PYTHON": str(root.with_name("python"))} | environment
    command = [INSTALL, "--root", root, *words]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def files(root):
    found = (path for path in root.rglob("*") if path.is_symlink() or path.is_file())
    return {str(path.relative_to(root)) for path in found}


def test_installing_again_upgrades_and_keeps_the_site_file_and_records(root):
    assert (root / "etc/passwd").read_text().startswith("chargepark:")
    assert files(root) >= {
        "etc/systemd/system/chargepark.service",
        "etc/udev/rules.d/70-chargepark.rules",
    }
    site, records = root / "etc/chargepark/site.toml", root / "var/lib/chargepark/chargepark.db"
    site.write_text(edited := site.read_text().replace("my-car-park", "elm-court"))
    records.parent.mkdir(parents=True)
    records.write_text("records")
    first = (root / "opt/chargepark/current").resolve()

    assert install(root).returncode == 0
    assert not first.exists()
    command = [root / "usr/local/bin/chargepark", "check", "--config", site]
    assert b"elm-court" in subprocess.check_output(command)

    assert install(root, "--remove").returncode == 0
    assert (site.read_text(), records.read_text()) == (edited, "records")
    left = {name for name in files(root) if "chargepark" in name}
    assert left == {"etc/chargepark/site.toml", "var/lib/chargepark/chargepark.db"}


@pytest.mark.parametrize("cause", ["the build failed", "refuses the site file"])
def test_an_upgrade_that_fails_changes_nothing(root, cause):
    if "site file" in cause:
        (root / "etc/chargepark/site.toml").write_text("nonsense")
    before = files(root)
    result = install(root, BUILD_FAILS="yes" if "build" in cause else "")
    assert result.returncode != 0
    assert cause in result.stderr
    assert files(root) == before
