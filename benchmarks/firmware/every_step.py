"""Repeats one roll-out on a full line, with a mishap at each of its exchanges in turn."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.firmware.lone_master import updatable_site
from benchmarks.firmware.signing import Signer
from benchmarks.firmware.trial import ALWAYS, RolloutTrial
from edge.site.firmware import FirmwareSettings
from firmware_protocol.frames import RTU
from firmware_protocol.update import COMMAND_AT
from hil.campaign.cases import START_S, Case
from hil.devices import master, slave
from hil.faults.fault import Fault
from hil.faults.script import KINDS
from hil.model.logged_stay import LoggedStay
from hil.model.visit import Visit

_CUT_S, _ONE_FRAME_S = 2.0, 0.2
MISHAPS = (
    Fault(kind="power_cut", at_s=0, for_s=_CUT_S),
    Fault(kind="master_dies", target="main:1", at_s=0, for_s=_CUT_S),
    Fault(kind="slave_reboots", target="A1", at_s=0, for_s=_CUT_S),
    Fault(kind="server_crashes", at_s=0, for_s=_CUT_S),
    Fault(kind="lost", target="main", frames="commands", at_s=0, for_s=_ONE_FRAME_S),
    Fault(kind="lost", target="main", frames="replies", at_s=0, for_s=_ONE_FRAME_S),
)


class EveryStep:
    def __init__(self, folder: Path) -> None:
        signer = Signer(folder)
        self._images = [signer.sign("2.0.0", k.HARDWARE, body_bytes=200) for k in (master, slave)]
        site = updatable_site(FirmwareSettings(keys=(signer.public,)), masters=2, spaces=2)
        masters = tuple(replace(each, line=1) for each in site.masters)
        site = replace(site, masters=masters, line_limit_a=site.least_a)
        visits = [
            Visit.as_logged(LoggedStay(space, START_S, START_S + 3600, START_S + 7200, 10))
            for space in site.points
        ]
        self._case = Case(site, visits, [], "edd")

    def sweep(self, mishap: Fault, stride: int = 1) -> Iterator[list[str]]:
        """Each run's failures, until the roll-out has no more exchanges."""
        for step in count(0, stride):
            if (failures := self._run(mishap, step)) is None:
                return
            yield [f"{mishap.kind} at step {step}: {failure}" for failure in failures]

    def _run(self, mishap: Fault, step: int) -> list[str] | None:
        trial, steps = RolloutTrial(self._case, self._images), count()

        def strike(_: int, frame: bytes) -> list[tuple[float, bytes]]:
            parsed = RTU.parse_request(frame)
            if parsed and parsed[0].write_at >= COMMAND_AT and next(steps) == step:
                undo = KINDS[mishap.kind].begin(trial.parts, mishap, Random(step))
                trial.timeline.after(mishap.for_s, undo)
            return [(0.0, frame)]

        trial.wires["main"].request_mischief.append(strike)
        failures = trial.failures(self._images, ["main:1"], ALWAYS)
        return failures if next(steps) > step else None


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    failed = 0
    with TemporaryDirectory() as folder:
        every_step = EveryStep(Path(folder))
        for mishap in MISHAPS:
            runs = list(every_step.sweep(mishap))
            failures = [failure for run in runs for failure in run]
            failed += len(failures)
            what = f"lost {mishap.frames}" if mishap.kind == "lost" else mishap.kind
            print(f"{what}: {len(runs)} steps, {len(failures)} failures", *failures, sep="\n")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
