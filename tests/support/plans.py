"""Snapshots for policies, and random visits to replay under them."""

import random
from math import inf

from edge.model.plan import Car, LimitStep, Snapshot
from edge.planning.policies import make_policy
from edge.site.model import PlannerSettings
from hil.model.small_site import small_site
from hil.referee.trace import trace_of
from hil.simulation.simulator import simulate
from tests.support.parks import START_S, visit

HOUR = 3600.0
NOW = START_S
POINTS = {point.lines[0]: point for point in small_site(spaces=1).points.values()}


def car(stay_id, line=1, *, needs_h=1.0, due_h=10.0, waited_h=0.0, on=False, **changes):
    arrival_s = NOW - waited_h * HOUR
    needs_s = needs_h * HOUR
    plain = Car(
        stay_id,
        POINTS[line],
        arrival_s,
        NOW + due_h * HOUR,
        needs_s,
        needs_s,
        16 * on,
        arrival_s,
        0,
    )
    return plain._replace(**changes)


def snapshot_of(*cars, room=2, gap=4, now_s=NOW, handover_s=3.0, past=()):
    """`room` is a number of cars, or (hours from NOW, cars) pairs, for every line."""
    pairs = [(0, room)] if isinstance(room, int) else room
    steps = tuple(LimitStep(max(now_s, NOW + hours * HOUR), 16 * count) for hours, count in pairs)
    return Snapshot(now_s, cars, small_site(gap=gap), (steps,) * 3, handover_s, past)


def policy_of(name="plan", *, realtime=False, **settings):
    return make_policy(name, PlannerSettings(**settings), realtime=realtime)


def searched(policy, snapshot):
    """The plan that stands once the search after it has ended."""
    plan = policy.plan(snapshot)
    return policy.plan(snapshot) if plan.search and plan.search.run() else plan


def random_cars(seed, count):
    chance = random.Random(seed)
    weights = [chance.uniform(0.1, 1) for _ in range(3)]
    cars = []
    for stay_id in range(count):
        needs_h = chance.uniform(0.3, 6)
        line = chance.choices((1, 2, 3), weights)[0]
        cars.append(car(stay_id, line, needs_h=needs_h, due_h=needs_h + chance.uniform(0.1, 10)))
    return cars


def random_visits(site, seed, *, days=1, leave=True):
    """Every space is used once a day, in the evening; a third of the drivers are in a hurry."""
    chance = random.Random(seed)
    visits = []
    for day in range(days):
        for space in site.points:
            at_s = day * 24 * HOUR + chance.uniform(0, 5) * HOUR
            needs_s = chance.uniform(0.5, 4) * HOUR
            slack_s = HOUR * (0.3 if chance.random() < 1 / 3 else chance.uniform(2, 10))
            due_s = at_s + needs_s + slack_s
            leaves_s = due_s if leave else inf
            visits.append(visit(space, at_s, needs_s=needs_s, due_s=due_s, leaves_s=leaves_s))
    return visits


def replayed(site, visits, policy="plan"):
    visits = sorted(visits, key=lambda one: one.arrival_s)
    return simulate(site, visits, make_policy(policy, site.planner))


def spans(outcome, space):
    """(start, end) in hours after START_S."""
    own = (stretch for stretch in trace_of(outcome.flows) if stretch.space == space)
    return [((one.start_s - START_S) / HOUR, (one.end_s - START_S) / HOUR) for one in own]
