"""Runs the central system and its server in a thread of their own."""

import asyncio
import logging
import resource
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress

from edge.api.loop import watched_loop
from edge.daemon.hub import ControllerHub
from edge.devices.ocpp.calls import Line
from edge.devices.ocpp.central import CentralSystem
from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.troubles import DOWN
from edge.errors import InputError
from edge.model.clock import is_date_confirmed
from edge.model.json_type import Json
from edge.model.records import Memory
from edge.site.ocpp import Ocpp
from edge.threads import WatchedThread
from edge.typed.names import Names
from edge.typed.spelling import UnreadableError, found

_log = logging.getLogger("chargepark")

# Frames are gathered for this long, so that the guard decides once for many of them.
_GATHER_S = 0.02
# It looks this often for offers that other threads have changed.
_LOOK_EVERY_S = 0.1
_RETRY_S = 5.0
_STOP_WITHIN_S = 5.0
_STUCK_AFTER_S = 15.0
_OTHER_FILES = 1024


class OcppThread:
    def __init__(self, settings: Ocpp, hub: ControllerHub, memory: Memory) -> None:
        self._settings, self._hub = settings, hub
        served = ServedClock(
            memory.values, time.time(), time.monotonic(), is_date_confirmed=is_date_confirmed()
        )
        self._central = CentralSystem(hub.site, memory, served, hub, hub.store, hub.clock)
        # As for a bus: after a turn that broke off, the ledger cannot be trusted.
        self.thread = WatchedThread(
            "ocpp",
            self._run,
            stuck_after_s=_STUCK_AFTER_S,
            grace_s=0.0,
            is_vital=True,
            may_restart=False,
        )
        self._loop = watched_loop(self.thread)
        self._has_news, self._is_stopping = asyncio.Event(), False
        self._address: str | None = None
        hub.view_sections["ocpp"] = self._describe
        hub.actions["switched_off"] = self._declare_switched_off

    def start(self) -> None:
        _allow_open_files(_OTHER_FILES + len(self._hub.site.chargers))
        self.thread.start()

    def stop(self) -> None:
        self._is_stopping = True
        self.thread.join(_STOP_WITHIN_S)
        if not self.thread.is_alive:
            self._loop.close()

    def connect(self, charger_id: str, line: Line) -> None:
        self._central.connect(charger_id, line)
        self._has_news.set()

    def receive(self, charger_id: str, line: Line, text: str) -> None:
        self._central.receive(charger_id, line, text)
        self._has_news.set()

    def disconnect(self, charger_id: str, line: Line, reason: str) -> None:
        # The next run finds the offers as they are now, and not as for a charger that has gone.
        if not self._is_stopping:
            self._central.disconnect(charger_id, line, reason)

    def note_refusal(self, charger_id: str, reason: str) -> None:
        self._central.note_refusal(charger_id, reason)

    def _run(self) -> None:
        self._central.turn()
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        # aiohttp is slow to load, and a site with no chargers should not wait for it.
        from edge.devices.ocpp.listener import Listener

        passwords = {each.id: each.password for each in self._hub.site.chargers}
        listener, retry_s = Listener(self._settings, passwords, self), 0.0
        try:
            while not self._is_stopping:
                if self._address is None and time.monotonic() >= retry_s:
                    retry_s = time.monotonic() + _RETRY_S
                    try:
                        await listener.open()
                    except InputError as error:
                        self._hub.set_alarm(DOWN, on=True, detail=str(error))
                    else:
                        self._address = listener.address
                        self._hub.set_alarm(DOWN, on=False)
                        _log.info("Chargers dial %s/ID", self._address)
                await self._take_turn()
        finally:
            await listener.close()
        self._central.prepare_to_stop()

    async def _take_turn(self) -> None:
        central = self._central
        wait_s = min(central.due_s - time.monotonic(), _LOOK_EVERY_S)
        if wait_s > _GATHER_S:
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s - _GATHER_S):
                    await self._has_news.wait()
        await asyncio.sleep(_GATHER_S)
        self._has_news.clear()
        central.follow_date(time.time())
        central.turn()

    def _describe(self) -> Json:
        strangers = list(self._central.strangers.by_id.values())
        return {"address": self._address, "unknown": [each.describe() for each in strangers]}

    def _declare_switched_off(self, order: Mapping[str, object]) -> str:
        if odd := [key for key in order if key not in ("action", "space")]:
            raise InputError(f"switched_off takes space, not {found(odd[0])}")
        chargers = self._hub.site.chargers
        owners = {each.id: each.id for each in chargers}
        owners |= {space: each.id for each in chargers for space in each.spaces}
        if (name := Names(owners).find(order.get("space"))) is None:
            raise InputError(
                f"space: {UnreadableError('a charger or its space', order.get('space'))}"
            )

        async def declare() -> str:
            return self._central.declare_switched_off(owners[name])

        outcome: Future[str] = asyncio.run_coroutine_threadsafe(declare(), self._loop)
        return outcome.result(_STOP_WITHIN_S)


def _allow_open_files(count: int) -> None:
    """Each charger takes one, and the usual limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < count:
        most = count if hard == resource.RLIM_INFINITY else min(count, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
