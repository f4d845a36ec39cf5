"""The one door to the controller, for every thread of the daemon."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import inf

from edge.control.alarm_view import active_alarms
from edge.control.controller import Controller
from edge.control.maintenance import Maintenance
from edge.control.orders import apply_order
from edge.control.space_view import SpaceMemo
from edge.control.view import describe
from edge.daemon.watch import THREAD_FAILED
from edge.devices.traits import traits_of
from edge.model.alarms import Alarm, AlarmKind, Alarms
from edge.model.clock import Clock, Now
from edge.model.json_type import Json
from edge.model.records import Memory
from edge.model.reports import Observation, Wish
from edge.service import NOT_SAVED, FirmwareUpdates
from edge.site.model import Site
from edge.store.store import Store

_log = logging.getLogger("chargepark")

# However many people look, the view is built no more often than this.
_VIEW_FRESH_S = 0.5
_STORED_WITHIN_S = 2.0
# Early enough for the alarm to be written before systemd's watchdog ends the daemon.
_STUCK_AFTER_S = 8.0


class ControllerHub:
    """A `Hub` for the services, and a `Control` for the pollers and the central system."""

    def __init__(self, site: Site, clock: Clock, store: Store, memory: Memory) -> None:
        self.site, self.clock, self.store = site, clock, store
        self.state_dir = store.path.parent
        self.stored_at_start = memory.values
        self.needs_plan = threading.Event()
        self.view_sections: dict[str, Callable[[], object]] = {}
        self.actions: dict[str, Callable[[Mapping[str, object]], str]] = {}
        self.firmware: FirmwareUpdates | None = None
        self._controller = Controller(site, traits_of(site), clock.now(), memory)
        self._lock, self._reporting = threading.Lock(), threading.Lock()
        self._view: tuple[float, Json] = (-inf, {})
        self._space_memo: SpaceMemo = {}

    @contextmanager
    def controller(self) -> Iterator[tuple[Controller, Now]]:
        """Holds up every bus meanwhile, so do nothing slow inside. Steps the controller after."""
        self._take_lock()
        try:
            now = self.clock.now()
            yield self._controller, now
            records = self._controller.step(self.clock.now())
            if records:
                self.store.put(records)
            if self._controller.needs_plan:
                self.needs_plan.set()
        finally:
            self._lock.release()
        for record in records:
            if isinstance(record, Alarm):
                _log_alarm(record)

    def _take_lock(self) -> None:
        """A thread that hangs inside the controller stops the watch too, so a waiter tells."""
        if self._lock.acquire(timeout=_STUCK_AFTER_S):
            return
        with self._reporting:
            # Another waiter may have told of it meanwhile.
            if self._lock.acquire(timeout=_STUCK_AFTER_S / 8):
                return
            alarms = Alarms(self._record_alarm)
            alarms.set(
                THREAD_FAILED, "controller", on=True, now_s=self.clock.now().site_s, detail="hangs"
            )
            self._lock.acquire()
            alarms.set(THREAD_FAILED, "controller", on=False, now_s=self.clock.now().site_s)

    def _record_alarm(self, alarm: Alarm) -> None:
        self.store.put([alarm])
        _log_alarm(alarm)

    @contextmanager
    def maintenance(self) -> Iterator[tuple[Maintenance, Now]]:
        with self.controller() as (controller, now):
            yield Maintenance(controller), now

    def open_stays_wh(self) -> dict[int, int] | None:
        with self.controller() as (controller, _):
            if any(device.ledger.unread for device in controller.devices.values()):
                return None
            return {stay.id: stay.delivered_wh for _, stay in controller.stays()}

    def save_open_stays(self) -> None:
        with self.controller() as (controller, _):
            controller.books.checkpoint()

    def wish(self, device: str) -> Wish | None:
        with self._lock:
            return self._controller.wish(device, self.clock.now())

    def wants_wake_up(self, device: str) -> bool:
        with self._lock:
            return self._controller.wants_wake_up(device)

    def observe(self, observation: Observation) -> None:
        with self.controller() as (controller, now):
            controller.observe(observation, now)

    def observe_all(self, observations: Sequence[Observation]) -> None:
        with self.controller() as (controller, now):
            for observation in observations:
                controller.observe(observation, now)

    def hurried(self) -> Sequence[str]:
        # The list is replaced, never changed, so it can be read without the lock.
        return self._controller.hurried

    def set_alarm(self, kind: AlarmKind, subject: str = "", *, on: bool, detail: str = "") -> None:
        with self.controller() as (controller, now):
            controller.alarms.set(kind, subject, on=on, now_s=now.site_s, detail=detail)

    def alarms(self) -> list[Json]:
        with self._lock:
            return active_alarms(self._controller)

    def submit(self, order: Mapping[str, object]) -> str:
        action = order.get("action")
        if isinstance(action, str) and action in self.actions:
            outcome = self.actions[action](order)
        else:
            with self.controller() as (controller, now):
                outcome = apply_order(controller, order, now)
        self._view = -inf, {}
        _log.info("Order: %s", outcome)
        if not self.store.wait_written(_STORED_WITHIN_S):
            outcome += NOT_SAVED
        return outcome

    def view(self) -> Json:
        made_s, view = self._view
        if self.clock.now().mono_s - made_s > _VIEW_FRESH_S:
            with self.controller() as (controller, now):
                view = describe(controller, now, self._space_memo)
            view |= {name: section() for name, section in self.view_sections.items()}
            self._view = now.mono_s, view
        return view


def _log_alarm(alarm: Alarm) -> None:
    fields = {"ALARM_KIND": alarm.kind, "ALARM_SUBJECT": alarm.subject}
    if alarm.cleared_s is None:
        _log.warning("Alarm: %s %s", alarm.problem, alarm.remedy, extra=fields)
    else:
        _log.info("Cleared: %s", alarm.problem, extra=fields)
