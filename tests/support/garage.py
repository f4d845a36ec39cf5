"""Small sites of adjustable wallboxes, and cars with phases, limits and habits."""

from dataclasses import replace

from edge.site.circuits import FEEDER, Circuit
from edge.site.model import Wallbox
from hil.model.habits import Habits
from hil.model.small_site import small_site
from hil.referee.flows import loads
from tests.support.parks import START_S, visit

ROTATED = (1, 2, 3), (2, 3, 1), (3, 1, 2)


def garage(*wirings, limit_a=32, imbalance_a=None, boards=(), on=(), **more):
    """Wallboxes W1, W2... at addresses 11, 12...

    `boards` are each (name, limit) or (name, limit, parent), and `on` has each box's circuit.
    """
    boxes = tuple(
        Wallbox(bus="main", address=10 + n, lines=lines, space=f"W{n}", circuit=circuit)
        for n, (lines, circuit) in enumerate(zip(wirings, [*on, *[None] * 20], strict=False), 1)
    )
    circuits = tuple(
        Circuit(name=name, limit_a=board_a, parent=parent[0] if parent else None)
        for name, board_a, *parent in boards
    )
    shape = {"lines": (), "line_limit_a": limit_a, "max_imbalance_a": imbalance_a}
    return small_site(wallboxes=boxes, circuits=circuits, **shape | more)


def car(space, at_s=0, *, kwh=30, phases=3, max_a=32, leaves_s=None, due_s=36_000, **habits):
    plain = visit(space, at_s, due_s=due_s, **({"leaves_s": leaves_s} if leaves_s else {}))
    return replace(
        plain,
        energy_kwh=kwh,
        announced_kwh=kwh,
        phases=phases,
        max_a=max_a,
        habits=Habits(**habits),
    )


def drawn_a(simulation):
    """What each car that draws takes on each of its lines."""
    outlets = simulation.park.outlets
    return {space: outlet.current_a for space, outlet in outlets.items() if outlet.current_a}


def offers_a(simulation):
    outlets = simulation.park.outlets
    return {space: outlet.offer_a for space, outlet in outlets.items() if outlet.offer_a}


def peak_a(simulation, circuit=FEEDER):
    steps = loads(simulation.flows(), simulation.site, circuit)
    return max((max(step.currents_a) for step in steps), default=0)


def times_over(simulation, limit_a):
    """(start, end) of each time in which a line was above this, in seconds after START_S."""
    spans, since_s = [], None
    for step in loads(simulation.flows(), simulation.site):
        if max(step.currents_a) > limit_a:
            since_s = since_s or step.time_s
        elif since_s:
            spans.append((since_s - START_S, step.time_s - START_S))
            since_s = None
    return spans
