"""Polls one bus, so that a stalled adapter holds up no other."""

import threading

from edge.daemon.hub import ControllerHub
from edge.devices.modbus.catalog import drivers_on
from edge.devices.modbus.gateway_link import link_to
from edge.devices.modbus.poller import Poller
from edge.devices.modbus.ports import PortInUseError, make_port
from edge.errors import WorkError
from edge.site.model import Bus
from edge.threads import WatchedThread

# Longer than any time-out.
_STOP_WITHIN_S = 5.0
# Longer than any turn, with its time-outs and a reconnection.
_STUCK_AFTER_S = 15.0


class BusThread:
    def __init__(self, bus: Bus, hub: ControllerHub) -> None:
        self.bus = bus
        self._link = link_to(bus, make_port(bus))
        drivers = drivers_on(bus.name, hub.site, hub.clock, hub.stored_at_start)
        self.poller = Poller(bus.name, self._link, drivers, hub, hub.clock)
        self._stopping = threading.Event()
        self.thread = WatchedThread(
            f"bus {bus.name}",
            self._run,
            stuck_after_s=_STUCK_AFTER_S,
            grace_s=0.0,
            is_vital=True,
            # After a turn that broke off, neither the drivers nor the ledger can be trusted.
            may_restart=False,
        )

    def claim(self) -> None:
        try:
            self._link.open()
        except PortInUseError as error:
            raise WorkError(f"{self.bus.port}: {error}. Is chargepark running already?") from error

    def start(self) -> None:
        self.thread.start()

    def ask_to_stop(self) -> None:
        self._stopping.set()

    def stop(self) -> None:
        self.ask_to_stop()
        self.thread.join(_STOP_WITHIN_S)
        if not self.thread.is_alive:
            self._link.close()

    def _run(self) -> None:
        while not self._stopping.is_set():
            rest_s = self.poller.turn()
            self.thread.beat()
            if rest_s > 0:
                self._stopping.wait(rest_s)
