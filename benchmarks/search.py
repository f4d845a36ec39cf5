"""No search against `ma` and `best`, at the daemon's own time box, on draws of parks.

The figure is missing kWh where cars leave, and tardiness in hours where they wait. The real
controller runs in virtual time, and the search by the real clock.
"""

import argparse
import time
from dataclasses import replace
from itertools import product
from math import inf
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from benchmarks.draws import drawn_visits
from edge.model.plan import Plan, Policy, Snapshot
from edge.planning.policies import make_policy
from edge.site.reader import read_site
from hil.simulation.simulator import simulate

SEARCHES = ("none", "ma", "best")


class Score(NamedTuple):
    figure: float
    children: float
    reckoned_h: float
    search_cpu_s: float


class _Timed:
    """A policy, and the search of its last plan."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self.last, self.search_cpu_s = policy, Plan(), 0.0

    def plan(self, snapshot: Snapshot) -> Plan:
        self.last = self._policy.plan(snapshot)
        return replace(self.last, search=self.last.search and self)

    def run(self) -> bool:
        began_s = time.process_time()
        has_found = self.last.search is not None and self.last.search.run()
        self.search_cpu_s += time.process_time() - began_s
        return has_found

    def call_off(self) -> None:
        """A replay runs each search to its end."""


def score(path: Path, source: Path, search: str, draw: int) -> Score:
    site = read_site(path)
    if search == "none":
        settings = replace(site.planner, search_s=0)
    else:
        settings = replace(site.planner, algorithm=search)
    visits = drawn_visits(path.stem, site, source, draw)
    policy = _Timed(make_policy("plan", settings, realtime=True))
    figures = simulate(site, visits, policy).figures
    cars_wait, work = all(v.departure_s == inf for v in visits), policy.last.search_work()
    figure = figures.tardiness_h if cars_wait else figures.missing_kwh
    return Score(figure, work.children, work.saved_s / 3600, policy.search_cpu_s)


def row(scores: list[Score], unsearched: list[Score]) -> str:
    mean = Score(*map(fmean, zip(*scores, strict=True)))
    pairs = [(one.figure, other.figure) for one, other in zip(scores, unsearched, strict=True)]
    in_all = mean.figure / fmean(other for _, other in pairs) - 1
    typical = median(one / other - 1 for one, other in pairs if other)
    better = sum(one < other for one, other in pairs)
    return (
        f"{mean.figure:,.1f} | {in_all:+.1%} | {typical:+.1%} | {better} of {len(pairs)} | "
        f"{mean.reckoned_h:.1f} h | {mean.children:,.0f} | {mean.search_cpu_s:.1f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="norway_charging_reports.csv")
    parser.add_argument("sites", type=Path, nargs="+", help="site files, such as rush-even.toml")
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--searches", nargs="+", choices=SEARCHES[1:], default=SEARCHES[1:])
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    arguments = parser.parse_args()
    print("| park | search | mean | change | median | better in | `saved_h` | children | CPU |")
    print("|---" * 9 + "|")
    searches, count = ["none", *arguments.searches], arguments.draws
    with Pool(arguments.jobs) as pool:
        for path in arguments.sites:
            runs = product([path], [arguments.source], searches, range(1, count + 1))
            scores = pool.starmap(score, runs, 1)
            for number, search in enumerate(searches):
                own = scores[number * count : (number + 1) * count]
                print(f"| {path.stem} | {search} | {row(own, scores[:count])} |", flush=True)


if __name__ == "__main__":
    main()
