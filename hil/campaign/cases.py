"""A seed's park, cars and faults. Everything happens within a minute, so that faults overlap."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from random import Random

from edge.model.plan import Plan, Snapshot
from edge.site.model import LINES, Bus, Master, PlannerSettings, Site
from hil.campaign.mixed import draw_demands, mix
from hil.faults.draw import draw_faults
from hil.faults.fault import Fault
from hil.model.demand import Demand
from hil.model.visit import Visit

START_S = 1_768_237_200.0
_BUSY_S = 40.0
# A strong point, so that a second of charging shows in the books.
_POINT_A = 63
# Every so many seeds, the park has wallboxes and a meter.
MIXED_EVERY = 5
_RECKLESS_EVERY = 7


@dataclass(frozen=True)
class Case:
    site: Site
    visits: list[Visit]
    faults: list[Fault]
    policy: str
    demands: Sequence[Demand] = ()


class Reckless:
    """A policy that wants every car on, and so leaves everything to the guard."""

    def plan(self, snapshot: Snapshot) -> Plan:
        return Plan(on=tuple(car.stay_id for car in snapshot.cars))


def draw_case(seed: int) -> Case:
    random = Random(seed)
    site = _draw_site(random)
    if seed % MIXED_EVERY == 0:
        site = mix(site, random)
    visits = _draw_visits(site, random)
    faults = draw_faults(site, random, random.randint(2, 7), _BUSY_S)
    policy = random.choice(("fcfs", "edd", "llf", "mdd", "plan"))
    if seed % _RECKLESS_EVERY == _RECKLESS_EVERY - 1:
        policy = "reckless"
    return Case(site, visits, faults, policy, draw_demands(site, random, START_S, _BUSY_S))


def _draw_site(random: Random) -> Site:
    ports = random.choice([["/dev/a"]] * 4 + [["tcp://gateway"], ["/dev/a", "/dev/b"]])
    buses = tuple(Bus(name=f"bus{number}", port=port) for number, port in enumerate(ports, 1))
    lines = [*LINES, *random.choices(LINES, k=random.randint(0, 2))]
    masters = tuple(
        Master(
            bus=random.choice(buses).name,
            address=address,
            line=line,
            spaces=tuple(f"M{address}P{point}" for point in range(random.randint(2, 4))),
        )
        for address, line in enumerate(lines, 1)
    )
    return Site(
        name="campaign",
        timezone="UTC",
        voltage_v=230,
        point_current_a=_POINT_A,
        line_limit_a=_POINT_A * random.randint(1, 3),
        max_imbalance_a=_POINT_A * random.randint(1, 3),
        buses=buses,
        masters=masters,
        planner=PlannerSettings(pausing=random.random() < 0.3, least_on_min=0.1, least_off_min=0.1),
    )


def _draw_visits(site: Site, random: Random) -> list[Visit]:
    visits: list[Visit] = []
    for space in site.space_lines:
        arrival_s = START_S + (random.choice((0, 0, _BUSY_S)) * random.random() if visits else 0)
        while arrival_s < START_S + _BUSY_S:
            departure_s = arrival_s + random.uniform(3, 50) if random.random() < 0.3 else inf
            needs_s = random.uniform(*random.choice(((5, 30), (30, 200))))
            energy_kwh = round(needs_s / 3600 * site.point_kw, 2)
            due_s, speaks = arrival_s + random.uniform(10, 300), random.random() < 0.9
            visits.append(
                Visit(
                    space=space,
                    arrival_s=arrival_s,
                    departure_s=departure_s,
                    due_s=due_s,
                    energy_kwh=energy_kwh,
                    announced_due_s=due_s if speaks else None,
                    announced_kwh=energy_kwh if speaks else None,
                )
            )
            arrival_s = departure_s + random.choice((0.1, 2, 10))
    return sorted(visits, key=lambda visit: visit.arrival_s)
