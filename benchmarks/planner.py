"""The planner against the dispatch rules, with the real controller, on parks and draws of them.

The figure is missing kWh where cars leave, and tardiness in hours where they wait.
"""

import argparse
import time
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import NamedTuple

from benchmarks.draws import drawn_visits
from edge.planning.policies import POLICIES, make_policy
from edge.site.model import Site
from edge.site.reader import read_site
from hil.logs.charging_log import read_log
from hil.model.visit import Visit
from hil.simulation.simulator import simulate


class Score(NamedTuple):
    figure: float
    pauses_a_stay: float
    cpu_s: float

    def __str__(self) -> str:
        return f"{self.figure:.1f} ({self.pauses_a_stay:.2f})"


def score(site: Site, visits: list[Visit], policy: str) -> Score:
    began_s = time.process_time()
    figures = simulate(site, visits, make_policy(policy, site.planner)).figures
    cars_wait = all(visit.departure_s == inf for visit in visits)
    return Score(
        figures.tardiness_h if cars_wait else figures.missing_kwh,
        figures.pauses / figures.stays,
        time.process_time() - began_s,
    )


def compare(site: Site, visits: list[Visit], name: str, policies: list[str]) -> None:
    for pausing in (False, True):
        in_mode = replace(site, planner=replace(site.planner, pausing=pausing))
        scores = [score(in_mode, visits, policy) for policy in policies]
        cells = [name, "yes" if pausing else "no", *map(str, scores), f"{scores[0].cpu_s:.0f} s"]
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=Path, nargs="+", help="site files, each beside its CSV log")
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=list(POLICIES))
    parser.add_argument("--draws", type=int, nargs="+", metavar="SEED", help="in place of the logs")
    parser.add_argument("--source", type=Path, help="norway_charging_reports.csv, for --draws")
    arguments = parser.parse_args()
    if arguments.draws and not arguments.source:
        parser.error("--draws needs --source")
    policies = arguments.policies
    headings = ["park", "pausing", *(f"{p} (pauses a stay)" for p in policies), "CPU of the first"]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for path in arguments.sites:
        site = read_site(path)
        if not arguments.draws:
            stays = read_log(path.with_suffix(".csv"), site)
            compare(site, list(map(Visit.as_logged, stays)), path.stem, policies)
        for seed in arguments.draws or ():
            visits = drawn_visits(path.stem, site, arguments.source, seed)
            compare(site, visits, f"{path.stem} #{seed}", policies)


if __name__ == "__main__":
    main()
