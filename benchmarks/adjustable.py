"""The planner against equal shares and least slack, on parks of adjustable chargers.

The folder holds garage, garage-roomy and workplace, each as a site file and a log, and
garage-prices.csv. In a draw, the residents have each other's spaces, and so other lines.
"""

import argparse
import random
import time
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from edge.prices.reader import read_price_file
from edge.site.reader import read_site
from hil.logs.charging_log import read_log
from hil.referee.cost import cost_of
from hil.referee.figures import CHARGED_WITHIN_KWH
from hil.referee.flows import constant_currents
from hil.study.imperfect import Errors
from hil.study.replay import POLICY_NAMES, Variant, replay

_COLOURS = {"equal": "#9a9a9a", "llf": "#1f63b5", "plan": "#0b6e4f"}


class Case(NamedTuple):
    title: str
    park: str
    silent: float = 0.0
    prices: str | None = None


CASES = (
    Case("garage", "garage"),
    Case("garage, nobody announces", "garage", silent=1.0),
    Case("workplace", "workplace"),
    Case("roomy garage, with prices", "garage-roomy", prices="garage-prices.csv"),
)


class Score(NamedTuple):
    missing_kwh: float
    cost: float
    short: float
    pauses_a_stay: float
    changes_a_stay: float
    # Of the drivers who announce, and of those who were told that they would be in time.
    told_share: float
    kept_share: float
    cpu_s: float


def score(folder: Path, case: Case, policy: str, draw: int) -> Score:
    """Draw 0 is the log as it is."""
    site = read_site(folder / f"{case.park}.toml")
    spaces = list(site.points)
    moved = dict(zip(spaces, random.Random(draw).sample(spaces, len(spaces)), strict=True))
    stays = read_log(folder / f"{case.park}.csv", site)
    visits = [Errors(silent=case.silent).visit(stay, 0) for stay in stays]
    if draw:
        visits = [replace(visit, space=moved[visit.space]) for visit in visits]
    prices = read_price_file(folder / case.prices, site) if case.prices else []
    began_s = time.process_time()
    played = replay(Variant(site, policy), visits, 0, prices=prices)
    cpu_s = time.process_time() - began_s
    served = [result.delivery for result in played.results]
    return Score(
        played.figures.missing_kwh,
        cost_of(played.flows, prices).total if prices else 0.0,
        sum(delivery.missing_kwh > CHARGED_WITHIN_KWH for delivery in served),
        played.figures.pauses / len(served),
        fmean(max(0, len(constant_currents(delivery.flows)) - 1) for delivery in served),
        played.promises.told_in_time / max(1, played.promises.announced),
        played.promises.kept / max(1, played.promises.told_in_time),
        cpu_s,
    )


def plot(scores: dict[tuple[Case, str], Score], policies: list[str], path: Path) -> None:
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    for axes, case in zip(figure.subplots(1, len(CASES)), CASES, strict=True):
        own = [scores[case, policy] for policy in policies]
        values = [each.cost if case.prices else each.missing_kwh for each in own]
        labels = [POLICY_NAMES[policy].replace(" ", "\n") for policy in policies]
        bars = axes.bar(labels, values, color=[_COLOURS[policy] for policy in policies])
        axes.bar_label(bars, fmt="{:,.0f}")
        axes.set_title(f"{case.title}\n{'cost' if case.prices else 'missing kWh'}", fontsize=10)
        axes.set_yticks([])
        axes.margins(y=0.12)
        axes.spines[["left", "top", "right"]].set_visible(False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "adjustable"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--policies", nargs="+", choices=_COLOURS, default=["equal", "plan"])
    parser.add_argument("--draws", type=int, nargs="+", default=[0], help="0 is the log itself")
    parser.add_argument("--plot", type=Path, help="an SVG or PNG file to write")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    arguments = parser.parse_args()
    runs = [(case, policy) for case in CASES for policy in arguments.policies]
    draws = arguments.draws
    with Pool(arguments.jobs) as pool:
        each = pool.starmap(score, [(arguments.folder, *run, d) for run in runs for d in draws], 1)
    scores = {
        run: Score(*map(fmean, zip(*each[n * len(draws) : (n + 1) * len(draws)], strict=True)))
        for n, run in enumerate(runs)
    }
    headings = ["park", "policy", "missing kWh", "cost", "drivers short", "pauses", "changes"]
    headings += "told in time", "kept", "CPU"
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for (case, policy), own in scores.items():
        cost = f"{own.cost:,.0f}" if case.prices else ""
        held = f"{own.told_share:.1%} | {own.kept_share:.1%}" if own.told_share else " | "
        print(
            f"| {case.title} | `{policy}` | {own.missing_kwh:,.0f} | {cost} | {own.short:.0f} | "
            f"{own.pauses_a_stay:.2f} | {own.changes_a_stay:.1f} | {held} | {own.cpu_s:.0f} s |"
        )
    if arguments.plot:
        plot(scores, arguments.policies, arguments.plot)


if __name__ == "__main__":
    main()
