import io
import re

import pytest
from rich.console import Console

from hil.demo.screen import Screen
from tests.support.mixed import play
from tests.support.parks import START_S
from tests.support.sub_boards import board_site, car


@pytest.fixture(scope="module")
def park():
    simulation = play(board_site(), car("B1"), car("W1"), car("W2", 60))
    simulation.run(START_S + 120)
    return simulation.park


def shown(park, *, is_terminal):
    console = Console(file=io.StringIO(), force_terminal=is_terminal, width=80, _environ={})
    Screen(park, console, "").close()
    return re.sub(r" +", " ", re.sub(r"\x1b\[[?\d;]*\w|[━─]", "", console.file.getvalue()))


def test_plain_lines_give_real_currents_and_each_circuits_busiest_line(park):
    loads = "L1 16/63 A L2 26/63 A L3 16/63 A garage 26/50 A cellar 16/20 A annex 10/32 A"
    assert f"{loads} 2 charging, 1 waiting" in shown(park, is_terminal=False)


def test_a_three_phase_space_is_under_no_one_line(park):
    text = shown(park, is_terminal=True)
    assert "Line 2 26/63 A\n █·\n" in text
    assert "Several lines \n █▒··\n" in text
    assert " 0/32 A 10/32 A 0/32 A annex\n" in text
