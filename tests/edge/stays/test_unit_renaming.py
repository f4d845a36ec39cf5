"""Which point of an earlier site file is which of today's, and what moves with it."""

from dataclasses import replace

import pytest

from edge.model.records import Memory, Renaming, StoredValue
from edge.model.stay import Stay
from edge.site.model import Master
from edge.stays.renaming import follow_names
from tests.support.by_hand import site_of


def site_from(text):
    """Each word is a master: its address, its line, and a letter for each space."""
    masters = (
        Master(bus="m", address=int(word[0]), line=int(word[1]), spaces=tuple(word[2:]))
        for word in text.split()
    )
    return site_of(masters=tuple(masters))


def last_changes(*texts, **memory):
    memory = Memory(**memory)
    for text in texts:
        changes = follow_names(site_from(text), memory)
        stored = dict(change for change in changes if isinstance(change, StoredValue))
        memory = replace(memory, values={**memory.values, **stored})
    return changes


@pytest.mark.parametrize(
    ("texts", "names"),
    [
        (["11AB", "11XB"], {"A": "X"}),
        (["11AB", "11BA"], {"A": "B", "B": "A"}),
        (["11A 21B", "11B 21A"], {"A": "B", "B": "A"}),
        (["11AB", "11XAB"], {"A": "X", "B": "A"}),
        # Another address, two addresses that were mixed up, and another line.
        (["11AB", "51AB"], {}),
        (["11AB", "51BA"], {}),
        (["11A 22B", "21A 12B"], {}),
        (["11AB", "12AB"], {}),
        (["11AB", "12XY"], {"A": "X", "B": "Y"}),
        (["11A 22B", "11A", "11A 22B"], {}),
        (["11A 22B", "11A", "11A 22X"], {"B": "X"}),
        (["11AB", "11B"], {"A": "B", "B": "B (removed)"}),
        (["11ABC", "11ACB", "11B"], {"A": "B", "B": "B (removed)"}),
        (["11ABC", "11CB", "11BC", "11C"], {"B": "C", "C": "C (removed 2)"}),
    ],
)
def test_a_point_is_known_by_its_place_or_else_by_its_name(texts, names):
    renamings = [change for change in last_changes(*texts) if isinstance(change, Renaming)]
    assert renamings == [Renaming(names)] * bool(names)


def test_the_points_are_stored_only_when_they_have_changed():
    assert last_changes("12AB") == [("points", {"A": ["m:1", 0, [2]], "B": ["m:1", 1, [2]]})]
    assert last_changes("12AB", "12AB") == last_changes("12AB", "12A") == []


def test_open_stays_and_settings_move_with_their_points():
    stay = Stay(id=1, space="A", arrival_s=0, due_s=0, energy_kwh=1, since_s=0)
    values = {
        "booked/A": [1], "booked/B": [2], "booked/C": [3], "habit/A": "at seven",
        "stopped": ["A", "C"], "welded": ["B"], "link/a": "A", "link/c": "C", "other": "A",
    }  # fmt: skip
    stays = stay, replace(stay, id=2, space="C")
    _, _, moved, *changes = last_changes("11ABC", "11BXC", open_stays=stays, values=values)
    assert moved == replace(stay, space="B")
    assert dict(changes) == {
        "booked/A": None, "booked/B": [1], "booked/X": [2], "habit/A": None, "habit/B": "at seven",
        "stopped": ["B", "C"], "welded": ["X"], "link/a": "B",
    }  # fmt: skip
