"""Fits the weights of sched_core/park/weights.py again, or shows what each of them earns.

The folder holds the site files of the parks, such as week-even.toml and rush-even.toml. A loss is
the mean change in lateness over draws of them, against the present weights on the same draws. The
replays leave out the controller, the promises and the search, which the weights do not steer.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from math import log
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np

from benchmarks.draws import drawn_visits
from benchmarks.ideal_park import lateness_h
from edge.model.plan import Promise
from edge.planning.arrays import Floats
from edge.planning.planner import Planner
from edge.planning.promises import Promises
from edge.site.model import Site
from edge.site.reader import read_site
from hil.model.visit import Visit
from sched_core.park.weights import WITH_PAUSES, WITHOUT_PAUSES, Weights

# Added to a park's lateness, so that one with next to none does not outweigh the others.
_FLOOR_H = 10.0
# A round tries so many random changes and their opposites. Each is about this share of a weight.
_CHANGES, _SPREAD = 6, 0.2
_PACE = 3.0


class _NoPromises(Promises):
    def update(self, *_: object, **__: object) -> dict[int, Promise]:
        return {}


@cache
def _park(path: Path, source: Path, draw: int) -> tuple[Site, list[Visit]]:
    site = read_site(path)
    return site, drawn_visits(path.stem, site, source, draw)


def _loss(path: Path, source: Path, draw: int, pausing: bool, weights: Weights) -> float:
    site, visits = _park(path, source, draw)
    settings = replace(site.planner, pausing=pausing, search_s=0)
    planner = Planner(settings, weights=weights, promises=_NoPromises())
    return log(_FLOOR_H + lateness_h(replace(site, planner=settings), visits, planner))


class Trials:
    def __init__(self, pool: Pool, folder: Path, source: Path, *, pausing: bool) -> None:
        self._pool, self._source, self._pausing = pool, source, pausing
        self._sites = sorted([*folder.glob("week*.toml"), *folder.glob("rush*.toml")])
        self.present = WITH_PAUSES if pausing else WITHOUT_PAUSES
        self.names = [
            n for n in Weights._fields if getattr(self.present, n) != getattr(Weights(), n)
        ]

    def losses(self, rivals: Sequence[Weights], draws: Sequence[int]) -> Floats:
        """By rival, and then by park and draw."""
        runs = product(rivals, self._sites, draws)
        jobs = [(path, self._source, draw, self._pausing, one) for one, path, draw in runs]
        return np.array(self._pool.starmap(_loss, jobs, 1)).reshape(len(rivals), -1)

    def compare(self, rivals: dict[str, Weights], draws: Sequence[int]) -> None:
        print("| weights | more lateness | standard error |\n|---|---|---|")
        (present,) = self.losses([self.present], draws)
        for name, weights in rivals.items():
            changes = 100 * (self.losses([weights], draws)[0] - present)
            error = changes.std(ddof=1) / len(changes) ** 0.5
            print(f"| {name} | {changes.mean():+.1f} % | {error:.1f} % |", flush=True)

    def without(self, names: Sequence[str]) -> Weights:
        return self.present._replace(**{name: getattr(Weights(), name) for name in names})

    def fit(self, draws: Sequence[int]) -> Weights:
        """An evolution strategy, with a round for each draw. No weight changes its sign."""
        chance, logs = np.random.default_rng(0), np.zeros(len(self.names))
        for draw in draws:
            changes = _SPREAD * chance.standard_normal((_CHANGES, len(logs)))
            tried = [self._scaled(logs + change) for change in (*changes, *-changes)]
            ups, downs = self.losses(tried, [draw]).mean(axis=1).reshape(2, -1)
            logs -= _PACE * (ups - downs) @ changes / _CHANGES
        return self._scaled(logs)

    def _scaled(self, logs: Floats) -> Weights:
        values = np.exp(logs) * [getattr(self.present, name) for name in self.names]
        return Weights(**dict(zip(self.names, values.round(2).tolist(), strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("source", type=Path, help="norway_charging_reports.csv")
    parser.add_argument("--pausing", action="store_true", help="the weights for that mode")
    parser.add_argument("--rounds", type=int, default=40, help="of the fit")
    parser.add_argument("--draws", type=int, default=10, help="of each park, to judge on")
    parser.add_argument("--first", type=int, default=1000, help="the first draw's seed")
    parser.add_argument(
        "--without",
        nargs="*",
        metavar="NAME[,NAME...]",
        help="do not fit, but leave out these weights in turn, or else each",
    )
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    arguments = parser.parse_args()
    judged_on = range(arguments.first, arguments.first + arguments.draws)
    with Pool(arguments.jobs) as pool:
        trials = Trials(pool, arguments.folder, arguments.source, pausing=arguments.pausing)
        if arguments.without is None:
            fitted = trials.fit(range(judged_on.stop, judged_on.stop + arguments.rounds))
            print(fitted)
            rivals = {"fitted": fitted}
        else:
            groups = arguments.without or trials.names
            rivals = {f"without {group}": trials.without(group.split(",")) for group in groups}
        trials.compare(rivals, judged_on)


if __name__ == "__main__":
    main()
