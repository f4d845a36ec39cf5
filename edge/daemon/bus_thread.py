"""Polls one bus, so that a stalled adapter holds up no other."""

import threading
import time

from edge.daemon.hub import ControllerHub
from edge.devices.modbus.catalog import drivers_on
from edge.devices.modbus.link import PortLink
from edge.devices.modbus.poller import Poller
from edge.devices.modbus.ports import PortInUseError, make_port
from edge.errors import WorkError
from edge.site.model import Bus

_STOP_WITHIN_S = 3.0


class BusThread:
    def __init__(self, bus: Bus, hub: ControllerHub) -> None:
        self.bus = bus
        self._link = PortLink(bus, make_port(bus))
        drivers = drivers_on(bus.name, hub.site, hub.clock, hub.stored_at_start)
        self.poller = Poller(bus.name, self._link, drivers, hub, hub.clock)
        # Monotonic time of its last turn, by which a stuck thread shows.
        self.turned_s = time.monotonic()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"bus {bus.name}", daemon=True)

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def claim(self) -> None:
        try:
            self._link.open()
        except PortInUseError as error:
            raise WorkError(f"{self.bus.port}: {error}. Is chargepark running already?") from error

    def start(self) -> None:
        self._thread.start()

    def ask_to_stop(self) -> None:
        self._stopping.set()

    def stop(self) -> None:
        self.ask_to_stop()
        if self.is_alive:
            self._thread.join(_STOP_WITHIN_S)
        if not self.is_alive:
            self._link.close()

    def _run(self) -> None:
        while not self._stopping.is_set():
            rest_s = self.poller.turn()
            self.turned_s = time.monotonic()
            if rest_s > 0:
                self._stopping.wait(rest_s)
