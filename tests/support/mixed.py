"""Small sites with wallboxes or a meter."""

from edge.planning.policies import make_policy
from edge.site.model import Wallbox
from edge.site.supply import Meter
from hil.model.demand import Demand
from hil.model.small_site import small_site
from hil.simulation.simulator import Simulation
from tests.support.parks import START_S

METER = Meter(bus="main", address=30, supply_limit_a=100, margin_a=4, fallback_limit_a=16)


def mixed_site(*, boxes=2, **more):
    """Beside a master on each line, line 1 has wallboxes W1, W2... at addresses 11, 12..."""
    wallboxes = tuple(
        Wallbox(bus="main", address=10 + n, line=1, space=f"W{n}") for n in range(1, boxes + 1)
    )
    return small_site(wallboxes=wallboxes, **more)


def on_line_1(*steps):
    """Each step is (seconds after START_S, the building's amperes)."""
    return [Demand(START_S + at_s, (current_a, 0.0, 0.0)) for at_s, current_a in steps]


def play(site, *visits, faults=(), demands=()):
    visits = sorted(visits, key=lambda one: one.arrival_s)
    policy = make_policy("fcfs", site.planner)
    return Simulation(site, visits, policy, framed=True, faults=faults, demands=demands)
