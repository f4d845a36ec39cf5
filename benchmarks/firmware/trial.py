"""One roll-out under faults, judged by the devices' flash and the referee's trace."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from unittest.mock import patch

from benchmarks.firmware.simulation import SimulatedUpdates
from edge.firmware import device_update
from edge.planning.policies import make_policy
from firmware_protocol.sender import TRIAL_S
from firmware_protocol.update import State
from hil.campaign.cases import START_S, Case
from hil.campaign.evidence import Evidence
from hil.campaign.judge import broken_promises
from hil.devices.updater import BOOT_S, FACTORY_IMAGE
from hil.faults.fault import Fault
from hil.simulation.simulator import Simulation

ALWAYS = "00:00-24:00"
# So that a whole roll-out fits into the minute in which the cars and the faults come.
_SHORT_CHECK_S = 3.0
_ENDS_WITHIN_S = 3600.0
_RECOVERY_S, _CLASH_RECOVERY_S = 7.0, 50.0


class RolloutTrial(Simulation):
    def __init__(self, case: Case, good: Sequence[bytes]) -> None:
        """`good` is a sound image for masters, and one for slaves."""
        policy = make_policy("edd", case.site.planner)
        super().__init__(case.site, case.visits, policy, framed=True, faults=case.faults)
        self.updates = SimulatedUpdates(self)
        self.ending = ""
        self._case, self._good = case, good
        self._cut_offs: list[str] = []
        # A point cannot be reached while its device reboots, be that by a fault or for an update.
        self._reboots: list[Fault] = []
        for name, updater in self.updates.updaters.items():
            updater.power_off = partial(self._note_reboot, name, updater.power_off)

    def failures(
        self, images: Sequence[bytes], masters: Sequence[str], window: str | None
    ) -> list[str]:
        """Empty if every promise was kept."""
        with patch.multiple(device_update, HEALTHY_FOR_S=_SHORT_CHECK_S, WATCH_S=_SHORT_CHECK_S):
            failures = [*self._roll_out(images, masters, window), *self._catch_up(masters)]
        case = replace(self._case, faults=[*self._case.faults, *self._reboots])
        evidence = Evidence(case, self.flows(), self.park.referee.plug_ins)
        return [*failures, *self._cut_offs, *broken_promises(evidence)]

    def _roll_out(
        self, images: Sequence[bytes], masters: Sequence[str], window: str | None
    ) -> Iterator[str]:
        self.updates.order(*images, devices=masters, window=window)
        self.ending = self.updates.finish(_ENDS_WITHIN_S)["state"]
        self.run(START_S + max((fault.end_s for fault in self._case.faults), default=0) + 1)
        states = {updater.receiver.journal.state for updater in self.updates.updaters.values()}
        if states & {State.BOOTING, State.TRIAL}:
            self.run_for(TRIAL_S + 5)
        if self.updates.manager.rollout or self.controller.reserved:
            yield "the roll-out did not end, or keeps spaces off"
        for name, updater in self.updates.updaters.items():
            if updater.running_image not in (FACTORY_IMAGE, self._good["/" in name]):
                yield f"{name} runs neither its old image nor a good new one"

    def _catch_up(self, masters: Sequence[str]) -> Iterator[str]:
        """No device is the worse for it: once the faults are over, each takes the good image."""
        if self.ending != "done":
            has_clashed = any(fault.kind == "same_address" for fault in self._case.faults)
            self.run_for(_CLASH_RECOVERY_S if has_clashed else _RECOVERY_S)
            self.updates.order(*self._good, devices=masters, window=ALWAYS)
            self.updates.finish(_ENDS_WITHIN_S)
        for name, updater in self.updates.updaters.items():
            is_chosen = name.partition("/")[0] in masters
            if is_chosen and updater.running_image != self._good["/" in name]:
                yield f"{name} was not updated in the end: {self.updates.progress['reason']}"

    def _note_reboot(self, name: str, power_off: Callable[[], None]) -> None:
        spaces, at_s = (
            self.updates.manager.inventory.units[name].spaces,
            self.timeline.site_s - START_S,
        )
        kind, target = ("slave_dies", spaces[0]) if "/" in name else ("master_dies", name)
        self._reboots.append(Fault(kind=kind, target=target, at_s=at_s, for_s=BOOT_S))
        outlets = (self.park.outlets[space] for space in spaces)
        if any(outlet.flowing and outlet.driven for outlet in outlets):
            self._cut_offs.append(f"{name} rebooted under load at {at_s:.2f} s")
        power_off()
