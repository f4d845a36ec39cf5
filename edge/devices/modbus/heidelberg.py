"""Drives a Heidelberg Energy Control wallbox, with one exchange a poll.

The box has no sequence echo and no token. Any frame feeds its watchdog, and may bring back a limit
that the watchdog had cut. docs/hardware.md gives the rules that follow from this.
"""

from collections.abc import Callable, Iterator
from math import inf

from edge.devices.modbus import heidelberg_registers as layout
from edge.devices.modbus.driver import MayBeOnError
from edge.devices.modbus.heidelberg_registers import Status
from edge.devices.modbus.link import ExchangeError, Link, RefusedError
from edge.devices.plug_tracker import PlugTracker
from edge.model.clock import Clock
from edge.model.reports import Report
from edge.model.restart import RestartState
from edge.site.model import Wallbox
from firmware_protocol.modbus import read, write

_Action = Callable[[Link], Report | None]

_WATCHDOG_MS = Wallbox.LEASE_S * 1000
# An unconfirmed off is repeated this long. The rest of `hold_s` is silence, for the watchdog.
_INSIST_FOR_S = 10.0
# Current that outlasts an off by this much is a weld, and no longer a car that is stopping.
_WELD_AFTER_S = 8.0
_CHECK_EVERY_S = 30.0


