"""What is known of one Heidelberg wallbox, and the exchanges that change or tell it."""

from collections.abc import Callable
from math import inf

from edge.devices.late_offers import LateOffers
from edge.devices.modbus import heidelberg_registers as layout
from edge.devices.modbus.heidelberg_registers import Status
from edge.devices.modbus.heidelberg_wake_up import WakeUp
from edge.devices.modbus.link import ExchangeError, Link, RefusedError
from edge.devices.plug_tracker import PlugTracker
from edge.model.clock import Clock
from edge.model.reports import DRAWING_FROM_A, OVERDRAW_FACTOR, Objection, PointReport
from edge.model.restart import RestartState
from edge.model.traits import Traits
from edge.site.circuits import Point
from firmware_protocol.modbus import read, write

WATCHDOG_S = 15
_WATCHDOG_MS = WATCHDOG_S * 1000
# Settings may be kept in flash, so one that will not change is written ever more rarely.
_FIRST_REPAIR_WAIT_S, _LONGEST_REPAIR_WAIT_S = 2.0, 3600.0


class Box:
    """Currents are in tenths of an ampere, as in its registers. Times are monotonic."""

    def __init__(
        self, address: int, point: Point, traits: Traits, restart: RestartState, clock: Clock
    ) -> None:
        self._address, self._point, self._traits, self._clock = address, point, traits, clock
        self._most_da = _tenths(point.max_a)
        self._target_da = 0
        # Its limit, or the most that its limit can be while that is not known.
        self._limit_da, self._is_known = self._most_da, False
        # The most that it may hold, or come to hold by an offer that is still on its way.
        self._ceiling_da = self._most_da
        self._late = LateOffers(traits.late_s)
        self._late.note(self._most_da, restart.offered, was_answered=True)
        self._watchdog_ms, self._fail_safe_da = _WATCHDOG_MS, 0
        self._disobeys = self._has_more_lines = self._reads_version = False
        self.checked_s = clock.now().mono_s
        self._obeys_by_s = self._limit_read_s = -inf
        self._above_since_s = inf
        # By register: when it may next be written, and the wait before that.
        self._repairs: dict[int, tuple[float, float]] = {}
        self._plugs = PlugTracker()
        self.wake_up = WakeUp(clock.now(), traits.late_s, may_be_locked=restart.may_be_locked)

    @property
    def objection(self) -> ExchangeError | None:
        """Why it must not be offered anything."""
        if self._watchdog_ms != _WATCHDOG_MS:
            reason = f"its watchdog stays at {self._watchdog_ms} ms, not {_WATCHDOG_MS} ms"
            return ExchangeError(reason, Objection.UNSAFE_SETTING)
        if self._fail_safe_da:
            reason = f"its fail-safe current stays at {self._fail_safe_da / 10:g} A, not 0 A"
            return ExchangeError(reason, Objection.UNSAFE_SETTING)
        if self._has_more_lines:
            lines = "one line" if len(self._point.lines) == 1 else "two lines"
            reason = f"it drew on more than {lines}; list all its `lines` in the site file"
            return ExchangeError(reason, Objection.UNLISTED_LINES)
        return None

    @property
    def may_be_on(self) -> bool:
        return self._ceiling_da > 0

    @property
    def may_flow_a(self) -> float:
        return self._amperes(max(self._ceiling_da, self._fail_safe_da))

    @property
    def holds_its_target(self) -> bool:
        return self._is_known and self._limit_da == self._target_da

    @property
    def is_above_its_target(self) -> bool:
        return self._limit_da > self._target_da

    @property
    def is_fit_to_stay_on(self) -> bool:
        return 0 < self._limit_da <= self._most_da and not self.objection

    @property
    def stops_in_silence(self) -> bool:
        has_watchdog = self._watchdog_ms == _WATCHDOG_MS and not self._disobeys
        return not self._fail_safe_da and (has_watchdog or not self.may_be_on)

    @property
    def awaits_late_offer(self) -> bool:
        return self._late.highest(self._clock.now()) > 0

    @property
    def has_outlived_late_offers(self) -> bool:
        """Whether reading its limit now would free some of its booking."""
        ceiling_da = self._ceiling_da
        return ceiling_da > self._limit_da and ceiling_da > self._late.highest(self._clock.now())

    def is_needless(self, action: "Action") -> bool:
        """Whether it would write what a refused box holds already, or has just refused."""
        if not self.objection:
            return action in (Box.set_watchdog, Box.set_fail_safe)
        if action is Box.write_limit:
            return self.holds_its_target and not self.may_be_on
        if action is Box.set_watchdog:
            return self._watchdog_ms == _WATCHDOG_MS or self._is_too_soon(layout.WATCHDOG_AT)
        if action is Box.set_fail_safe:
            return not self._fail_safe_da or self._is_too_soon(layout.FAIL_SAFE_AT)
        # That cannot be read back on every box.
        return action is Box.forbid_standby and layout.STANDBY_AT in self._repairs

    def aim_at(self, offer_a: float) -> None:
        # Replies to reads from before a lower offer have the other length, so none can confirm it.
        self._reads_version ^= _tenths(offer_a) < self._target_da
        self._target_da = _tenths(offer_a)

    def doubt_an_off(self) -> None:
        if self.may_be_on and not self._limit_da:
            self._is_known = False

    def write_limit(self, link: Link) -> None:
        target_da, sent = self._target_da, self._clock.now()
        is_lowering = target_da < self._limit_da or not target_da
        self._limit_da, self._is_known = max(self._limit_da, target_da), False
        self._ceiling_da = max(self._ceiling_da, target_da)
        try:
            self._write(link, layout.LIMIT_AT, target_da)
        except ExchangeError as error:
            self._late.note(target_da, sent, was_answered=False)
            self._disobeys |= (
                is_lowering and isinstance(error, RefusedError) and error.is_from_device
            )
            raise
        self._late.note(target_da, sent, was_answered=True)
        if target_da < self._limit_da:
            self._obeys_by_s = self._clock.now().mono_s + self._traits.obey_s
        self._limit_da, self._is_known = target_da, not is_lowering

    def read_limits(self, link: Link) -> None:
        late_da = self._late.highest(self._clock.now())
        self._limit_da, self._fail_safe_da = link.exchange(read(self._address, layout.LIMIT_AT, 2))
        self._is_known, self._limit_read_s = True, self._clock.now().mono_s
        self._ceiling_da = max(self._limit_da, late_da)

    def confirm_limit(self, link: Link) -> None:
        self.read_limits(link)
        self._disobeys = self.is_above_its_target
        if self._disobeys:
            deed = "lower its current" if self._target_da else "switch off"
            reason = f"it does not {deed}, or a gateway answers for it from a cache"
            raise ExchangeError(reason, Objection.DISOBEYS)

    def read_watchdog(self, link: Link) -> None:
        (self._watchdog_ms,) = link.exchange(read(self._address, layout.WATCHDOG_AT, 1))
        self.checked_s = self._clock.now().mono_s

    def set_watchdog(self, link: Link) -> None:
        self._repair(link, layout.WATCHDOG_AT, _WATCHDOG_MS)

    def set_fail_safe(self, link: Link) -> None:
        self._repair(link, layout.FAIL_SAFE_AT, 0)

    def forbid_standby(self, link: Link) -> None:
        self._repair(link, layout.STANDBY_AT, layout.NO_STANDBY)

    def lock(self, link: Link) -> None:
        self.wake_up.note_lock(self._clock.now())
        self._write(link, layout.LOCK_AT, layout.LOCKED)

    def unlock(self, link: Link) -> None:
        self._write(link, layout.LOCK_AT, layout.UNLOCKED)
        self.wake_up.note_unlock(self._clock.now().mono_s)

    def read_status(self, link: Link) -> PointReport:
        request = layout.status_request(self._address, with_version=self._reads_version)
        status, now = Status.decode(link.exchange(request)), self._clock.now()
        currents_a = self._wired_currents_a(status)
        if objection := self.objection:
            raise objection
        self._repairs.clear()
        drawing = max(currents_a) >= DRAWING_FROM_A
        if self._limit_da and not (status.offers or drawing):
            # It may have restarted, which sets the limit to zero.
            self.checked_s = -inf
        if status.offers and not self._limit_da:
            self._limit_da = self._ceiling_da = self._ceiling_da or self._most_da
            self._is_known = False
        offer_a = self._amperes(self._limit_da) if self._is_known else 0.0
        self.wake_up.note_status(now, shows_lock=status.shows_lock)
        shows_car = status.is_usable or drawing
        is_waking = status.shows_lock and self.wake_up.explains_a_fault(now.mono_s)
        plug_in = self._plugs.follow_plug(now, plugged=status.plugged) if shows_car else None
        is_above = drawing and max(currents_a) > OVERDRAW_FACTOR * offer_a
        has_had_its_time = self._has_had_its_time(is_above, now.mono_s)
        return PointReport(
            online=shows_car or is_waking,
            settled=has_had_its_time and self._is_known and not self.wake_up.is_pending,
            offer_a=offer_a,
            may_flow_a=self.may_flow_a,
            plugged=status.plugged,
            asks=status.asks,
            closed=status.offers or (offer_a > 0 and drawing),
            currents_a=currents_a,
            counter_wh=self._plugs.follow_counter(status.total_wh),
            plug_in=plug_in,
            booked_until_s=self._late.until_s(self._limit_da),
        )

    def _has_had_its_time(self, is_above: bool, now_s: float) -> bool:
        """Current above the offer is the car's doing only if the limit is still what it was."""
        self._above_since_s = min(self._above_since_s, now_s) if is_above else inf
        if not is_above:
            return True
        is_limit_sure = not self._limit_da or self._limit_read_s > self._above_since_s
        if not is_limit_sure:
            self.checked_s = -inf
        return is_limit_sure and now_s >= self._obeys_by_s

    def _wired_currents_a(self, status: Status) -> tuple[float, ...]:
        wired = len(self._point.lines)
        if wired == 1:
            # The one line may be on any terminal.
            self._has_more_lines |= status.lines_drawing > 1
            return (sum(status.currents_a),)
        self._has_more_lines |= max(status.currents_a[wired:], default=0) >= DRAWING_FROM_A
        return status.currents_a[:wired]

    def _amperes(self, current_da: int) -> float:
        return self._point.max_a if current_da == self._most_da else current_da / 10

    def _is_too_soon(self, at: int) -> bool:
        return at in self._repairs and self._clock.now().mono_s < self._repairs[at][0]

    def _repair(self, link: Link, at: int, value: int) -> None:
        last_wait_s = self._repairs.get(at, (0.0, 0.0))[1]
        wait_s = min(2 * last_wait_s or _FIRST_REPAIR_WAIT_S, _LONGEST_REPAIR_WAIT_S)
        self._repairs[at] = self._clock.now().mono_s + wait_s, wait_s
        self._write(link, at, value)

    def _write(self, link: Link, at: int, value: int) -> None:
        # Not function 6, whose reply looks just like an adapter's echo.
        link.exchange(write(self._address, at, (value,)))


# One exchange. Raises ExchangeError.
Action = Callable[[Box, Link], PointReport | None]


def _tenths(current_a: float) -> int:
    return int(current_a * 10 + 1e-6)
