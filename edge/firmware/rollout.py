"""Whose turn it is in a roll-out: canaries first, one trial at a time on each bus."""

from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from functools import partial

from edge.clock import Now
from edge.control.controller import Controller
from edge.firmware import checkup
from edge.firmware.fleet import block_bytes, bus_of
from edge.firmware.job import HOLDING, RESTING, Job, Stage
from edge.firmware.plan import Target
from edge.firmware.window import Window
from edge.site.model import Site
from firmware_protocol.sender import Sender

LONGEST_DAYS = 30


class Ending(StrEnum):
    DONE = auto()
    FAILED = auto()
    CANCELLED = auto()


class Rollout:
    def __init__(
        self, site: Site, targets: Sequence[Target], window: Window | None, started_s: float
    ) -> None:
        self.window, self.started_s = window, started_s
        # Set as soon as it is known, though a trial may still have to be undone.
        self.ending: Ending | None = None
        self.reason = ""
        # Told of each job that has entered another stage.
        self.on_change: Callable[[Job], None] = lambda job: None
        self._zone = site.zone
        self.jobs = [_job(target, site, number) for number, target in enumerate(targets)]
        self._lanes = {
            bus.name: [job for job in self.jobs if job.unit.master.bus == bus.name]
            for bus in site.buses
        }
        self._canaries = {job.image.hardware: job for job in self.jobs if job.is_canary}

    @property
    def is_over(self) -> bool:
        return self.ending is not None and not any(job.stage in HOLDING for job in self.jobs)

    def is_at_rest(self, controller: Controller, now: Now) -> bool:
        """Whether all that is left waits for a point to go off, or for the window."""
        return all(job.stage in RESTING for job in self.jobs) and not any(
            self._startable(lane) or self._bootable(lane, controller, now)
            for lane in self._lanes.values()
        )

    def stop(self, ending: Ending, reason: str, controller: Controller, now: Now) -> None:
        """Trials are undone. What has been sent stays in the devices, for the next roll-out."""
        if self.ending:
            return
        self.ending, self.reason = ending, reason
        for job in self.jobs:
            if job.stage in (Stage.TRIAL, Stage.CONFIRMING):
                self._move(job, Stage.REVERTING, controller, now)
            elif job.stage is Stage.SWITCHING_OFF:
                # One that was taken over from an earlier run may be on trial already.
                self._move(
                    job, Stage.REVERTING if job.is_excused else Stage.WAITING, controller, now
                )
            elif job.stage is Stage.WATCHED:
                self._move(job, Stage.UPDATED, controller, now)
            elif job.stage is Stage.SENDING:
                self._move(job, Stage.QUEUED, controller, now)

    def review(self, bus_name: str, controller: Controller, now: Now) -> None:
        lane = self._lanes[bus_name]
        for job in lane:
            if job.stage not in RESTING:
                self._move(job, job.review(controller, now), controller, now)
            if job.failure:
                self.stop(Ending.FAILED, f"{job.unit.name}: {job.failure}", controller, now)
        if all(job.stage is Stage.UPDATED for job in self.jobs):
            self.stop(Ending.DONE, "", controller, now)
        elif now.site_s - self.started_s > LONGEST_DAYS * 86400:
            reason = f"some devices were never idle and answering in {LONGEST_DAYS} days"
            self.stop(Ending.FAILED, reason, controller, now)
        if self.ending:
            return
        for job in self._startable(lane):
            self._move(job, Stage.SENDING, controller, now)
        if chosen := self._bootable(lane, controller, now):
            online = checkup.online_points(chosen.unit, controller)
            chosen.sound_points = online & ~checkup.welded_points(chosen.unit, controller)
            self._move(chosen, Stage.SWITCHING_OFF, controller, now)

    def next_sender(self, bus_name: str, now_s: float) -> tuple[Job, Sender] | None:
        """A trial comes first, since it keeps spaces off. A master on trial is left in peace."""
        lane = self._lanes[bus_name]
        holding = [job for job in lane if job.stage in HOLDING]
        away = [job.unit.master for job in holding if not job.unit.is_slave]
        for job in (*holding, *lane):
            sender = job.active_sender()
            if sender and now_s >= sender.due_s and (job in holding or job.unit.master not in away):
                return job, sender
        return None

    def _move(self, job: Job, stage: Stage, controller: Controller, now: Now) -> None:
        if stage is not job.stage:
            job.enter(stage, controller, now)
            self.on_change(job)

    def _startable(self, lane: Sequence[Job]) -> list[Job]:
        """A master feeds one slave at a time."""
        taken = {_channel(job) for job in lane if job.stage is Stage.SENDING}
        startable = []
        for job in lane:
            if job.stage is Stage.QUEUED and _channel(job) not in taken:
                canary = self._canaries[job.image.hardware]
                if job is canary or canary.stage is Stage.UPDATED:
                    taken.add(_channel(job))
                    startable.append(job)
        return startable

    def _bootable(self, lane: Sequence[Job], controller: Controller, now: Now) -> Job | None:
        if any(job.stage in HOLDING for job in lane):
            return None
        # A reboot beside a canary would pass for the canary's fault.
        watched = [job.unit.master for job in lane if job.stage is Stage.WATCHED]
        ready = [
            job
            for job in lane
            if job.stage is Stage.WAITING
            and job.unit.master not in watched
            and checkup.is_reachable(job.unit, controller)
        ]
        idle = [job for job in ready if not checkup.busy_points(job.unit, controller)]
        is_open = self.window is not None and self.window.is_open(now.site_s, self._zone)
        # A master is idle far less often than a slave, so it takes the chance first.
        candidates = idle or (ready if is_open else [])
        return min(candidates, key=lambda job: job.unit.is_slave, default=None)


def _channel(job: Job) -> tuple[int, bool]:
    return job.unit.master.address, job.unit.is_slave


def _job(target: Target, site: Site, number: int) -> Job:
    master = target.unit.master
    make_sender = partial(
        Sender,
        master.address,
        data=target.image.data,
        block_bytes=block_bytes(bus_of(master, site)),
        # Slaves share their master's store, and a late reply to one must not pass for another's.
        sequence=number * 4099,
    )
    job = Job(target.unit, target.image, make_sender)
    job.is_canary = target.is_canary
    return job
