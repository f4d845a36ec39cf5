"""Every part of the daemon that depends on the site file. A reload builds it anew."""

import logging
from contextlib import ExitStack
from dataclasses import replace

from edge.daemon.bus_thread import BusThread
from edge.daemon.date_correction import DateCorrection
from edge.daemon.hub import ControllerHub
from edge.daemon.load_history import LoadHistory
from edge.daemon.ocpp_thread import OcppThread
from edge.daemon.planner_worker import PlannerWorker
from edge.daemon.price_service import PriceService
from edge.daemon.restoration import Restoration
from edge.daemon.services import make_services
from edge.model.records import Renaming
from edge.planning.policies import make_policy
from edge.service import Service
from edge.site.model import Site
from edge.stays.renaming import follow_names
from edge.store.billing import MonthReadings
from edge.store.store import Store

_log = logging.getLogger("chargepark")


class RunningSite:
    def __init__(self, site: Site, store: Store, ocpp: OcppThread) -> None:
        """Starts everything, or else raises and leaves nothing running."""
        _follow_names(site, store)
        self._dates = dates = DateCorrection(site, store)
        self._restoration = restoration = Restoration(site, store, dates.clock.now())
        memory = replace(dates.memory, is_restored=restoration.has_old_counters)
        self.hub = hub = ControllerHub(site, dates.clock, store, memory)
        self._history = LoadHistory()
        self._readings = MonthReadings(site.zone, dates.memory.values)
        self._buses = [BusThread(bus, hub) for bus in site.buses]
        with ExitStack() as stack:
            stack.callback(self._stop_buses)
            for bus in self._buses:
                bus.claim()
            restoration.redate(dates.follow_date(hub))
            # Before any bus, since a charger that has been taken out may forbid every raise.
            ocpp.attach(hub, memory)
            stack.callback(ocpp.detach)
            for bus in self._buses:
                bus.start()
            self.threads = [bus.thread for bus in self._buses] + ocpp.threads
            planner = make_policy("plan", site.planner, realtime=True)
            worker = PlannerWorker(hub, planner, make_policy("mdd", site.planner))
            services: list[Service] = [PriceService(hub), worker]
            services += make_services(hub, {bus.bus.name: bus.poller for bus in self._buses})
            for service in services:
                service.start()
                stack.callback(service.stop)
                self.threads += service.threads
            self._stack = stack.pop_all()

    def tick(self) -> None:
        hub = self.hub
        self._restoration.redate(self._dates.follow_date(hub))
        with hub.controller() as (controller, now):
            hub.store.put(self._history.note(controller, now.site_s))
            hub.store.put(self._readings.note((stay for _, stay in controller.stays()), now.site_s))
            self._restoration.review(controller, now)
            controller.acknowledgements.review(controller.alarms.active, now.mono_s)
            controller.prices.review(controller.alarms, now.site_s)
            is_caught_up = self._restoration.is_caught_up(controller, now)
        if is_caught_up:
            hub.save_open_stays()
            self._restoration.forget_old_counters()

    def stop(self) -> None:
        """The buses stop last, so leases are renewed for as long as can be."""
        self._stack.close()

    def _stop_buses(self) -> None:
        for bus in self._buses:
            bus.ask_to_stop()
        for bus in self._buses:
            bus.stop()
        with self.hub.controller() as (controller, now):
            controller.prepare_to_stop(now)
        # Those that still hold are raised again by whatever runs next.
        self.hub.store.put(
            replace(alarm, cleared_s=max(now.site_s, alarm.raised_s))
            for alarm in list(controller.alarms.active.values())
        )


def _follow_names(site: Site, store: Store) -> None:
    changes = follow_names(site, store.memory())
    store.put(changes)
    for change in changes:
        if isinstance(change, Renaming):
            for old, new in change.names.items():
                _log.info("The point %s is now called %s, and keeps its records", old, new)
