"""Joins the manager to the daemon: its buses, its orders, its view and its disk."""

import logging
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from edge.devices.modbus.link import Link
from edge.devices.modbus.poller import Poller
from edge.errors import InputError
from edge.firmware.bus_work import BusWork
from edge.firmware.image_store import ImageStore
from edge.firmware.images import image_facts
from edge.firmware.manager import Manager, NotReadYetError
from edge.firmware.order import RolloutOrder, check_fields
from edge.firmware.report import image_line
from edge.model.alarms import AlarmKind
from edge.model.json_type import Json
from edge.model.records import FirmwareEvent
from edge.service import Hub

_log = logging.getLogger("chargepark")

_READ_WITHIN_S, _TRY_EVERY_S = 12.0, 0.2
_BROKEN = AlarmKind(
    "firmware_broken",
    "Firmware updates have stopped after an internal error. Charging goes on.",
    "Report the error, which is in the log, and reload chargepark.",
)
_Answer = TypeVar("_Answer")


class FirmwareService:
    # It works in the buses' threads.
    threads = ()

    def __init__(self, hub: Hub, pollers: Mapping[str, Poller]) -> None:
        self._hub, self._pollers = hub, pollers
        self._images = ImageStore(hub.state_dir, hub.site.firmware)
        self._manager = Manager(
            hub.site, hub.clock, hub.maintenance, hub.store.put, self._images.get
        )
        self._last_refusal = ""
        hub.view_sections["firmware"] = self._manager.section
        hub.actions |= {"firmware_start": self._start, "firmware_cancel": self._cancel}
        # Here and not in `start`, so that a device on trial is reserved before the first plan.
        self._shield(partial(self._manager.resume, hub.stored_at_start))

    def start(self) -> None:
        for name, poller in self._pollers.items():
            poller.background = _Shielded(self._manager.bus_work[name], self._shield)

    def stop(self) -> None:
        for poller in self._pollers.values():
            poller.background = None

    def take_image(self, data: bytes, channel: str) -> Json:
        """Checks and keeps it. Raises InputError with the reason for a refusal."""
        try:
            facts = image_facts(self._images.put(data, self._manager.images_in_use()))
        except InputError as error:
            refusal = f"over {channel}: {error}"
            # A script that sends the same bad image for ever must not fill the disk.
            if refusal != self._last_refusal:
                self._last_refusal = refusal
                self._audit("refused", refusal)
            raise
        self._audit("received", f"over {channel}: {image_line(facts)}")
        return facts

    def take_image_from_broker(self, data: bytes) -> str:
        return f"received {image_line(self.take_image(data, 'MQTT'))}"

    def devices(self) -> list[Json]:
        return _once_read(self._manager.devices)

    def order(self, fields: Mapping[str, object]) -> Json:
        """The plan, which has an `id` if a roll-out was started."""
        return _once_read(partial(self._manager.start, RolloutOrder.parse(fields)))

    def _start(self, fields: Mapping[str, object]) -> str:
        plan = self.order(fields)
        return f"{'updating' if 'id' in plan else 'would update'} {plan['summary']}"

    def _cancel(self, fields: Mapping[str, object]) -> str:
        check_fields(fields, "firmware_cancel", ())
        return self._manager.cancel()

    def _audit(self, event: str, detail: str) -> None:
        self._hub.store.put([FirmwareEvent(self._hub.clock.now().site_s, None, "", event, detail)])

    def _shield(self, work: Callable[[], bool | None]) -> bool:
        """No fault in an update may stop charging. A device on trial falls back by itself."""
        try:
            return bool(work())
        except Exception:  # noqa: BLE001 - it would end a bus thread, and with it the daemon
            _log.exception("Firmware updates have failed.")
            self.stop()
            with self._hub.maintenance() as (maintenance, now):
                maintenance.unreserve(self._hub.site.points)
                maintenance.alarms.set(_BROKEN, "", on=True, now_s=now.site_s)
            return False


class _Shielded:
    def __init__(self, work: BusWork, shield: Callable[[Callable[[], bool]], bool]) -> None:
        self.longest_s = work.longest_s
        self._work, self._shield = work, shield

    def run(self, link: Link) -> bool:
        return self._shield(partial(self._work.run, link))


def _once_read(ask: Callable[[], _Answer]) -> _Answer:
    deadline_s = time.monotonic() + _READ_WITHIN_S
    while True:
        try:
            return ask()
        except NotReadYetError:
            if time.monotonic() > deadline_s:
                raise
        time.sleep(_TRY_EVERY_S)
