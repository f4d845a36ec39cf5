"""Starts and stops every part of the daemon, for one reading of the site file."""

from contextlib import ExitStack
from pathlib import Path
from typing import Self

from edge.clock import SystemClock
from edge.control.alarms import AlarmKind
from edge.daemon.bus_thread import BusThread
from edge.daemon.hub import Hub
from edge.daemon.load_history import LoadHistory
from edge.daemon.planner_worker import PlannerWorker
from edge.daemon.services import make_services
from edge.errors import WorkError
from edge.planning.policies import make_policy
from edge.site.model import Site
from edge.store.billing import MonthReadings
from edge.store.store import Store

TICK_S = 0.5
_NOT_SAVING = AlarmKind(
    "not_saving",
    "Records cannot be saved: {detail}. Charging goes on, and they are kept in memory.",
    "Free some space or repair the disk, and do not restart before this alarm has cleared.",
)


class Daemon:
    """On leaving, points stay as they are until their leases end: a restart interrupts nobody."""

    def __init__(self, site: Site, state_dir: Path) -> None:
        self._site, self._state_dir = site, state_dir
        self._clock = SystemClock(site.clock)
        self._history = LoadHistory()

    def __enter__(self) -> Self:
        site = self._site
        with ExitStack() as stack:
            store = Store(self._state_dir, site, self._clock)
            memory = store.open()
            stack.callback(store.close)
            self.hub = hub = Hub(site, self._clock, store, memory)
            self._readings = MonthReadings(site.zone, memory.settings)
            stack.callback(self._checkpoint)
            self.buses = [BusThread(bus, hub) for bus in site.buses]
            for bus in self.buses:
                stack.callback(bus.stop)
                bus.claim()
            for bus in self.buses:
                bus.start()
            planner = make_policy("plan", site.planner, realtime=True)
            self._worker = PlannerWorker(hub, planner, make_policy("mdd", site.planner))
            services = make_services(hub, {bus.bus.name: bus.poller for bus in self.buses})
            for service in (self._worker, *services):
                service.start()
                stack.callback(service.stop)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def tick(self) -> None:
        """To be called every TICK_S. Raises WorkError if a part that charging needs has died."""
        if not (self._worker.is_alive and all(bus.is_alive for bus in self.buses)):
            # Its state cannot be trusted now. The leases keep the park safe until a restart.
            raise WorkError("stopping after an internal error; the log above has its cause")
        hub = self.hub
        with hub.controller() as (controller, _):
            jump_s = self._clock.correct()
            now = self._clock.now()
            if jump_s:
                controller.redate(jump_s, now)
            hub.store.put(self._history.note(controller, now.site_s))
            hub.store.put(self._readings.note((stay for _, stay in controller.stays()), now.site_s))
        hub.set_alarm(_NOT_SAVING, on=bool(hub.store.trouble), detail=hub.store.trouble)

    def _checkpoint(self) -> None:
        with self.hub.controller() as (controller, _):
            controller.books.checkpoint()
