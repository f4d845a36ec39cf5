"""The fault campaign. A failing seed replays with --seed."""

import argparse
import sys
import time
from collections import Counter
from multiprocessing import Pool

from hil.campaign.cases import START_S, draw_case
from hil.campaign.trial import Trial


def _run(seed: int) -> tuple[int, list[str], list[str]]:
    case = draw_case(seed)
    try:
        failures = Trial(case, seed).failures()
    except Exception as error:  # noqa: BLE001 - a crash is a failure, and needs its seed too
        failures = [f"crash: {error!r}"]
    return seed, failures, [fault.kind for fault in case.faults]


def _replay(seed: int) -> int:
    case = draw_case(seed)
    site = case.site
    print(f"{site.cars_per_line} cars a line, gap {site.max_gap_cars}, policy {case.policy}")
    print(
        *site.buses,
        *site.switches,
        *filter(None, [site.meter]),
        *case.demands,
        *case.faults,
        sep="\n",
    )
    trial = Trial(case, seed)
    failures = trial.failures()
    for space, start_s, end_s in trial.trace():
        line = site.space_lines[space]
        print(f"{space} line {line}: {start_s - START_S:.2f} to {end_s - START_S:.2f} s")
    print(*(failures or ["passed"]), sep="\n")
    return 1 if failures else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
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
