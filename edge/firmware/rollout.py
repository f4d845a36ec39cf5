"""Whose turn it is in a roll-out: canaries first, one trial at a time on each bus."""

from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from functools import partial

from edge.control.maintenance import Maintenance
from edge.firmware import unit_checks
from edge.firmware.device_update import HOLDING, RESTING, DeviceUpdate, Stage
from edge.firmware.rollout_plan import UpdateTarget
from edge.firmware.units import block_bytes, bus_of
from edge.firmware.window import Window
from edge.model.clock import Now
from edge.site.model import Site
from firmware_protocol.sender import Sender

LONGEST_DAYS = 30


class Ending(StrEnum):
    DONE = auto()
    FAILED = auto()
    CANCELLED = auto()


class Rollout:
    def __init__(
        self, site: Site, targets: Sequence[UpdateTarget], window: Window | None, started_s: float
    ) -> None:
        self.window, self.started_s = window, started_s
        # Set as soon as it is known, though a trial may still have to be undone.
        self.ending: Ending | None = None
        self.reason = ""
        # Told of each update that has entered another stage.
        self.on_change: Callable[[DeviceUpdate], None] = lambda update: None
        self._zone = site.zone
        self.updates = [_update_for(target, site, number) for number, target in enumerate(targets)]
        self._lanes = {
            bus.name: [update for update in self.updates if update.unit.master.bus == bus.name]
            for bus in site.buses
        }
        self._canaries = {
            update.image.hardware: update for update in self.updates if update.is_canary
        }

    @property
    def is_over(self) -> bool:
        return self.ending is not None and not any(
            update.stage in HOLDING for update in self.updates
        )

    def is_at_rest(self, maintenance: Maintenance, now: Now) -> bool:
        """Whether all that is left waits for a point to go off, or for the window."""
        return all(update.stage in RESTING for update in self.updates) and not any(
            self._startable(lane) or self._bootable(lane, maintenance, now)
            for lane in self._lanes.values()
        )

    def stop(self, ending: Ending, reason: str, maintenance: Maintenance, now: Now) -> None:
        """Trials are undone. What has been sent stays in the devices, for the next roll-out."""
        if self.ending:
            return
        self.ending, self.reason = ending, reason
        for update in self.updates:
            if update.stage in (Stage.TRIAL, Stage.CONFIRMING):
                self._move(update, Stage.REVERTING, maintenance, now)
            elif update.stage is Stage.SWITCHING_OFF:
                # One that was taken over from an earlier run may be on trial already.
                self._move(
                    update,
                    Stage.REVERTING if update.is_excused else Stage.WAITING,
                    maintenance,
                    now,
                )
            elif update.stage is Stage.WATCHED:
                self._move(update, Stage.UPDATED, maintenance, now)
            elif update.stage is Stage.SENDING:
                self._move(update, Stage.QUEUED, maintenance, now)

    def review(self, bus_name: str, maintenance: Maintenance, now: Now) -> None:
        lane = self._lanes[bus_name]
        for update in lane:
            if update.stage not in RESTING:
                self._move(update, update.review(maintenance, now), maintenance, now)
            if update.failure:
                self.stop(Ending.FAILED, f"{update.unit.name}: {update.failure}", maintenance, now)
        if all(update.stage is Stage.UPDATED for update in self.updates):
            self.stop(Ending.DONE, "", maintenance, now)
        elif now.site_s - self.started_s > LONGEST_DAYS * 86400:
            reason = f"some devices were never idle and answering in {LONGEST_DAYS} days"
            self.stop(Ending.FAILED, reason, maintenance, now)
        if self.ending:
            return
        for update in self._startable(lane):
            self._move(update, Stage.SENDING, maintenance, now)
        if chosen := self._bootable(lane, maintenance, now):
            online = unit_checks.online_points(chosen.unit, maintenance)
            chosen.sound_points = online & ~unit_checks.welded_points(chosen.unit, maintenance)
            self._move(chosen, Stage.SWITCHING_OFF, maintenance, now)

    def next_sender(self, bus_name: str, now_s: float) -> tuple[DeviceUpdate, Sender] | None:
        """A trial comes first, since it keeps spaces off. A master on trial is left in peace."""
        lane = self._lanes[bus_name]
        holding = [update for update in lane if update.stage in HOLDING]
        away = [update.unit.master for update in holding if not update.unit.is_slave]
        for update in (*holding, *lane):
            sender = update.active_sender()
            if (
                sender
                and now_s >= sender.due_s
                and (update in holding or update.unit.master not in away)
            ):
                return update, sender
        return None

    def _move(self, update: DeviceUpdate, stage: Stage, maintenance: Maintenance, now: Now) -> None:
        if stage is not update.stage:
            update.enter(stage, maintenance, now)
            self.on_change(update)

    def _startable(self, lane: Sequence[DeviceUpdate]) -> list[DeviceUpdate]:
        """A master feeds one slave at a time."""
        taken = {_channel(update) for update in lane if update.stage is Stage.SENDING}
        startable = []
        for update in lane:
            if update.stage is Stage.QUEUED and _channel(update) not in taken:
                canary = self._canaries[update.image.hardware]
                if update is canary or canary.stage is Stage.UPDATED:
                    taken.add(_channel(update))
                    startable.append(update)
        return startable

    def _bootable(
        self, lane: Sequence[DeviceUpdate], maintenance: Maintenance, now: Now
    ) -> DeviceUpdate | None:
        if any(update.stage in HOLDING for update in lane):
            return None
        # A reboot beside a canary would pass for the canary's fault.
        watched = [update.unit.master for update in lane if update.stage is Stage.WATCHED]
        ready = [
            update
            for update in lane
            if update.stage is Stage.WAITING
            and update.unit.master not in watched
            and unit_checks.is_reachable(update.unit, maintenance)
        ]
        idle = [
            update for update in ready if not unit_checks.points_in_use(update.unit, maintenance)
        ]
        is_open = self.window is not None and self.window.is_open(now.site_s, self._zone)
        # A master is idle far less often than a slave, so it takes the chance first.
        candidates = idle or (ready if is_open else [])
        return min(candidates, key=lambda update: update.unit.is_slave, default=None)


def _channel(update: DeviceUpdate) -> tuple[int, bool]:
    return update.unit.master.address, update.unit.is_slave


def _update_for(target: UpdateTarget, site: Site, number: int) -> DeviceUpdate:
    master = target.unit.master
    make_sender = partial(
        Sender,
        master.address,
        data=target.image.data,
        block_bytes=block_bytes(bus_of(master, site)),
        # Slaves share their master's store, and a late reply to one must not pass for another's.
        sequence=number * 4099,
    )
    update = DeviceUpdate(target.unit, target.image, make_sender)
    update.is_canary = target.is_canary
    return update