class HeidelbergDriver:
    rest_s = 0.1

    def __init__(self, box: Wallbox, current_a: float, restart: RestartState, clock: Clock) -> None:
        self.name, self._box, self._clock = box.name, box, clock
        self.routine = layout.status_request(box.address, with_version=True)
        self._on_da = int(current_a * 10)
        self._point = PlugTracker()
        self._wish: int | None = None
        self._steps: Iterator[_Action] = iter(())
        self._failed_step: _Action | None = None
        # The last report, and the wish that it answered.
        self._last: tuple[Report, int | None] | None = None
        # `_stays_off` is `_is_off` read back at a time when no on could still arrive.
        self._is_on = self._is_off = self._stays_off = False
        self._on_sent, self._on_unanswered_s = restart.started, -inf
        self._may_stay_on = restart.left_on
        self._watchdog_ms, self._fail_safe_da = _WATCHDOG_MS, 0
        self._disobeys = self._has_more_lines = self._reads_version = self._drew = False
        # The ledger was last made to count the box then, and does so for `hold_s` more.
        self._counted_s = self._maybe_on_s = self._checked_s = clock.now().mono_s
        # Since then, a frame other than an off has gone to a box that may be on.
        self._fed = False

    def poll(self, link: Link, wish: int | None) -> Report | None:
        now_s = self._clock.now().mono_s
        if wish:
            self._counted_s = now_s
        if not self._stays_off:
            self._maybe_on_s = now_s
            uncounted_s = now_s - self._counted_s
            if self._may_stay_on and uncounted_s > _INSIST_FOR_S:
                self._start_over()
            if _INSIST_FOR_S < uncounted_s < self._box.hold_s and not self._is_unruly:
                self._start_over()
                raise ExchangeError("no reply to an off, so it is left to its watchdog")
        step = self._next_step(None if self._objection else wish)
        self._fed |= step != self._write_off and not self._stays_off
        try:
            report = step(link)
        except ExchangeError as error:
            raise self._failure(step, error) from error
        if report:
            self._last = report, wish
        elif self._last and self._wish not in (None, self._last[1]):
            # Switching takes several turns, in which the box must not seem silent.
            report = self._last[0]._replace(obeyed=False, settled=0)
        if report and not self._stays_off:
            self._counted_s, self._fed = now_s, False
            return report._replace(closed=1)
        return report

    def _next_step(self, wish: int | None) -> _Action:
        step, self._failed_step = self._failed_step, None
        if wish != self._wish:
            # Replies to reads from before an off have the other length, so none can confirm it.
            self._reads_version ^= bool(self._wish)
            self._wish, self._steps, step = wish, iter(()), None
        if step := step or next(self._steps, None):
            return step
        self._steps = self._round(wish)
        return next(self._steps)

    def _round(self, wish: int | None) -> Iterator[_Action]:
        """The exchanges up to the next report. Each is chosen when the one before has succeeded."""
        is_off = self._stays_off or (self._is_off and self._on_may_come)
        if self._may_stay_on:
            yield from (self._check_watchdog, self._check_limits)
            self._may_stay_on = False
            if self._is_on and not self._objection:
                yield self._read_status
                return
        if wish is None or not (wish or is_off):
            yield from (self._write_off, self._check_limits)
        is_check_due = self._clock.now().mono_s - self._checked_s >= _CHECK_EVERY_S
        if wish is None:
            yield from (self._forbid_standby, self._check_watchdog)
            if self._objection:
                yield from (self._set_watchdog, self._check_watchdog)
                yield from (self._set_fail_safe, self._check_limits)
        elif is_check_due or (wish and not self._is_on):
            yield from (self._check_watchdog, self._check_limits)
            if wish and not self._is_on:
                yield self._write_on
        yield self._read_status

    def _start_over(self) -> None:
        """Unless an on is wished, the next frame is an off."""
        self._steps, self._last = iter(()), None
        self._is_off, self._may_stay_on = self._stays_off, False

    def _failure(self, step: _Action, error: ExchangeError) -> ExchangeError:
        if step == self._write_off and isinstance(error, RefusedError):
            self._disobeys |= error.is_from_device
        if self._stays_off and not (self._wish or self._objection):
            self._failed_step, self._last = step, None
        else:
            self._start_over()
        reason = self._objection or str(error)
        if self._stays_off:
            self._fed = False
        if not (self._fed or self._is_unruly or self._on_may_come):
            return ExchangeError(reason)
        self._counted_s, self._fed = self._clock.now().mono_s, False
        return MayBeOnError(reason)

    @property
    def _objection(self) -> str:
        """Why it must not be switched on."""
        if self._watchdog_ms != _WATCHDOG_MS:
            return f"its watchdog stays at {self._watchdog_ms} ms, not {_WATCHDOG_MS} ms"
        if self._fail_safe_da:
            return f"its fail-safe current stays at {self._fail_safe_da / 10:g} A, not 0 A"
        if self._has_more_lines:
            return "it drew on more than one line; wire it to one, then restart chargepark"
        return ""

    @property
    def _is_unruly(self) -> bool:
        """Whether silence may fail to switch it off."""
        has_watchdog = self._watchdog_ms == _WATCHDOG_MS and not self._disobeys
        return bool(self._fail_safe_da) or not (self._stays_off or has_watchdog)

    @property
    def _on_may_come(self) -> bool:
        """A gateway may hold an on back, or repeat one that was answered.

        Only a repeat is also timed by site time, so that a sped-up rig can hand slots over.
        """
        now, sent = self._clock.now(), self._on_sent
        since_sent_s = max(now.mono_s - sent.mono_s, now.site_s - sent.site_s)
        return min(since_sent_s, now.mono_s - self._on_unanswered_s) < Wallbox.LATE_S

    def _write(self, link: Link, at: int, value: int) -> None:
        # Not function 6, whose reply looks just like an adapter's echo.
        link.exchange(write(self._box.address, at, (value,)))

    def _write_on(self, link: Link) -> None:
        self._is_off = self._stays_off = False
        self._on_sent, earlier_s = self._clock.now(), self._on_unanswered_s
        self._on_unanswered_s = self._on_sent.mono_s
        self._write(link, layout.LIMIT_AT, self._on_da)
        self._is_on, self._on_unanswered_s = True, earlier_s

    def _write_off(self, link: Link) -> None:
        self._is_on = False
        self._write(link, layout.LIMIT_AT, 0)

    def _forbid_standby(self, link: Link) -> None:
        self._write(link, layout.STANDBY_AT, layout.NO_STANDBY)

    def _set_watchdog(self, link: Link) -> None:
        self._write(link, layout.WATCHDOG_AT, _WATCHDOG_MS)

    def _set_fail_safe(self, link: Link) -> None:
        self._write(link, layout.FAIL_SAFE_AT, 0)

    def _check_watchdog(self, link: Link) -> None:
        (self._watchdog_ms,) = link.exchange(read(self._box.address, layout.WATCHDOG_AT, 1))
        self._checked_s = self._clock.now().mono_s

    def _check_limits(self, link: Link) -> None:
        on_may_come = self._on_may_come
        limit_da, self._fail_safe_da = link.exchange(read(self._box.address, layout.LIMIT_AT, 2))
        if limit_da:
            self._is_off = self._stays_off = False
        if self._wish or self._may_stay_on:
            self._is_on = 0 < limit_da <= self._on_da
        elif limit_da:
            self._disobeys = True
            raise ExchangeError("it does not switch off")
        else:
            self._is_off, self._stays_off, self._disobeys = True, not on_may_come, False

    def _read_status(self, link: Link) -> Report:
        request = layout.status_request(self._box.address, with_version=self._reads_version)
        status, now = Status.decode(link.exchange(request)), self._clock.now()
        drawing = bool(status.lines_drawing)
        self._has_more_lines |= status.lines_drawing > 1
        if self._objection:
            raise ExchangeError(self._objection)
        if self._is_on and not (status.offers or drawing):
            # It may have restarted, which sets the limit to zero.
            self._checked_s = -inf
        if status.offers and not self._is_on:
            self._is_off = self._stays_off = False
            self._maybe_on_s = now.mono_s
        elif self._stays_off and not drawing:
            self._maybe_on_s = -inf
        # Twice in a row, since one reading may be a late one.
        is_welded = self._drew and now.mono_s - self._maybe_on_s > _WELD_AFTER_S
        self._drew = drawing
        point = self._point.report(
            now.site_s,
            online=status.is_usable or drawing,
            settled=self._is_on or not drawing or is_welded,
            wished=self._is_on,
            plugged=status.plugged,
            asks=status.asks,
            closed=status.offers or (self._is_on and drawing),
            current_a=sum(status.currents_a),
            total_wh=status.total_wh,
        )
        return Report.of(self.name, [point], obeyed=self._is_on or self._is_off)
