"""A site with every kind of point, on sub-boards, and cars for it."""

from dataclasses import replace

from edge.control.view import describe
from edge.site.circuits import Circuit
from edge.site.model import Master, Wallbox
from hil.devices.car import EmulatedCar
from hil.model.habits import Habits
from hil.model.small_site import small_site
from tests.support.mixed import play
from tests.support.parks import START_S, visit

ROTATED = ((1, 2, 3), (2, 3, 1), (3, 1, 2))
OVERDRAWS = Habits(overdraw_a=5)


def boxes(*wirings, circuit=None, first=1):
    """Adjustable ones, at spaces W1, W2..."""
    return tuple(
        Wallbox(bus="main", address=10 + n, lines=lines, space=f"W{n}", circuit=circuit)
        for n, lines in enumerate(wirings, first)
    )


def boxes_site(*wirings, **changes):
    """Only such boxes, on 25 A a line with no imbalance limit."""
    keys = {"masters": (), "line_limit_a": 25, "max_imbalance_a": None}
    return replace(small_site(wallboxes=boxes(*wirings)), **keys | changes)


def board_keys(cellar="cellar"):
    """A1 and A2 give 16 A on the feeder, and B1 and B2 10 A in the annex, which has W4 too.

    The annex and the cellar, with W1 to W3, are under the garage.
    """
    return {
        "line_limit_a": 63,
        "max_imbalance_a": None,
        "circuits": (
            Circuit(name="garage", limit_a=50),
            Circuit(name=cellar, limit_a=20, parent="garage"),
            Circuit(name="annex", limit_a=32, parent="garage"),
        ),
        "masters": (
            Master(bus="main", address=1, line=1, spaces=("A1", "A2")),
            Master(
                bus="main",
                address=2,
                line=2,
                spaces=("B1", "B2"),
                max_current_a=10,
                circuit="annex",
            ),
        ),
        "wallboxes": boxes(*ROTATED, circuit=cellar) + boxes(ROTATED[1], circuit="annex", first=4),
    }


def board_site(**changes):
    return replace(small_site(), **board_keys() | changes)


def car(space, at_s=0, **truth):
    return replace(visit(space, at_s, needs_s=5 * 3600), **truth)


def view_after(site, *cars, for_s=300):
    simulation = play(site, *cars)
    simulation.run(START_S + for_s)
    return describe(simulation.controller, simulation.timeline.now())


def busy_view(**changes):
    """W1 takes 3 x 16 A and W2 waits for the cellar. W4's car takes 10 A on one line."""
    cars = (car("A1"), car("B1"), car("W1"), car("W4", phases=1, max_a=10), car("W2", 60))
    return view_after(board_site(**changes), *cars)


def plug(live, space, **truth):
    """As `Live.plug`, for a car that is not ideal."""

    def arrive():
        one = car(space, live.rig.timeline.site_s - START_S, announced_due_s=None, **truth)
        live.rig.park.outlets[space].plug(EmulatedCar(one))

    live.in_rig(arrive)
