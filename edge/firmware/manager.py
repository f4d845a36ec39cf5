"""Keeps the inventory and runs one roll-out at a time, in the turns that the polls leave.

It has no thread and does no I/O but through a Link, so the daemon and the simulator run this same
code. The controller's lock guards its state too.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from edge.control.maintenance import Maintenance
from edge.errors import InputError, WorkError
from edge.firmware import report
from edge.firmware.bus_work import LOOK_EVERY_S, Access, BusWork, Exchange
from edge.firmware.device_update import DeviceUpdate, Stage
from edge.firmware.images import image_facts
from edge.firmware.inventory import Inventory
from edge.firmware.order import RolloutOrder
from edge.firmware.rollout import Ending, Rollout
from edge.firmware.rollout_plan import make_plan
from edge.firmware.saving import restored, saved
from edge.model.alarms import AlarmKind
from edge.model.clock import Clock, Now
from edge.model.json_type import Json
from edge.model.records import FirmwareEvent, Record, StoredValue
from edge.site.model import Site
from edge.text import counted
from firmware_protocol.image import Image
from firmware_protocol.modbus import Reply
from firmware_protocol.sender import Sender

SETTING = "firmware_rollout"
_LOOK_EVERY_BUSY_S = 0.2
_AUDITED = (Stage.WAITING, Stage.TRIAL, Stage.REVERTING, Stage.WATCHED, Stage.UPDATED, Stage.FAILED)
# A restart treats the stages in between like these, so they are spared the SD card.
_SAVED = (Stage.QUEUED, Stage.SWITCHING_OFF, Stage.WATCHED, Stage.UPDATED, Stage.FAILED)
_FAILED = AlarmKind(
    "firmware_failed",
    "The firmware roll-out has stopped at {detail}.",
    "Mend the cause and start it again. Or end this alarm, on the Firmware tab or with "
    "`chargepark firmware cancel`.",
)


class NotReadYetError(WorkError):
    def __init__(self) -> None:
        super().__init__("the devices' versions are still being read; try again in a moment")


class Manager:
    def __init__(
        self,
        site: Site,
        clock: Clock,
        access: Access,
        record: Callable[[Sequence[Record]], None],
        load_image: Callable[[str], Image],
    ) -> None:
        """`load_image` gives a verified image by its name, or raises InputError."""
        self._clock, self._access = clock, access
        self.inventory = Inventory(site)
        self.rollout: Rollout | None = None
        self._site, self._record, self._load_image = site, record, load_image
        self._reviewed_s = clock.now().mono_s
        self.bus_work = {
            bus.name: BusWork(bus, clock, access, partial(self.next_exchange, bus.name))
            for bus in site.buses
        }
        self._images: list[Json] = []
        # The progress of the last roll-out, as it was when that ended.
        self._last: Json | None = None

    def resume(self, settings: Mapping[str, Any]) -> None:
        """Takes over from the daemon's last run. To be called before the first plan is made."""
        state = settings.get(SETTING)
        if state is None:
            return
        self._last, self._images = state["progress"], state["progress"]["images"]
        try:
            names = [facts["sha256"] for facts in self._images] if state.get("rollout") else []
            images = {image.hardware: image for image in map(self._load_image, names)}
        except InputError as error:
            ended = {"state": Ending.FAILED, "reason": f"a restart: {error}", "doing": None}
            with self._access() as (maintenance, now):
                self._end(state["progress"] | ended, maintenance, now)
            return
        with self._access() as (maintenance, now):
            if images:
                units = self.inventory.units
                self._adopt(restored(state["rollout"], images.__getitem__, units, maintenance, now))
                self._save(self._event("", "resumed", "the daemon has restarted"))
            elif state.get("alarm"):
                self._set_alarm(state["progress"]["reason"], maintenance, now)

    def start(self, order: RolloutOrder) -> Json:
        """Returns the plan. Raises InputError to refuse, or NotReadYetError."""
        images = [self._load_image(name) for name in order.images]
        with self._access() as (maintenance, now):
            if self.rollout and not order.dry_run:
                raise InputError("a roll-out is running already; wait for it, or cancel it")
            self._need_inventory(maintenance, now)
            plan = make_plan(images, order.devices, self.inventory, maintenance)
        planned = report.plan_report(plan, order.window, self._site)
        if order.dry_run or not plan.targets:
            return planned
        rollout = Rollout(self._site, plan.targets, order.window, now.site_s)
        facts = [image_facts(image) for image in images]
        with self._access() as (maintenance, now):
            if self.rollout:
                raise InputError("another roll-out has just been started")
            self._images = facts
            self._adopt(rollout)
            self._set_alarm("", maintenance, now)
            self._save(
                self._event("", "started", planned["summary"]),
                *(self._event("", "image", report.image_line(each)) for each in facts),
                *(self._event(name, "skipped", why) for name, why in plan.skipped.items()),
            )
        return planned | {"id": report.rollout_id(rollout)}

    def cancel(self) -> str:
        with self._access() as (maintenance, now):
            if rollout := self.rollout:
                rollout.stop(Ending.CANCELLED, "", maintenance, now)
                self._save(self._event("", "cancelling", "by order"))
                self._end_if_over(maintenance, now)
                undoing = (
                    "; a device on trial is going back to its old image" if self.rollout else ""
                )
                return f"the roll-out is cancelled{undoing}"
            if (_FAILED.name, "") not in maintenance.alarms.active:
                raise InputError("no roll-out is running")
            self._set_alarm("", maintenance, now)
            self._record([StoredValue(SETTING, {"progress": self._last})])
            return "the failed roll-out's alarm is cleared"

    def section(self) -> Json:
        """Its part of the view."""
        with self._access():
            return {"versions": report.versions(self.inventory), "rollout": self._progress()}

    def devices(self) -> list[Json]:
        """Raises NotReadYetError."""
        with self._access() as (maintenance, now):
            self._need_inventory(maintenance, now)
            stages = (
                {update.unit.name: update.stage for update in self.rollout.updates}
                if self.rollout
                else {}
            )
            return [
                report.device_row(unit, self.inventory) | {"stage": stages.get(name)}
                for name, unit in self.inventory.units.items()
            ]

    def images_in_use(self) -> list[str]:
        return [facts["sha256"] for facts in self._images] if self.rollout else []

    def next_exchange(self, bus_name: str, maintenance: Maintenance, now: Now) -> Exchange | float:
        """The next exchange on this bus, or how long until there may be one."""
        if now.mono_s - self._reviewed_s >= LOOK_EVERY_S:
            self._reviewed_s = now.mono_s
            self.inventory.review(maintenance, now.mono_s)
        if self.rollout:
            ending = self.rollout.ending
            self.rollout.review(bus_name, maintenance, now)
            if self.rollout.ending != ending:
                self._save()
            self._end_if_over(maintenance, now)
        if exchange := self.inventory.next_exchange(bus_name):
            return exchange
        if self.rollout and (turn := self.rollout.next_sender(bus_name, now.mono_s)):
            update, sender = turn
            polled = maintenance.device(update.unit.master.name).report
            request = sender.request(polled.serial if polled else 0)
            return Exchange(
                request, sender.is_fresh, partial(self._hear, update, sender, update.stage)
            )
        return _LOOK_EVERY_BUSY_S if self.rollout else LOOK_EVERY_S

    def _hear(
        self, update: DeviceUpdate, sender: Sender, stage: Stage, reply: Reply | None, now_s: float
    ) -> None:
        # Another thread may have stopped the roll-out while the request was on the wire.
        if update.stage is stage:
            sender.hear(reply, now_s)
            if sender is update.sender and sender.status:
                self.inventory.note(update.unit, sender.status)

    def _need_inventory(self, maintenance: Maintenance, now: Now) -> None:
        self.inventory.review(maintenance, now.mono_s)
        if not self.inventory.is_current(maintenance):
            self._wake()
            raise NotReadYetError

    def _wake(self) -> None:
        for work in self.bus_work.values():
            work.wake()

    def _adopt(self, rollout: Rollout) -> None:
        self.rollout, rollout.on_change = rollout, self._note_stage
        self._wake()

    def _note_stage(self, update: DeviceUpdate) -> None:
        detail = update.failure or str(update.image.version)
        events = (
            [self._event(update.unit.name, update.stage, detail)]
            if update.stage in _AUDITED
            else []
        )
        if update.stage in _SAVED:
            self._save(*events)
        elif events:
            self._record(events)

    def _progress(self) -> Json | None:
        rollout = self.rollout
        return report.progress(rollout, self._images, self._site) if rollout else self._last

    def _event(self, device: str, event: str, detail: str) -> FirmwareEvent:
        rollout_id = report.rollout_id(self.rollout) if self.rollout else None
        return FirmwareEvent(self._clock.now().site_s, rollout_id, device, event, detail)

    def _save(self, *events: FirmwareEvent) -> None:
        if self.rollout:
            state = {"progress": self._progress(), "rollout": saved(self.rollout)}
            self._record([StoredValue(SETTING, state), *events])

    def _end_if_over(self, maintenance: Maintenance, now: Now) -> None:
        if self.rollout and self.rollout.is_over:
            self._end(report.progress(self.rollout, self._images, self._site), maintenance, now)

    def _end(self, last: Json, maintenance: Maintenance, now: Now) -> None:
        self.rollout, self._last = None, last
        self._set_alarm(last["reason"] or "", maintenance, now)
        detail = f"{last['updated']} of {counted(last['devices'], 'device')} updated"
        detail += f"; stopped at {last['reason']}" if last["reason"] else ""
        self._record(
            [
                StoredValue(SETTING, {"progress": last, "alarm": bool(last["reason"])}),
                FirmwareEvent(now.site_s, last["id"], "", last["state"], detail),
            ]
        )

    def _set_alarm(self, reason: str, maintenance: Maintenance, now: Now) -> None:
        maintenance.alarms.set(_FAILED, "", on=bool(reason), now_s=now.site_s, detail=reason)
