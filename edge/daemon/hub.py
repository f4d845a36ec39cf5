"""The one door to the controller, for every thread of the daemon."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from edge.clock import Clock, Now
from edge.control.alarms import Alarm, AlarmKind
from edge.control.controller import Controller
from edge.control.observations import Observation
from edge.control.orders import apply_order
from edge.control.records import Memory
from edge.control.view import Json, describe
from edge.site.model import Site
from edge.store.store import Store

if TYPE_CHECKING:
    from edge.firmware.service import FirmwareService

_log = logging.getLogger("chargepark")

# However many people look, the view is built no more often than this.
_VIEW_FRESH_S = 0.5
_STORED_WITHIN_S = 2.0
NOT_SAVED = " (not saved yet, so a restart now would lose it)"


class Hub:
    def __init__(self, site: Site, clock: Clock, store: Store, memory: Memory) -> None:
        self.site, self.clock, self.store = site, clock, store
        # The stored settings as they were at the start; services keep theirs here too.
        self.settings_at_start = memory.settings
        self.needs_plan = threading.Event()
        # Services add their own keys to the view, and their own actions to the orders.
        self.view_sections: dict[str, Callable[[], object]] = {}
        self.actions: dict[str, Callable[[Mapping[str, object]], str]] = {}
        self.firmware: FirmwareService | None = None
        self._controller = Controller(site, clock.now(), memory)
        self._lock = threading.Lock()
        self._view: tuple[float, Json] = (-inf, {})

    @property
    def state_dir(self) -> Path:
        return self.store.path.parent

    @contextmanager
    def controller(self) -> Iterator[tuple[Controller, Now]]:
        """Holds up every bus meanwhile, so do nothing slow inside. Steps the controller after."""
        with self._lock:
            now = self.clock.now()
            yield self._controller, now
            records = self._controller.step(self.clock.now())
            if records:
                self.store.put(records)
            if self._controller.needs_plan:
                self.needs_plan.set()
        for record in records:
            if isinstance(record, Alarm):
                _log_alarm(record)

    def wish(self, device: str) -> int | None:
        with self._lock:
            return self._controller.wish(device, self.clock.now())

    def observe(self, observation: Observation) -> None:
        with self.controller() as (controller, now):
            controller.observe(observation, now)

    def hurried(self) -> Sequence[str]:
        # The list is replaced, never changed, so it can be read without the lock.
        return self._controller.hurried

    def set_alarm(self, kind: AlarmKind, subject: str = "", *, on: bool, detail: str = "") -> None:
        with self.controller() as (controller, now):
            controller.alarms.set(kind, subject, on=on, now_s=now.site_s, detail=detail)

    def submit(self, order: Mapping[str, object]) -> str:
        """Applies an order and waits until it is stored. Raises InputError to refuse it."""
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
        """Shared between callers, who must not change it."""
        made_s, view = self._view
        if self.clock.now().mono_s - made_s > _VIEW_FRESH_S:
            with self.controller() as (controller, now):
                view = describe(controller, now)
            view |= {name: section() for name, section in self.view_sections.items()}
            self._view = now.mono_s, view
        return view


def _log_alarm(alarm: Alarm) -> None:
    fields = {"ALARM_KIND": alarm.kind, "ALARM_SUBJECT": alarm.subject}
    if alarm.cleared_s is None:
        _log.warning("Alarm: %s %s", alarm.problem, alarm.remedy, extra=fields)
    else:
        _log.info("Cleared: %s", alarm.problem, extra=fields)
