"""`status`, `request`, `password` and `codes`, against a running daemon."""

import io
import json
from types import SimpleNamespace

import pytest

from edge.errors import InputError
from edge.model.alarms import AlarmKind
from tests.support.served import PASSWORD, serving


@pytest.fixture(scope="module")
def park():
    with serving() as served:
        served.plug("A1", "A2")
        served.live.wait_for(lambda: len(served.live.charging()) == 2)
        served.plug("A3", due_after_h=1)
        yield served


def test_status_shows_lines_alarms_and_promises(park, capsys):
    alarm = AlarmKind("test", "It said {detail}.", "Do this.")
    park.daemon.hub.set_alarm(alarm, on=True, detail="\x1b[2J")
    park.live.wait_for(
        lambda: (view := park.client.view())["alarms"] and view["lines"][0]["charging"] == 2
    )
    assert park.command("status") == 0
    text = capsys.readouterr().out
    row = next(line for line in text.splitlines() if line.startswith("A3"))
    assert "waiting" in row and row.count(":") == 3 and row.endswith("line full, late")
    assert "Line 1   32 of 32 A   2 charging, 1 waiting" in text
    assert text.endswith("It said ?[2J.\n  Do this.\n  Warning, not acknowledged: test\n")
    assert park.command("status", "--json") == 0
    assert len(json.loads(capsys.readouterr().out)["spaces"]) == 12


@pytest.mark.parametrize(
    "words", [["status"], ["request", "A1", "--stop"], ["codes"], ["password"]]
)
def test_without_a_daemon_a_command_fails_clearly(park, words, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(park.live, "state_dir", tmp_path / "none")
    assert park.command(*words) == 1
    assert "no daemon is running" in capsys.readouterr().err


def test_request_gives_each_order(park):
    def space_after(*words):
        assert park.command("request", "A3", *words) == 0
        return park.space("A3")

    stay = space_after("--energy-kwh", "7.5", "--due", "7:30")["stay"]
    assert (stay["energy_kwh"], stay["due"][11:16]) == (7.5, "07:30")
    assert space_after("--priority")["stay"]["priority"]
    assert not space_after("--no-priority")["stay"]["priority"]
    assert space_after("--stop")["state"] == "stopped"
    assert space_after("--release")["state"] != "stopped"
    habit = space_after("--energy-kwh", "9", "--habit", "Sat-Mon=9:00, wed=07:15")["habit"]
    assert habit["leave"] == {"mon": "09:00", "wed": "07:15", "sat": "09:00", "sun": "09:00"}
    habit = space_after("--energy-kwh", "7,5", "--habit", "Mon, Wednesday=7.30;fri=6 pm,")["habit"]
    assert habit == {"energy_kwh": 7.5, "leave": {"mon": "07:30", "wed": "07:30", "fri": "18:00"}}
    assert space_after("--clear-habit")["habit"] is None
    assert park.command("request", "--limit-a", "32", "--until", "tomorrow 20:00") == 0
    assert park.client.view()["lowered_limit"]["limit_a"] == 32
    assert park.command("request", "--clear-limit") == 0
    assert park.client.view()["lowered_limit"] is None


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("A1", "expected an order"),
        ("Z9 --stop", "expected a space of this site, found 'Z9'"),
        ("B1 --due 07:30", "no car is plugged in at B1"),
        ("A1 --energy-kwh nan", "energy_kwh: expected a number"),
        ("A1 --due soon", "due: expected a time"),
        ("A1 --energy-kwh 9 --habit workdays=07:30", "--habit: expected days"),
        ("A1 --energy-kwh 9 --habit mon=07:30,tue", "--habit: expected days"),
        ("A1 --energy-kwh 9 --habit mon=7:30,mon=9:00", "mon has two"),
        ("A1 --energy-kwh 9 --habit mon=7:30 --habit mon=9:00", "mon has two"),
        ("A1 --due 07:30 --until 08:00", "--until ends a lowered limit"),
        ("A1 --energy-kwh 12,500", "thousands; write 12.5\n"),
        ("A1 --clear-weld", "not marked as welded"),
        ("--limit-a 48 --until 20:00", "limit_a: expected a number from 0 to 32"),
    ],
)
def test_a_refused_order_gives_its_reason(park, words, reason, capsys):
    assert park.command("request", *words.split()) == 2
    assert reason in capsys.readouterr().err


def test_the_api_refuses_a_doubled_key(park, monkeypatch):
    doubled = '{"action": "stop", "space": "A1", "space": "A2"}'
    monkeypatch.setattr(
        "edge.api.client.json", SimpleNamespace(dumps=lambda _: doubled, loads=json.loads)
    )
    with pytest.raises(InputError, match="found 'space' twice"):
        park.client.order({})


def test_a_piped_password_logs_in(park, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"\ufeff{PASSWORD}\r\n"))
    assert park.command("password") == 0
    assert park.address in capsys.readouterr().out
    assert park.ask("POST", "/api/session", {"password": PASSWORD}).status == 200


def test_a_password_typed_differently_twice_changes_nothing(park, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("edge.commands.password.getpass", lambda prompt: prompt)
    assert park.command("password") == 2
    assert "differ" in capsys.readouterr().err


def test_codes_prints_a_sheet_and_revokes_only_what_is_named(park, capsys):
    links = park.link("A1"), park.link("A2")
    assert park.command("codes") == 0
    sheet, warning = capsys.readouterr()
    assert sheet.count("<svg") == 12 and links[0] in sheet and "this computer only" in warning
    assert park.command("codes", "--revoke") == 2
    assert park.command("codes", "A1", "Z9", "--revoke") == 2
    assert park.link("A1") == links[0]
    assert park.command("codes", "a1", "--revoke", "--json") == 0
    (new,) = json.loads(capsys.readouterr().out)["links"]
    assert new["url"] == park.address + park.link("A1") != park.address + links[0]
    assert park.link("A2") == links[1]
