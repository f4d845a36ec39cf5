"""Runs the central system and its server in a thread of their own."""

import asyncio
import logging
import resource
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from edge.api.loop import watched_loop
from edge.daemon.hub import ControllerHub
from edge.devices.ocpp.calls import Line
from edge.devices.ocpp.central import CentralSystem
from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.journal import KEY
from edge.devices.ocpp.troubles import DOWN
from edge.errors import InputError
from edge.model.clock import is_date_confirmed
from edge.model.json_type import Json
from edge.model.records import Memory
from edge.site.model import Site
from edge.threads import WatchedThread
from edge.typed.names import Names
from edge.typed.spelling import UnreadableError, found

if TYPE_CHECKING:
    from edge.devices.ocpp.listener import Listener

_log = logging.getLogger("chargepark")

# Frames are gathered for this long, so that the guard decides once for many of them.
_GATHER_S = 0.02
# It looks this often for offers that other threads have changed.
_LOOK_EVERY_S = 0.1
_RETRY_S = 5.0
_STOP_WITHIN_S = 5.0
_STUCK_AFTER_S = 15.0
_WRITTEN_WITHIN_S = 1.0
_OTHER_FILES = 1024
_MOST_WAITING_BYTES, _FRAME_OVERHEAD_BYTES = 8 * 2**20, 128


class _Attached(NamedTuple):
    hub: ControllerHub
    central: CentralSystem
    must_end: threading.Event
    has_ended: threading.Event


