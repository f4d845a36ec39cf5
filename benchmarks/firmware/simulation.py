"""The daemon's firmware manager, as a service of the simulator."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf

from edge.control.maintenance import Maintenance
from edge.firmware.images import image_name
from edge.firmware.manager import Manager, NotReadYetError
from edge.firmware.order import RolloutOrder
from edge.firmware.window import Window
from edge.model.clock import Now
from edge.model.json_type import Json
from edge.model.records import FirmwareEvent, Record
from firmware_protocol import Image, parse_image
from hil.devices.updater import Updater
from hil.simulation.simulator import Simulation

_LONG_STRIDE_S = 60.0


class SimulatedUpdates:
    """Attaches itself to the simulation."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._images: dict[str, Image] = {}
        self.audit: list[FirmwareEvent] = []
        simulation.attach(self)
        self.updaters: dict[str, Updater] = {
            name: self._simulation.park.masters[unit.master.name].updates.updaters[unit.number]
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
        self._images |= parsed
        order = RolloutOrder(
            [*parsed], [*devices], Window.parse(window) if window else None, dry_run
        )
        while True:
            try:
                if self._simulation.server_is_up:
                    return self.manager.start(order)
            except NotReadYetError:
                pass
            self._simulation.turn()

    def finish(self, within_s: float = inf) -> Json:
        """Runs until the roll-out has ended."""
        end_s = self._simulation.timeline.site_s + within_s
        while (
            self.manager.rollout or not self._simulation.server_is_up
        ) and self._simulation.timeline.site_s < end_s:
            is_waiting = self.manager.rollout and self.is_at_rest()
            self._simulation.run(
                min(end_s, self._simulation.timeline.site_s + (_LONG_STRIDE_S if is_waiting else 1))
            )
        return self.progress

    def start(self) -> None:
        self.manager = Manager(
            self._simulation.site,
            self._simulation.timeline,
            self._access,
            self._record,
            lambda name: self._images[name],
        )
        self.manager.resume(self._simulation.values)
        for name, poller in self._simulation.pollers.items():
            poller.background = self.manager.bus_work[name]

    def is_at_rest(self) -> bool:
        rollout = self.manager.rollout
        return rollout is None or rollout.is_at_rest(
            Maintenance(self._simulation.controller), self._simulation.timeline.now()
        )

    @contextmanager
    def _access(self) -> Iterator[tuple[Maintenance, Now]]:
        yield Maintenance(self._simulation.controller), self._simulation.timeline.now()
        self._simulation.step()

    def _record(self, records: Sequence[Record]) -> None:
        for record in records if self._simulation.server_is_up else ():
            if isinstance(record, FirmwareEvent):
                self.audit.append(record)
            self._simulation.on_record(record)
