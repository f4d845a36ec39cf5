"""One device's way through a roll-out."""

from collections.abc import Callable
from enum import StrEnum, auto

from edge.control.maintenance import Maintenance
from edge.firmware import unit_checks
from edge.firmware.units import Unit
from edge.model.clock import Now
from firmware_protocol.image import Image
from firmware_protocol.sender import Goal, Sender
from firmware_protocol.update import STORE_UNIT, State

# On trial, a device must be found well for this long in all, and that soon after its boot.
HEALTHY_FOR_S, _HEALTHY_WITHIN_S = 15.0, 60.0
# Site time, for which a canary serves cars before any other device gets its image.
WATCH_S = 120.0
# Far beyond both leases, by which any point is off.
_OFF_WITHIN_S = 120.0
_LONGEST_TICK_S = 2.0


class Stage(StrEnum):
    QUEUED = auto()
    SENDING = auto()
    # It has the image, and waits for its points to be idle.
    WAITING = auto()
    SWITCHING_OFF = auto()
    TRIAL = auto()
    CONFIRMING = auto()
    REVERTING = auto()
    WATCHED = auto()
    UPDATED = auto()
    FAILED = auto()


# The device may reboot at any moment, so its spaces are kept off.
HOLDING = frozenset({Stage.SWITCHING_OFF, Stage.TRIAL, Stage.CONFIRMING, Stage.REVERTING})
# Nothing happens in these until the roll-out says so.
RESTING = frozenset({Stage.QUEUED, Stage.WAITING, Stage.UPDATED, Stage.FAILED})
_GOALS = {
    Stage.SENDING: Goal.STAGED,
    Stage.TRIAL: Goal.ON_TRIAL,
    Stage.CONFIRMING: Goal.CONFIRMED,
    Stage.REVERTING: Goal.SETTLED,
    Stage.WATCHED: Goal.CONFIRMED,
}


class DeviceUpdate:
    def __init__(self, unit: Unit, image: Image, make_sender: Callable[[int], Sender]) -> None:
        self.unit, self.image = unit, image
        self.stage = Stage.QUEUED
        self.is_canary = False
        self.failure = ""
        # The points that were online and not welded before the reboot.
        self.sound_points = 0
        # The server was away during its trial, so a fall-back says nothing against the image.
        self.is_excused = False
        self.sender = make_sender(unit.number)
        self._feeder = make_sender(STORE_UNIT) if unit.is_slave else None
        self._since = Now(0.0, 0.0)
        self._reviewed_s = self._healthy_s = 0.0
        self._ill_since_s: float | None = None
        self._watched_boots: int | None = None
        self._has_looked_again = False

    @property
    def sent_share(self) -> float:
        """Of the image, in the device's flash or on the way there in its master's."""
        if self.stage is not Stage.SENDING:
            return float(self.stage is not Stage.QUEUED)
        statuses = [sender.own_status for sender in (self._feeder, self.sender) if sender]
        sent_bytes = sum(status.received_bytes for status in statuses if status)
        return min(1.0, sent_bytes / len(statuses) / len(self.image.data))

    def active_sender(self) -> Sender | None:
        """The one that needs the bus."""
        if self.stage not in _GOALS:
            return None
        if self.stage is Stage.SENDING and self._feeder and not self._feeder.has_arrived:
            return self._feeder
        return None if self.sender.has_arrived else self.sender

    def enter(self, stage: Stage, maintenance: Maintenance, now: Now) -> None:
        if (stage in HOLDING) != (self.stage in HOLDING):
            (maintenance.reserve if stage in HOLDING else maintenance.unreserve)(self.unit.spaces)
        self.stage, self._since, self._reviewed_s = stage, now, now.mono_s
        self._healthy_s, self._ill_since_s = 0.0, None
        if stage in _GOALS:
            self.sender.aim(_GOALS[stage])
        if stage is Stage.SENDING and self._feeder:
            self._feeder.aim(Goal.STAGED)

    def review(self, maintenance: Maintenance, now: Now) -> Stage:
        """The stage that it should now be in."""
        if self.stage is Stage.SWITCHING_OFF:
            return self._review_switching_off(maintenance, now)
        if self.stage is Stage.TRIAL and self._acts_unasked(maintenance):
            return Stage.REVERTING
        if sender := self.active_sender():
            return self._give_up(sender.failure) if sender.failure else self.stage
        if self.stage is Stage.WATCHED:
            return self._review_watch(maintenance, now)
        if self.sender.is_confirmed:
            return Stage.WATCHED if self.is_canary else Stage.UPDATED
        if self.stage is Stage.SENDING:
            status = self.sender.status
            self.is_excused = status is not None and status.state != State.READY
            return Stage.WAITING
        if self.stage is Stage.TRIAL:
            return self._review_trial(maintenance, now)
        return Stage.FAILED if self.failure else Stage.QUEUED

    def _give_up(self, reason: str) -> Stage:
        if self.is_excused and self.stage in (Stage.TRIAL, Stage.CONFIRMING):
            self.is_excused = False
            return Stage.QUEUED
        self.failure = self.failure or reason
        return Stage.FAILED

    def _review_switching_off(self, maintenance: Maintenance, now: Now) -> Stage:
        is_unread = maintenance.device(self.unit.master.name).is_unread
        if not (is_unread or unit_checks.busy_points(self.unit, maintenance)):
            return Stage.TRIAL
        if now.mono_s - self._since.mono_s > _OFF_WITHIN_S:
            return self._give_up("its points did not go off")
        return self.stage

    def _acts_unasked(self, maintenance: Maintenance) -> bool:
        if unit_checks.acts_unasked(self.unit, self.sound_points, maintenance):
            self.failure = "it switched a point on unasked"
        return bool(self.failure)

    def _review_trial(self, maintenance: Maintenance, now: Now) -> Stage:
        tick_s, self._reviewed_s = now.mono_s - self._reviewed_s, now.mono_s
        ailment = unit_checks.ailment(self.unit, self.sound_points, maintenance)
        status = self.sender.status
        if status and status.version != self.image.version:
            self.failure = f"on trial it reports version {status.version}"
        elif not ailment:
            self._healthy_s += min(tick_s, _LONGEST_TICK_S)
        elif now.mono_s - self._since.mono_s > _HEALTHY_WITHIN_S:
            self.failure = f"on trial {ailment}"
        if self.failure:
            return Stage.REVERTING
        return Stage.CONFIRMING if self._healthy_s >= HEALTHY_FOR_S else self.stage

    def _review_watch(self, maintenance: Maintenance, now: Now) -> Stage:
        boots = self.sender.status.boots if self.sender.status else None
        self._watched_boots = boots if self._watched_boots is None else self._watched_boots
        ailment = unit_checks.ailment(self.unit, self.sound_points, maintenance)
        self._ill_since_s = (self._ill_since_s or now.mono_s) if ailment else None
        if boots != self._watched_boots:
            self.failure = "it rebooted by itself"
        elif self._ill_since_s and now.mono_s - self._ill_since_s > _HEALTHY_WITHIN_S:
            self.failure = ailment
        if self._acts_unasked(maintenance):
            self.failure += ", after it had passed its trial. It keeps the new image"
            return Stage.FAILED
        if not ailment and abs(now.site_s - self._since.site_s) >= WATCH_S:
            if self._has_looked_again:
                return Stage.UPDATED
            self._has_looked_again = True
            self.sender.aim(Goal.CONFIRMED)
        return self.stage
