"""Runs the planner beside the loop. When it is late or throws, a dispatch rule takes over."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue

from edge.daemon.hub import ControllerHub
from edge.daemon.search_worker import SearchWorker
from edge.model.alarms import AlarmKind
from edge.model.plan import Plan, Policy, SearchWork, Snapshot
from edge.planning.rules import has_slots
from edge.threads import WatchedThread

_log = logging.getLogger("chargepark")

_PLAN_EVERY_S = 120.0
# Less than the guard waits for balance, so the rule can still start a car in time.
_LATE_S = 3.0
# The rule has nothing to fall back on, and no car starts meanwhile. The planner has the rule.
_STUCK_AFTER_S, _PLANNER_STUCK_AFTER_S = 15.0, 60.0
_PLANNER_FAILED = AlarmKind(
    "planner_failed",
    "The planner {detail}. Charging goes on by a simple rule.",
    "If this lasts, restart the service and report the lines around this one in its log.",
)


class PlannerWorker:
    def __init__(self, hub: ControllerHub, planner: Policy, fallback: Policy) -> None:
        self._hub, self._planner, self._fallback = hub, planner, fallback
        self._attempt: Future[Plan] | None = None
        self._failure = ""
        self._plans = self._fallbacks = 0
        self._last_plan_s: float | None = None
        self._stopping = False
        # Holds one at most, and None to stop.
        self._asked: SimpleQueue[tuple[Snapshot, Future[Plan]] | None] = SimpleQueue()
        self._thread = WatchedThread(
            "planner worker", self._run, stuck_after_s=_STUCK_AFTER_S, grace_s=0.0, is_vital=True
        )
        self._planner_thread = WatchedThread(
            "planner", self._plan, stuck_after_s=_PLANNER_STUCK_AFTER_S
        )
        self._searches = SearchWorker(on_found=hub.needs_plan.set)
        self._search_work: Callable[[], SearchWork] = SearchWork
        self.threads = self._thread, self._planner_thread, self._searches.thread
        hub.view_sections["planner"] = self._describe

    def start(self) -> None:
        for thread in self.threads:
            thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._hub.needs_plan.set()
        self._thread.join(_LATE_S + 1)
        self._asked.put(None)
        self._searches.stop()

    def _run(self) -> None:
        # If this is a restart, the plan that was being made is still wanted.
        self._hub.needs_plan.set()
        while not self._stopping:
            self._thread.rest()
            self._hub.needs_plan.wait(_PLAN_EVERY_S)
            self._thread.beat()
            with self._hub.controller() as (controller, now):
                self._hub.needs_plan.clear()
                snapshot = controller.snapshot(now)
            if self._stopping:
                return
            started_s = time.monotonic()
            plan = self._ask_planner(snapshot)
            if plan is None:
                self._fallbacks += 1
                with self._hub.controller() as (controller, now):
                    snapshot = controller.snapshot(now)
                plan = _in_full(self._fallback.plan(snapshot))
            self._plans += 1
            self._last_plan_s = round(time.monotonic() - started_s, 3)
            with self._hub.controller() as (controller, _):
                controller.follow(plan)
            if plan.search:
                self._searches.take(plan.search)
            self._hub.set_alarm(_PLANNER_FAILED, on=bool(self._failure), detail=self._failure)

    def _ask_planner(self, snapshot: Snapshot) -> Plan | None:
        if self._attempt and not self._attempt.done():
            return None
        attempt: Future[Plan] = Future()
        self._attempt = attempt
        self._asked.put((snapshot, attempt))
        with suppress(TimeoutError):
            attempt.exception(_LATE_S)
        if not attempt.done():
            self._failure = f"took more than {_LATE_S:g} s"
        elif error := attempt.exception():
            if not self._failure:
                _log.error("The planner failed", exc_info=error)
            self._failure = f"failed with {type(error).__name__}"
        else:
            self._failure = ""
            plan = attempt.result()
            self._search_work = plan.search_work
            return plan
        return None

    def _plan(self) -> None:
        self._planner_thread.rest()
        for snapshot, attempt in iter(self._asked.get, None):
            self._planner_thread.beat()
            try:
                attempt.set_result(_in_full(self._planner.plan(snapshot)))
            except BaseException as error:  # noqa: BLE001 - it is advice, and the rule takes over
                attempt.set_exception(error)
            self._planner_thread.rest()

    def _describe(self) -> object:
        settings, work = self._hub.site.planner, self._search_work()
        is_searched = settings.search_s and has_slots(self._hub.site)
        return {
            "pausing": settings.pausing,
            "using_fallback": bool(self._failure),
            "plans": self._plans,
            "fallback_plans": self._fallbacks,
            "last_plan_s": self._last_plan_s,
            "algorithm": settings.algorithm if is_searched else None,
            "children": work.children,
            "saved_h": round(work.saved_s / 3600, 2),
        }


def _in_full(plan: Plan) -> Plan:
    """Promises may be worked out only when they are read, which must not hold up the buses."""
    return replace(plan, promises=dict(plan.promises))