class OcppThread:
    """It outlasts a reload, so that no charger loses its connection."""

    def __init__(self) -> None:
        # As for a bus: after a turn that broke off, the ledger cannot be trusted.
        self._thread = WatchedThread(
            "ocpp",
            self._run,
            stuck_after_s=_STUCK_AFTER_S,
            grace_s=0.0,
            is_vital=True,
            may_restart=False,
        )
        self._loop: asyncio.AbstractEventLoop | None = None
        self._has_news, self._is_stopping = asyncio.Event(), False
        self._attached: _Attached | None = None
        # Only the thread itself changes the rest.
        self._central: CentralSystem | None = None
        self._listener: Listener | None = None
        self._address: str | None = None
        self._lines: dict[Line, str] = {}
        # The frames that have come between two sites.
        self._waiting: list[tuple[str, Line, str]] = []
        self._waiting_bytes = 0

    @property
    def threads(self) -> list[WatchedThread]:
        return [self._thread] if self._loop else []

    def attach(self, hub: ControllerHub, memory: Memory) -> None:
        """The thread starts with the first site that needs it."""
        has_had_chargers = any(key.startswith(KEY) for key in memory.values)
        if not (hub.site.ocpp_server or has_had_chargers or self._loop):
            return
        served = ServedClock(
            memory.values, time.time(), time.monotonic(), is_date_confirmed=is_date_confirmed()
        )
        central = CentralSystem(hub.site, memory, served, hub, hub.store, hub.clock)
        if hub.site.ocpp_server:
            hub.view_sections["ocpp"] = partial(self._describe, central)
        hub.actions["switched_off"] = partial(self._declare_switched_off, hub.site, central)
        _allow_open_files(_OTHER_FILES + len(central.drivers) + central.former_count)
        self._attached = _Attached(hub, central, threading.Event(), threading.Event())
        if self._loop is None:
            self._loop = watched_loop(self._thread)
            self._thread.start()

    def detach(self) -> None:
        """Returns when the site's last records have been put."""
        if self._attached and self._thread.is_alive:
            self._attached.must_end.set()
            self._attached.has_ended.wait(_STOP_WITHIN_S)

    def stop(self) -> None:
        self._is_stopping = True
        self._thread.join(_STOP_WITHIN_S)
        if self._loop and not self._thread.is_alive:
            self._loop.close()

    def connect(self, charger_id: str, line: Line) -> None:
        self._lines[line] = charger_id
        if self._central:
            self._central.connect(charger_id, line)
            self._has_news.set()

    def receive(self, charger_id: str, line: Line, text: str) -> None:
        if self._central:
            self._central.receive(charger_id, line, text)
            self._has_news.set()
        elif self._waiting_bytes < _MOST_WAITING_BYTES:
            self._waiting.append((charger_id, line, text))
            self._waiting_bytes += len(text) + _FRAME_OVERHEAD_BYTES
        else:
            # It will say that again on its next connection.
            line.close()

    def disconnect(self, charger_id: str, line: Line, reason: str) -> None:
        self._lines.pop(line, None)
        if self._central:
            self._central.disconnect(charger_id, line, reason)

    def note_refusal(self, charger_id: str, reason: str) -> None:
        if self._central:
            self._central.note_refusal(charger_id, reason)

    def _run(self) -> None:
        loop = self._loop
        assert loop
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        try:
            while not self._is_stopping:
                if (attached := self._attached) and not attached.has_ended.is_set():
                    await self._serve_site(attached.hub, attached.central, attached.must_end)
                    attached.has_ended.set()
                else:
                    await asyncio.sleep(_GATHER_S)
        finally:
            self._central = None
            if self._listener:
                await self._listener.close()

    async def _serve_site(
        self, hub: ControllerHub, central: CentralSystem, must_end: threading.Event
    ) -> None:
        self._hand_over(central)
        await self._follow_settings(hub.site)
        retry_s = 0.0
        while not must_end.is_set():
            if self._listener and self._address is None and time.monotonic() >= retry_s:
                retry_s = time.monotonic() + _RETRY_S
                await self._open(self._listener, hub, central.former_count)
            await self._take_turn(central)
        self._central = None
        # A start or a stop that got no answer would hold its charger's queue up for a time-out.
        central.turn()
        ticket, until_s = hub.store.ticket(), time.monotonic() + _WRITTEN_WITHIN_S
        while not hub.store.is_written(ticket) and time.monotonic() < until_s:
            await asyncio.sleep(_GATHER_S)
        central.prepare_to_stop()

    def _hand_over(self, central: CentralSystem) -> None:
        self._central = central
        for line, charger_id in self._lines.items():
            central.connect(charger_id, line)
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        for charger_id, line, text in waiting:
            try:
                central.receive(charger_id, line, text)
            except Exception:  # noqa: BLE001 - one charger's frame must not take the others down
                _log.exception("A frame of %r was not dealt with", charger_id)
                line.close()
        central.turn()

    async def _follow_settings(self, site: Site) -> None:
        settings, self._address = site.ocpp_server, None
        passwords = {each.id: each.password for each in site.chargers}
        if settings and self._listener:
            await self._listener.change(settings, passwords)
        elif settings:
            # aiohttp is slow to load, and a site with no chargers should not wait for it.
            from edge.devices.ocpp.listener import Listener

            self._listener = Listener(settings, passwords, self)
        elif listener := self._listener:
            self._listener = None
            await listener.close()

    async def _open(self, listener: "Listener", hub: ControllerHub, former_count: int) -> None:
        try:
            await listener.open(former_count)
        except InputError as error:
            hub.set_alarm(DOWN, on=True, detail=str(error))
        else:
            self._address = listener.address
            hub.set_alarm(DOWN, on=False)
            _log.info("Chargers dial %s/ID", self._address)

    async def _take_turn(self, central: CentralSystem) -> None:
        wait_s = min(central.due_s - time.monotonic(), _LOOK_EVERY_S)
        if wait_s > _GATHER_S:
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s - _GATHER_S):
                    await self._has_news.wait()
        await asyncio.sleep(_GATHER_S)
        self._has_news.clear()
        central.follow_date(time.time())
        central.turn()

    def _describe(self, central: CentralSystem) -> Json:
        return {"address": self._address, "unknown": central.describe_unknown()}

    def _declare_switched_off(
        self, site: Site, central: CentralSystem, order: Mapping[str, object]
    ) -> str:
        if odd := [key for key in order if key not in ("action", "space")]:
            raise InputError(f"switched_off takes space, not {found(odd[0])}")
        chargers = site.chargers
        owners = {each.id: each.id for each in chargers}
        owners |= {space: each.id for each in chargers for space in each.spaces}
        # The alarm names these, and a space may have the same name.
        owners |= {name: name for name in central.removed_ids}
        if (name := Names(owners).find(order.get("space"))) is None:
            raise InputError(
                f"space: {UnreadableError('a charger or its space', order.get('space'))}"
            )

        async def declare() -> str:
            return central.declare_switched_off(owners[name])

        assert self._loop
        outcome: Future[str] = asyncio.run_coroutine_threadsafe(declare(), self._loop)
        return outcome.result(_STOP_WITHIN_S)


def _allow_open_files(count: int) -> None:
    """Each charger takes one, and the usual limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < count:
        most = count if hard == resource.RLIM_INFINITY else min(count, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
