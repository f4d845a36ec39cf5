import re
from types import SimpleNamespace

import pytest

from edge.api.client import Client
from edge.cli import main
from hil.model.small_site import small_site
from tests.support.sub_boards import OVERDRAWS, board_site, busy_view, car, view_after


@pytest.fixture
def status(monkeypatch, capsys):
    """The lines that it prints for a view, with a bar between cells."""

    def status(view):
        monkeypatch.setattr(Client, "from_arguments", lambda _: SimpleNamespace(view=lambda: view))
        assert main(["status", "--config", "site.toml"]) == 0
        return re.sub("  +", "|", capsys.readouterr().out)

    return status


def test_it_shows_offers_currents_and_circuits(status):
    text = status(busy_view())
    assert text.startswith("Space|Line|Circuit|State|Offer|Drawn|kWh|Start|Finish|Due\n")
    assert "\nA1|1|-|charging|16 A|16, 0, 0 A|" in text
    assert "\nW1|1,2,3|cellar|charging|16 A|16, 16, 16 A|" in text
    assert re.search(r"\nW2\|2,3,1\|cellar\|waiting\|-\|-\|.*\|circuit full\n", text)
    assert "\nCircuit annex: 0, 20, 0 A, of at most 32 A; 2 charging, 0 waiting\n" in text
    assert "\nPower: 19.3 kW\nImbalance: 20 A, with no limit\n" in text


def test_it_says_why_a_car_was_stopped(status):
    text = status(view_after(board_site(), car("W1", habits=OVERDRAWS)))
    assert re.search(r"\nW1\|1,2,3\|cellar\|stopped\|.*\|overdraw\n", text)


def test_equal_points_need_no_more_columns(status):
    text = status(view_after(small_site(), car("A1")))
    assert text.startswith("Space|Line|State|kWh|Start|Finish|Due\nA1|1|charging|")
