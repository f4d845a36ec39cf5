"""The fault campaign. A failing seed replays with --seed."""

import argparse
import sys
import time
from collections import Counter
from multiprocessing import Pool

from hil.campaign.cases import START_S, draw_case
from hil.campaign.chargers import FIRST_SEED
from hil.campaign.trial import Trial
from hil.devices.charger.quirks import Quirks


def _run(seed: int) -> tuple[int, list[str], list[str]]:
    case = draw_case(seed)
    try:
        failures = Trial(case, seed).failures()
    except Exception as error:  # noqa: BLE001 - a crash is a failure, and needs its seed too
        failures = [f"crash: {error!r}"]
    return seed, failures, [fault.kind for fault in case.faults]


def _span(from_s: float, until_s: float) -> str:
    return f"{from_s - START_S:.2f} to {until_s - START_S:.2f} s"


def _replay(seed: int) -> int:
    case = draw_case(seed)
    site = case.site
    print(
        f"{site.line_limit_a:g} A a line, imbalance {site.imbalance_limit_a:g} A, lines counted as "
        f"{site.count_lines}, policy {case.policy}, pausing {site.planner.pausing}"
    )
    print(*site.buses, *site.circuits, *site.switches, *filter(None, [site.meter]), sep="\n")
    for name, lowering in (("order", case.order), ("timetable", case.period)):
        if lowering:
            print(f"{name}: {lowering.limit_a:g} A, {_span(lowering.from_s, lowering.until_s)}")
    for demand in case.demands:
        print(f"building: {demand.currents_a} A from {demand.time_s - START_S:.2f} s")
    for name, quirks in case.quirks.items():
        print(f"{name}: {', '.join(k for k, v in vars(quirks).items() if v != getattr(Quirks, k))}")
    print(*case.faults, sep="\n")
    trial = Trial(case, seed)
    failures = trial.failures()
    for flow in trial.flows():
        currents = ", ".join(f"{current_a:g}" for current_a in flow.currents_a)
        print(f"{flow.space}: {currents} of {flow.offer_a:g} A, {_span(flow.start_s, flow.end_s)}")
    print(*(failures or ["passed"]), sep="\n")
    return 1 if failures else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument(
        "--first",
        type=int,
        default=0,
        help=f"the first seed; from {FIRST_SEED} on, sites have chargers",
    )
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    parser.add_argument("--seed", type=int, help="replay one seed, and show what happened")
    arguments = parser.parse_args()
    if arguments.seed is not None:
        return _replay(arguments.seed)
    started_s, failed = time.monotonic(), 0
    kinds: Counter[str] = Counter()
    with Pool(arguments.jobs) as pool:
        seeds = range(arguments.first, arguments.first + arguments.runs)
        for seed, failures, used in pool.imap_unordered(_run, seeds, chunksize=10):
            kinds.update(used)
            if failures:
                failed += 1
                print(f"seed {seed}: {'; '.join(failures[:3])}", flush=True)
    print(
        f"{arguments.runs} runs, {failed} failed, {kinds.total()} faults of {len(kinds)} kinds, "
        f"{time.monotonic() - started_s:.0f} s"
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
