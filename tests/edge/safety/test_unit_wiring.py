"""A device that has been moved or taken out of the site file blocks every raise: rule 7."""

from dataclasses import replace

import pytest

from edge.safety.wiring import Wiring
from edge.site.circuits import Circuit
from edge.site.model import Master, Wallbox
from tests.support.by_hand import STOPS, site_of

MASTER = Master(bus="m", address=1, line=2, spaces=("A", "B"))
BOX = Wallbox(bus="m", address=2, lines=(3, 1), space="W", circuit="row")
SITE = site_of(masters=(MASTER,), wallboxes=(BOX,), circuits=(Circuit(name="row", limit_a=16),))
TRAITS = {"m:1": STOPS, "m:2": replace(STOPS, hold_s=50)}
STORED = {"wiring": {"m:1": [2, 2, 34], "m:2": [[3, 1, "row"], 1, 50]}}


def started(stored=STORED, **changes):
    records = []
    return Wiring(replace(SITE, **changes), TRAITS, stored, 100, records.append), records


def test_a_new_site_waits_for_nothing_and_stores_its_wiring_once():
    wiring, records = started({})
    wiring.review(100)
    wiring.review(101)
    assert records == list(STORED.items())


def test_a_circuit_is_stored_even_for_a_device_on_one_line():
    wiring, records = started({}, masters=(replace(MASTER, circuit="row"),))
    wiring.review(100)
    assert records[0].value["m:1"][0] == [2, "row"]


def test_the_same_wiring_is_not_stored_again():
    wiring, records = started()
    wiring.review(100)
    assert wiring.stale_until_s < 100 and not records


def test_no_time_is_stored_for_a_device_whose_driver_tells_what_it_has_left_on():
    records, traits = [], TRAITS | {"m:1": replace(STOPS, is_polled=False)}
    Wiring(SITE, traits, {}, 100, records.append).review(100)
    assert records[0].value["m:1"] == [2, 2, 0]


def test_more_spaces_block_nothing():
    assert started(masters=(replace(MASTER, spaces=("A", "B", "C")),))[0].stale_until_s < 100


@pytest.mark.parametrize(
    ("changes", "until_s"),
    [
        ({"masters": ()}, 134),
        ({"masters": (replace(MASTER, line=1),)}, 134),
        ({"masters": (replace(MASTER, spaces=("A",)),)}, 134),
        ({"wallboxes": (replace(BOX, circuit=None),)}, 150),
        ({"masters": (), "wallboxes": ()}, 150),
    ],
)
def test_what_has_gone_or_moved_counts_and_stays_on_record_until_its_lease_is_over(
    changes, until_s
):
    wiring, records = started(**changes)
    wiring.review(until_s - 0.1)
    assert wiring.stale_until_s == until_s and not records
    wiring.review(until_s)
    assert records
