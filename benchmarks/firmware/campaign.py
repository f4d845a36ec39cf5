"""Roll-outs in tiny parks, under seeded faults. A failing seed replays with --first N --runs 1."""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace
from math import inf
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.firmware.signing import Signer
from benchmarks.firmware.trial import ALWAYS, RolloutTrial
from edge.site.firmware import FirmwareSettings
from hil.campaign.cases import START_S, Case
from hil.campaign.sites import masters_site
from hil.campaign.visits import draw_visits
from hil.devices import master, slave
from hil.devices.updater import Quirk
from hil.faults.fault import Fault
from hil.faults.random_faults import draw_faults

_ORDER_WITHIN_S, _FAULTS_WITHIN_S = 3.0, 20.0
_BAD_IMAGE_SHARE, _LONG_FAULT_SHARE = 0.1, 0.25


class Campaign:
    def __init__(self, folder: Path) -> None:
        signer = Signer(folder)
        self._settings = FirmwareSettings(keys=(signer.public,))
        self._images = {
            quirk: [signer.sign("2.0.0", kind.HARDWARE, quirk=quirk) for kind in (master, slave)]
            for quirk in ("", Quirk.HANG, Quirk.DEAF)
        }
        self.endings: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()

    def failures(self, seed: int) -> list[str]:
        """Empty if every promise was kept."""
        random = Random(f"firmware {seed}")
        case = self._draw_case(random)
        self.faults.update(fault.kind for fault in case.faults)
        quirk = random.choice([*self._images][1:]) if random.random() < _BAD_IMAGE_SHARE else ""
        chosen = [each.name for each in case.site.masters[: random.choice((1, 1, 1, 2))]]
        trial = RolloutTrial(case, self._images[""])
        failures = trial.failures(self._images[quirk], chosen, random.choice((None, ALWAYS)))
        self.endings[f"{trial.ending} with a {'bad' if quirk else 'good'} image"] += 1
        return failures

    def _draw_case(self, random: Random) -> Case:
        site = masters_site(random)
        first, second = site.masters[:2]
        # Half of the parks have a slot to hand over between two masters on one line.
        masters = first, replace(second, line=random.choice((first.line, second.line)))
        site = replace(site, masters=masters, firmware=self._settings)
        visits = draw_visits(site, random, START_S, [(START_S, START_S + 40)], odd_share=0)
        faults = draw_faults(site, random, random.randint(1, 4), _FAULTS_WITHIN_S)
        at_s = random.uniform(0, _FAULTS_WITHIN_S)
        if random.random() < 0.5:
            faults.append(Fault(kind="power_cut", at_s=at_s, for_s=random.uniform(0.1, 5)))
        else:
            bus, share = site.masters[0].bus, random.uniform(0.05, 0.5)
            faults.append(Fault(kind="lost", target=bus, at_s=at_s / 4, for_s=20, share=share))
        # Time costs polls, so only some runs have faults that outlast a lease.
        longest_s = inf if random.random() < _LONG_FAULT_SHARE else _FAULTS_WITHIN_S
        faults = [
            replace(fault, at_s=fault.at_s + _ORDER_WITHIN_S, for_s=min(fault.for_s, longest_s))
            for fault in faults
        ]
        return Case(site, visits, faults, "edd")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments, failed = parser.parse_args(), 0
    with TemporaryDirectory() as folder:
        campaign = Campaign(Path(folder))
        for seed in range(arguments.first, arguments.first + arguments.runs):
            try:
                failures = campaign.failures(seed)
            except Exception as error:  # noqa: BLE001 - a crash is a failure, and needs its seed
                failures = [f"crash: {error!r}"]
            if failures:
                failed += 1
                print(f"seed {seed}: {'; '.join(failures[:3])}", flush=True)
    faults = campaign.faults
    print(
        f"{arguments.runs} runs, {failed} failed, {time.process_time():.0f} s of CPU\n"
        f"{faults.total()} faults of {len(faults)} kinds, {faults['power_cut']} of them power cuts"
    )
    for ending, count in campaign.endings.most_common():
        print(f"{count} roll-outs {ending}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
