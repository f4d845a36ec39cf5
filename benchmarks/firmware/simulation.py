"""The simulator with the daemon's firmware manager in it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf

from edge.clock import Now
from edge.control.controller import Controller
from edge.control.records import FirmwareEvent, Record
from edge.control.view import Json
from edge.firmware.images import image_name
from edge.firmware.manager import Manager, NotReadYetError
from edge.firmware.order import Order
from edge.firmware.window import Window
from edge.planning.model import Policy
from edge.site.model import Site
from firmware_protocol import Image, parse_image
from hil.devices.updater import Updater
from hil.faults.fault import Fault
from hil.simulator import Simulation
from hil.visit import Visit

_LONG_STRIDE_S = 60.0


class UpdatingSimulation(Simulation):
    def __init__(
        self,
        site: Site,
        visits: Sequence[Visit],
        policy: Policy,
        *,
        framed: bool = False,
        faults: Sequence[Fault] = (),
    ) -> None:
        self.shelf: dict[str, Image] = {}
        self.audit: list[FirmwareEvent] = []
        super().__init__(site, visits, policy, framed=framed, faults=faults)
        self.updaters: dict[str, Updater] = {
            name: self.park.masters[unit.master.name].updates.updaters[unit.number]
            for name, unit in self.manager.inventory.units.items()
        }

    @property
    def progress(self) -> Json:
        progress: Json = self.manager.section()["rollout"]
        return progress

    def order(
        self,
        *images: bytes,
        window: str | None = None,
        devices: Sequence[str] = (),
        dry_run: bool = False,
    ) -> Json:
        """No key is checked here, so the devices' own check is the only one."""
        parsed = {image_name(image): image for image in map(parse_image, images)}
        self.shelf |= parsed
        order = Order([*parsed], [*devices], Window.parse(window) if window else None, dry_run)
        while True:
            try:
                if self.server_is_up:
                    return self.manager.start(order)
            except NotReadYetError:
                pass
            self.turn()

    def finish(self, within_s: float = inf) -> Json:
        """Runs until the roll-out has ended."""
        end_s = self.timeline.site_s + within_s
        while (self.manager.rollout or not self.server_is_up) and self.timeline.site_s < end_s:
            rollout = self.manager.rollout
            is_waiting = rollout and rollout.is_at_rest(self.controller, self.timeline.now())
            self.run(min(end_s, self.timeline.site_s + (_LONG_STRIDE_S if is_waiting else 1)))
        return self.progress

    def _boot_server(self) -> None:
        super()._boot_server()
        self.manager = Manager(
            self.site, self.timeline, self._access, self._record, lambda name: self.shelf[name]
        )
        self.manager.resume(self.settings)
        for name, poller in self.pollers.items():
            poller.errand = self.manager.errands[name]

    def _is_at_rest(self) -> bool:
        if not super()._is_at_rest():
            return False
        rollout = self.manager.rollout if self.server_is_up else None
        return rollout is None or rollout.is_at_rest(self.controller, self.timeline.now())

    @contextmanager
    def _access(self) -> Iterator[tuple[Controller, Now]]:
        yield self.controller, self.timeline.now()
        self.step()

    def _record(self, records: Sequence[Record]) -> None:
        for record in records if self.server_is_up else ():
            if isinstance(record, FirmwareEvent):
                self.audit.append(record)
            self.on_record(record)
