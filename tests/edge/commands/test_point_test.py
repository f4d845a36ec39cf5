import json

import pytest

from edge.commands import point_test
from tests.support.served import serving


@pytest.fixture(scope="module")
def park():
    with serving() as served:
        served.plug("A1")
        yield served


def test_a_quick_test_ends_with_its_result(park, capsys):
    assert park.command("test-point", "a1", "--quick", "--json") == 0
    test = json.loads(capsys.readouterr().out)
    assert (test["space"], test["result"], test["current_a"]) == ("A1", "drew", 16)
    assert park.command("status") == 0
    assert "Test of A1, ended" in capsys.readouterr().out


def test_ctrl_c_ends_the_test(park, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(point_test, "_follow", interrupt)
    assert park.command("test-point", "B1") == 130
    test = park.client.view()["point_test"]
    assert (test["space"], test["running"]) == ("B1", False)


def test_a_test_that_is_too_long_is_refused(park, capsys):
    assert park.command("test-point", "B1", "--minutes", "60") == 2
    assert "minutes: expected a number from 1 to 15" in capsys.readouterr().err
