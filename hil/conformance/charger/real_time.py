"""Serves the bench's session on a real port."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.listener import Listener
from edge.errors import InputError, WorkError
from edge.site.ocpp import Ocpp
from hil.conformance.charger.session import Session


class _RealTime:
    def __init__(self, runner: asyncio.Runner) -> None:
        self._runner = runner

    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, duration_s: float) -> None:
        self._runner.run(asyncio.sleep(duration_s))


class _BenchListener(Listener):
    """It refuses before the handshake, so a charger that is shut out never takes itself for in."""

    def __init__(self, server: Ocpp, password: str | None, session: Session) -> None:
        super().__init__(server, {session.id: password}, session)
        self._session = session

    def _reason_to_refuse(
        self, charger_id: str, request: web.BaseRequest
    ) -> tuple[int, str] | None:
        reason = super()._reason_to_refuse(charger_id, request)
        if reason or self._session.admits(charger_id):
            return reason
        if charger_id == self._session.id:
            return 503, "it is shut out for a check"
        return 503, "it is not the charger that is being proved"


@contextmanager
def listening(
    server: Ocpp, charger_id: str, password: str | None, connector: int
) -> Iterator[tuple[Session, str]]:
    """The session, and the address that the charger is to dial."""
    served = ServedClock({}, time.time(), time.monotonic(), is_date_confirmed=True)
    with asyncio.Runner() as runner:
        session = Session(charger_id, connector, served, _RealTime(runner))

        async def listen() -> Listener:
            listener = _BenchListener(server, password, session)
            await listener.open()
            return listener

        try:
            listener = runner.run(listen())
        except InputError as error:
            raise WorkError(f"{error}. If the daemon is running, stop it first") from error
        try:
            yield session, f"{listener.address}/{charger_id}"
        finally:
            runner.run(listener.close())
