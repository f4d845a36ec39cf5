import json
from dataclasses import replace

import pytest

from edge.cli import main
from edge.site.writer import site_toml
from edge.store.last_site import keep_last_site
from hil.realtime.live import live_site
from tests.support.records import finished_stay, write


def test_commands_reach_a_daemon_whose_site_file_is_broken(live, tmp_path, capsys, caplog):
    # Where a daemon without --state-dir has its folder.
    beside = live.site_file.parent / f"{live.site.name}.state"
    if not beside.exists():
        beside.symlink_to(live.state_dir)

    def run(*words):
        assert main([*words, "--config", str(live.site_file)]) == 0
        return capsys.readouterr().out

    live.plug("A1")
    live.wait_for(live.stored_stays)
    good = live.site_file.read_text()
    typos = ("[site]", "[site"), (f'"{live.site.name}"', '"other"'), ("line_limit_a", "limit")
    for number, typo in enumerate(typos):
        live.site_file.write_text(good.replace(*typo, 1))
        assert json.loads(run("status", "--json"))["site"] == live.site.name
        assert "A1 stays off" in run("request", "a1", "--stop")
        assert "1 stays" in run("backup", str(tmp_path / f"{number}.db"))
        assert "\nA1," in run("export")
        assert json.loads(run("firmware", "audit", "--json")) == {"events": []}
    assert "the daemon cannot start on it" in caplog.text
    live.site_file.unlink()
    assert "A1 may charge again" in run("request", "A1", "--release")
    assert "Restore the site file" in caplog.text


def test_a_broken_file_never_leads_to_another_sites_folder(tmp_path, capsys):
    for name in ("north", "south"):
        (state_dir := tmp_path / f"{name}.state").mkdir()
        write(state_dir, [finished_stay(1, space=name)])
        keep_last_site(replace(live_site(), name=name), tmp_path / f"{name}.toml", state_dir)
    for name in ("north", "south", "west"):
        (tmp_path / f"{name}.toml").write_text("[site")
    assert main(["export", "--config", str(tmp_path / "north.toml")]) == 0
    assert "\nnorth," in capsys.readouterr().out
    assert main(["export", "--config", str(tmp_path / "west.toml")]) == 2
    assert "expected TOML" in capsys.readouterr().err


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The service's site file and folder, neither of which exists yet."""
    config, state_dir = tmp_path / "site.toml", tmp_path / "lib"
    monkeypatch.setattr("edge.site.options.SERVICE_SITE_FILE", config)
    monkeypatch.setattr("edge.store.state_dir._SERVICE_CONFIG_DIR", tmp_path)
    monkeypatch.setattr("edge.store.state_dir._SERVICE_STATE_DIR", state_dir)
    return config, state_dir


def test_without_config_commands_take_the_services_site(installed, capsys):
    config, state_dir = installed
    assert main(["status"]) == 2
    assert "--config" in capsys.readouterr().err
    config.write_text(site_toml(live_site()))
    state_dir.mkdir()
    write(state_dir, [finished_stay(1, space="A1")])
    assert main(["check"]) == main(["export"]) == 0
    assert "\nA1," in capsys.readouterr().out
    keep_last_site(live_site(), config, state_dir)
    config.write_text("[site")
    assert main(["backup", str(config.with_name("copy.db"))]) == 0
