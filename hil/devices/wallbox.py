"""A Heidelberg Energy Control wallbox, as awkward as reports of real ones allow."""

from functools import partial

from firmware_protocol.modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    Function,
    Reply,
    Request,
    split_32,
)
from hil.devices.outlet import Outlet
from hil.model.timeline import Timeline

# These are written out again here, so that a slip in the driver's map shows.
WATCHDOG, STANDBY, LOCK, LIMIT, FAIL_SAFE = 257, 258, 259, 261, 262
_DEFAULTS = {WATCHDOG: 15_000, STANDBY: 0, LOCK: 1, LIMIT: 0, FAIL_SAFE: 0}
_VERSION, _NOT_READY = 0x108, 10
_LEAST_DA, _MOST_DA = 60, 160
# Site time that a car takes to stop once it is offered nothing.
RAMP_DOWN_S = 2.5
# After its watchdog has acted, or it has been locked, it shows a fault for this long.
_BLINK_S = 9.0
# It ignores a request that comes sooner after the last.
_PAUSE_S = 0.1


class EmulatedWallbox:
    def __init__(self, address: int, outlet: Outlet, voltage_v: float, timeline: Timeline) -> None:
        self.address, self.outlet = address, outlet
        self._voltage_v, self._timeline = voltage_v, timeline
        self.holding = dict(_DEFAULTS)
        # Holding registers that acknowledge a write and keep their value.
        self.stuck: set[int] = set()
        self.lines_wired = len(outlet.point.lines)
        # It stores its counter only on entering standby, so each boot goes back to this.
        self.stored_wh = 1_000_000
        self._heard_s = self._blinks_until_s = -_BLINK_S
        self._is_watching = False
        self._offer_a = 0.0
        self._stops = self._shown_plugs = 0
        outlet.on_change = self._note_change
        self.boot()

    def boot(self) -> None:
        self.halt()
        self.running, self._timed_out = True, False
        self._booted_wh = self.outlet.energy_wh
        self.holding[LIMIT] = 0
        self._feed()

    def halt(self) -> None:
        """Loses its power, and its contactor drops."""
        self.running, self._offer_a = False, 0.0
        self.outlet.drive(closed=False)
        self._note_change()

    def set(self, register: int, value: int) -> None:
        self.holding[register] = value
        if register == LOCK and not value:
            self._show_fault()
        self._watch()
        self._apply()

    def handle(self, request: Request) -> Reply | None:
        if not self.running:
            return None
        is_too_soon = self._timeline.mono_s - self._heard_s < _PAUSE_S - 1e-6
        self._feed()
        reply = None if is_too_soon else self._answer(request)
        # Whatever the frame was, the limit that the watchdog had cut is in force again.
        self._apply()
        return reply

    def _answer(self, request: Request) -> Reply:
        if request.function in (Function.WRITE_ONE, Function.WRITE):
            if len(request.values) != 1 or request.write_at not in self.holding:
                return ILLEGAL_ADDRESS
            if request.write_at in (LIMIT, FAIL_SAFE) and request.values[0] > _MOST_DA:
                return ILLEGAL_VALUE
            if request.write_at not in self.stuck:
                self.set(request.write_at, request.values[0])
            return ()
        if request.function not in (Function.READ_HOLDING, Function.READ_INPUT):
            return ILLEGAL_FUNCTION
        registers = self.holding if request.function == Function.READ_HOLDING else self._inputs()
        wanted = range(request.read_at, request.read_at + request.read_count)
        if not all(at in registers for at in wanted):
            return ILLEGAL_ADDRESS
        return tuple(registers[at] for at in wanted)

    def _inputs(self) -> dict[int, int]:
        outlet = self.outlet
        wired = [line < self.lines_wired for line in range(3)]
        phases = outlet.car.visit.phases if outlet.car and outlet.flowing else 1
        currents_a = [outlet.reading_a * (line < phases and wired[line]) for line in range(3)]
        values = (
            _VERSION,
            self._state(),
            *(round(current_a * 10) for current_a in currents_a),
            250,
            *(round(self._voltage_v) * is_wired for is_wired in wired),
            1,
            round(outlet.power_w),
            *split_32(int(outlet.energy_wh - self._booted_wh)),
            *split_32(outlet.counter_wh(self._booted_wh - self.stored_wh) % 2**32),
        )
        return dict(enumerate(values, 4)) | {
            100: int(min(outlet.switch_a, _MOST_DA / 10)),
            101: _LEAST_DA // 10,
        }

    def _state(self) -> int:
        outlet = self.outlet
        if self._timeline.mono_s < self._blinks_until_s or not self.holding[LOCK]:
            self.has_news = False
            return _NOT_READY
        # The rig swaps two cars in no time, but people take longer than a poll does.
        is_swapping = self._shown_plugs not in (0, outlet.plugs) and outlet.car is not None
        car = None if is_swapping else outlet.car
        self._shown_plugs = outlet.plugs if car else 0
        self.has_news = is_swapping
        # A car asks only while it is offered something.
        asks = car is not None and (outlet.flowing or (outlet.asks and self._offer_a > 0))
        return (2 if car is None else 6 if asks else 4) + (self._offer_a > 0)

    def _feed(self) -> None:
        self._heard_s, self._timed_out = self._timeline.mono_s, False
        self._watch()

    def _watch(self) -> None:
        if self.holding[WATCHDOG] and self.running and not (self._is_watching or self._timed_out):
            left_s = self._heard_s + self.holding[WATCHDOG] / 1000 - self._timeline.mono_s
            if left_s > 1e-6:
                self._is_watching = True
                # In short steps, since the time-out may be changed meanwhile.
                self._timeline.after(min(left_s, 5.0), self._look_again)
            else:
                self._timed_out = True
                if not self.holding[FAIL_SAFE]:
                    self._show_fault()
                self._apply()

    def _show_fault(self) -> None:
        self._blinks_until_s = self._timeline.mono_s + _BLINK_S
        self._timeline.after(_BLINK_S + 1e-6, self._end_fault)
        self._note_change()

    def _end_fault(self) -> None:
        self._apply()
        self._note_change()

    def _look_again(self) -> None:
        self._is_watching = False
        self._watch()

    def _apply(self) -> None:
        is_ready = self.holding[LOCK] and self._timeline.mono_s >= self._blinks_until_s
        limit_da = self.holding[FAIL_SAFE if self._timed_out else LIMIT]
        offer_a = limit_da / 10 if self.running and is_ready and limit_da >= _LEAST_DA else 0.0
        if self.running and not is_ready:
            self.outlet.show_fault_state()
        if offer_a == self._offer_a:
            return
        self._offer_a = offer_a
        self._stops += 1
        if offer_a or not self.outlet.flowing:
            self.outlet.offer(offer_a)
        else:
            self._timeline.at(self._timeline.site_s + RAMP_DOWN_S, partial(self._open, self._stops))
        self._note_change()

    def _open(self, stop: int) -> None:
        if stop == self._stops:
            self.outlet.drive(closed=False)

    def _note_change(self) -> None:
        self.has_news = True
        if self.outlet.car is None and not self._offer_a:
            # The time to stop is that of the car that was charging. The next one sees no offer.
            self.outlet.drive(closed=False)
