"""Small sites, visits and simulations for tests in virtual time."""

from math import inf

from edge.control.orders import apply_order
from edge.control.view import describe
from edge.planning.policies import make_policy
from hil.campaign.cases import Reckless
from hil.faults.fault import Fault
from hil.model.visit import Visit
from hil.referee.flows import imbalances, loads
from hil.simulation.simulator import Simulation

# Monday 12 January 2026, 18:00 in Madrid.
START_S = 1_768_237_200.0
KW = 3.68


def visit(space, at_s=0, *, needs_s=3600, leaves_s=inf, due_s=36_000, announces=True):
    """Times are seconds after START_S."""
    energy_kwh = needs_s / 3600 * KW
    return Visit(
        space=space,
        arrival_s=START_S + at_s,
        departure_s=START_S + leaves_s,
        due_s=START_S + due_s,
        energy_kwh=energy_kwh,
        announced_due_s=START_S + due_s if announces else None,
        announced_kwh=energy_kwh if announces else None,
    )


def simulation_of(site, *visits, policy="fcfs", faults=()):
    visits = sorted(visits, key=lambda one: one.arrival_s)
    policy = Reckless() if policy == "reckless" else make_policy(policy, site.planner)
    return Simulation(site, visits, policy, framed=True, faults=faults)


def flowing(simulation):
    return {space for space, outlet in simulation.park.outlets.items() if outlet.flowing}


def stretches(simulation, space):
    """(start, end) in seconds after START_S."""
    own = (stretch for stretch in simulation.trace() if stretch.space == space)
    return [(stretch.start_s - START_S, stretch.end_s - START_S) for stretch in own]


def peak_cars(simulation):
    steps = loads(simulation.flows(), simulation.site)
    return max((max(step.cars) for step in steps), default=0)


def longest_imbalance_s(simulation):
    site = simulation.site
    steps = list(loads(simulation.flows(), site))
    return max((end - start for start, end in imbalances(steps, site.imbalance_limit_a)), default=0)


def alarm_kinds(simulation):
    return {kind for kind, _ in simulation.controller.alarms.active}


def fault(kind, target="", at_s=0, for_s=inf, **more):
    return Fault(kind=kind, target=target, at_s=at_s, for_s=for_s, **more)


def order(simulation, action, **fields):
    return apply_order(
        simulation.controller, {"action": action, **fields}, simulation.timeline.now()
    )


def seen(simulation, space):
    """The space as `status` shows it."""
    view = describe(simulation.controller, simulation.timeline.now())
    return next(entry for entry in view["spaces"] if entry["space"] == space)
