"""What cars with habits cost in missing energy, and whether their bill is right."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any

from edge.model.clock import Now
from edge.planning.policies import make_policy
from edge.site.model import Site
from edge.site.reader import read_site
from hil.devices.park import EmulatedPark
from hil.logs.charging_log import read_log
from hil.model.habits import Habits
from hil.model.timeline import Timeline
from hil.model.visit import Visit
from hil.referee.figures import deliveries
from hil.referee.flows import Flow
from hil.simulation.simulator import Simulation

_HOUR_S = 3600


def _with_habits(visit: Visit, random: Random) -> Visit:
    """One to three habits. Overdraws are left out, since those cars are stopped on purpose."""
    stays_s = visit.due_s - visit.arrival_s
    choices: list[dict[str, Any]] = [
        {"start_delay_s": random.uniform(5, 120)},
        {"timer_s": random.uniform(0, min(stays_s / 2, 8 * _HOUR_S))},
        {"rest_every_s": random.uniform(900, _HOUR_S), "rest_for_s": random.uniform(10, 120)},
        {"taper_kwh": min(random.uniform(0.3, 2), visit.energy_kwh / 2)},
        {"standby_a": random.uniform(0.3, 1.5)},
        {"heating_kwh": random.uniform(0.3, 1), "heating_ahead_s": random.uniform(900, 1800)},
        {"overdraw_a": -random.uniform(0.2, 1.2)},
    ]
    chosen = random.sample(choices, random.randint(1, 3))
    habits = Habits(**{name: value for habit in chosen for name, value in habit.items()})
    return replace(visit, habits=replace(habits, sleeps_deeply=random.random() < 0.02))


def _missing_kwh(visits: Sequence[Visit], flows: Sequence[Flow]) -> float:
    """Heating counts as wanted too."""
    wanted = [replace(v, energy_kwh=v.energy_kwh + v.habits.heating_kwh) for v in visits]
    return sum(delivery.missing_kwh for delivery in deliveries(wanted, flows))


def _impossible_kwh(site: Site, visits: Sequence[Visit], end_s: float) -> float:
    """What is missing even if every point gives its full current all the time."""
    timeline = Timeline(Now(visits[0].arrival_s, 0.0))
    park = EmulatedPark(site, visits, timeline)
    for outlet in park.outlets.values():
        outlet.drive(closed=True)
    timeline.run_until(end_s - timeline.site_s)
    return _missing_kwh(visits, park.referee.flows(end_s))


def _play(site: Site, visits: Sequence[Visit], policy: str) -> tuple[float, float, float]:
    """The energy that is missing, the part of it that is impossible, and the bill's error."""
    end_s = max(min(visit.departure_s, visit.due_s + 24 * _HOUR_S) for visit in visits) + 60
    simulation = Simulation(site, visits, make_policy(policy, site.planner))
    simulation.run(end_s)
    simulation.controller.books.checkpoint()
    simulation.step()
    flows = simulation.flows()
    billed_kwh = sum(stay.delivered_wh for stay in simulation.stays.values()) / 1000
    error = billed_kwh / sum(flow.energy_kwh for flow in flows) - 1
    return _missing_kwh(visits, flows), _impossible_kwh(site, visits, end_s), error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path, help="with its site file beside it")
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--policy", default="plan")
    arguments = parser.parse_args()
    site = read_site(arguments.log.with_suffix(".toml"))
    ideal = [Visit.as_logged(stay) for stay in read_log(arguments.log, site)]
    wanted_kwh = sum(visit.energy_kwh for visit in ideal)
    print(f"{len(ideal)} cars want {wanted_kwh:.0f} kWh.\n")
    print("| cars | missing | of which impossible | the rest, beyond ideal cars | bill |")
    print("|---|---|---|---|---|")
    avoidable_kwh = []
    for draw in range(arguments.draws + 1):
        random = Random(draw)
        visits = [_with_habits(visit, random) for visit in ideal] if draw else ideal
        missing_kwh, impossible_kwh, error = _play(site, visits, arguments.policy)
        avoidable_kwh.append(missing_kwh - impossible_kwh)
        more = (avoidable_kwh[-1] - avoidable_kwh[0]) / wanted_kwh
        print(
            f"| {f'habits, draw {draw}' if draw else 'ideal'} | {missing_kwh:.0f} kWh "
            f"| {impossible_kwh:.0f} kWh | {100 * more:.1f} % | {100 * error:+.3f} % |",
            flush=True,
        )


if __name__ == "__main__":
    main()
