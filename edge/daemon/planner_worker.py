"""Runs the planner beside the loop. When it is late or throws, a dispatch rule takes over."""

import logging
import threading
import time
from concurrent.futures import Future
from contextlib import suppress

from edge.daemon.hub import ControllerHub
from edge.model.alarms import AlarmKind
from edge.model.plan import Plan, Policy, Snapshot

_log = logging.getLogger("chargepark")

_PLAN_EVERY_S = 120.0
# Less than the guard waits for balance, so the rule can still start a car in time.
_LATE_S = 3.0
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
        self._thread = threading.Thread(target=self._run, name="planner worker", daemon=True)
        hub.view_sections["planner"] = self._describe

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._hub.needs_plan.set()
        self._thread.join(_LATE_S + 1)

    def _run(self) -> None:
        while not self._stopping:
            self._hub.needs_plan.wait(_PLAN_EVERY_S)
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
                plan = self._fallback.plan(snapshot)
            self._plans += 1
            self._last_plan_s = round(time.monotonic() - started_s, 3)
            with self._hub.controller() as (controller, _):
                controller.follow(plan)
            self._hub.set_alarm(_PLANNER_FAILED, on=bool(self._failure), detail=self._failure)

    def _ask_planner(self, snapshot: Snapshot) -> Plan | None:
        if self._attempt and not self._attempt.done():
            # A thread cannot be ended, so a planner that hangs is never started a second time.
            return None
        attempt: Future[Plan] = Future()
        self._attempt = attempt
        threading.Thread(
            target=self._plan, args=(snapshot, attempt), name="planner", daemon=True
        ).start()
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
            return attempt.result()
        return None

    def _plan(self, snapshot: Snapshot, attempt: Future[Plan]) -> None:
        try:
            attempt.set_result(self._planner.plan(snapshot))
        except Exception as error:  # noqa: BLE001 - it is advice, so no fault in it may stop charging
            attempt.set_exception(error)

    def _describe(self) -> object:
        return {
            "pausing": self._hub.site.planner.pausing,
            "using_fallback": bool(self._failure),
            "plans": self._plans,
            "fallback_plans": self._fallbacks,
            "last_plan_s": self._last_plan_s,
        }
