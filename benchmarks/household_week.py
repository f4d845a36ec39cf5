"""A week in a building whose households peak each evening: a meter against the best fixed limit.

python -m benchmarks.household_week SITE LOG
"""

import argparse
from bisect import bisect_right
from dataclasses import replace
from datetime import datetime
from math import exp
from pathlib import Path
from random import Random

from edge.devices.modbus.cycle_time import cycle_s
from edge.planning.policies import POLICIES
from edge.site.model import LINES, Site
from edge.site.reader import read_site
from edge.site.supply import Meter
from hil.logs.charging_log import read_log
from hil.model.demand import Demand
from hil.model.visit import Visit
from hil.referee.supply import jumps_s, supply_overloads
from hil.study.replay import Replay, Variant, replay

_STEP_S = 900
# The fuse is sized for the households' peak and this share of the site's line limit.
_SPARE_AT_PEAK = 0.5


def households(site: Site, visits: list[Visit], random: Random) -> list[Demand]:
    """Made up: a night base, a small morning peak and a large evening one, with noise."""
    demands = []
    for time_s in range(int(visits[0].arrival_s), int(max(v.due_s for v in visits)), _STEP_S):
        local = datetime.fromtimestamp(time_s, site.zone)
        hour = local.hour + local.minute / 60
        shape = (
            0.25 + 0.25 * exp(-(((hour - 8) / 1.5) ** 2)) + 0.75 * exp(-(((hour - 20) / 2.2) ** 2))
        )
        currents_a = (site.line_limit_a * shape * random.uniform(0.85, 1.15) for _ in LINES)
        demands.append(Demand(time_s + random.uniform(0, 60), tuple(currents_a)))
    return demands


def describe(name: str, run: Replay, limit_a: float, demands: list[Demand]) -> float:
    """Prints a row. Returns the longest time from a jump to the end of an overload."""
    lateness_s = []
    for line, start_s, end_s in supply_overloads(run.variant.site, limit_a, demands, run.flows):
        rises_s = jumps_s(demands, line)
        lateness_s.append(end_s - rises_s[bisect_right(rises_s, start_s) - 1])
    longest_s = max(lateness_s, default=0.0)
    print(
        f"{name:<22}{run.asked_kwh - run.overdue_kwh:9.0f}{run.on_time_percent:8.1f}"
        f"{run.figures.pauses:8}{len(lateness_s):11}{longest_s:11.2f}",
        flush=True,
    )
    return longest_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("log", type=Path)
    parser.add_argument("--policy", choices=POLICIES, default="plan")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    site = read_site(arguments.site)
    visits = [Visit.as_logged(stay) for stay in read_log(arguments.log, site)]
    demands = households(site, visits, Random(arguments.seed))
    peak_a = max(max(demand.currents_a) for demand in demands)
    # The fixed limit knows the week's peak beforehand, keeps no margin, and fits to the ampere.
    fixed_a = max(1, int(site.cars_per_line * _SPARE_AT_PEAK)) * site.least_a
    supply_a, bus = peak_a + fixed_a + 1e-6, site.buses[0]
    meter = Meter(bus=bus.name, address=247, supply_limit_a=supply_a, fallback_limit_a=fixed_a)
    metered = replace(site, meter=meter)
    print(
        f"Supply {supply_a:.0f} A a line; households peak at {peak_a:.0f} A; "
        f"two cycles are {2 * cycle_s(bus, metered):.2f} s"
    )
    print(f"{'':<22}{'kWh on time':>9}{'%':>6}{'pauses':>8}{'overloads':>11}{'longest s':>11}")
    runs = {
        f"fixed {fixed_a:g} A": replace(site, line_limit_a=fixed_a),
        f"meter, up to {site.line_limit_a:g} A": metered,
    }
    overdue_kwh, longest_s = [], 0.0
    for name, variant in runs.items():
        run = replay(Variant(variant, arguments.policy), visits, arguments.seed, demands=demands)
        longest_s = max(longest_s, describe(name, run, supply_a, demands))
        overdue_kwh.append(run.overdue_kwh)
    return 0 if overdue_kwh[1] < overdue_kwh[0] and longest_s <= 2 * cycle_s(bus, metered) else 1


if __name__ == "__main__":
    raise SystemExit(main())
