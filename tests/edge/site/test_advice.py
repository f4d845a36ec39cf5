from dataclasses import replace

import pytest

from edge.site.advice import advise
from edge.site.circuits import Circuit
from edge.site.model import Bus
from tests.support.sub_boards import ROTATED, board_site, boxes_site

ALIKE = (ROTATED[1],) * 3


def notes(site):
    return advise(replace(site, buses=(Bus(name="main", port="tcp://127.0.0.1:502"),)))


@pytest.mark.parametrize(
    "site",
    [
        board_site(),
        boxes_site(*ROTATED, max_imbalance_a=16, count_lines="seen"),
        boxes_site(*ALIKE),
        boxes_site(ROTATED[0], max_imbalance_a=16),
        boxes_site((1,), (1,), (1,)),
    ],
)
def test_a_sound_site_gets_no_note(site):
    assert notes(site) == []


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (boxes_site(*ALIKE, max_imbalance_a=16), "share the 16 A of max_imbalance_a"),
        (boxes_site(*ALIKE, count_lines="seen"), "has line 2 at its L1"),
        (boxes_site((1,), count_lines="seen"), "changes nothing"),
        (boxes_site((1,), (1,), (2,), max_imbalance_a=20), "other lines to 20 A, not the 25 A"),
        (boxes_site(*ROTATED, circuits=(Circuit(name="shed", limit_a=16),)), "shed has no point"),
    ],
)
def test_a_doubtful_site_gets_one(site, words):
    (note,) = notes(site)
    assert words in note
