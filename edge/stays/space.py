"""One space: turns what its point reports into the phase of its stay."""

from collections.abc import Callable
from math import inf

from edge.model.plan import unused_margin_a
from edge.model.reports import CHARGING_FROM_A, PointReport
from edge.model.stay import Phase, Source, Stay
from edge.model.traits import Traits
from edge.site.circuits import Point
from edge.stays.dormant_car import LONGEST_START_S, WAKE_UP_S, DormantCar, Offering
from edge.stays.intake import Intake
from edge.stays.own_limit import OwnLimit
from edge.stays.phases import DORMANT, ON, TIMED, TRANSITIONS, Sign

# Site time. A sleeping car is queued again this long before it must start.
_LAST_CALL_AHEAD_S = 600.0
# A car whose start has been timed gets this much longer to answer a try.
_START_MARGIN_S = 30.0
# Counters and cars never agree exactly on when the requested energy is in.
_NEARLY_ALL, _ROUNDING_WH = 0.98, 2
# Where the request is only a guess, a car that has taken this much may well be full.
_REAL_CHARGE_WH = 1000
# So may one that stops asking with this share of what its driver asked for.
_MOST_OF_IT = 0.5
# One that stops asking with less is woken this soon, and keeps its turn. That is done once in a
# stay, since a car that rests may do so again and again.
_DOZES_AFTER_S = 10.0


class Space:
    def __init__(self, point: Point, blink: Callable[[bool], None], traits: Traits) -> None:
        """`blink` takes the point's offer away for a moment, or ends that, to wake its car."""
        self.name, self.point, self.traits, self._blink = point.space, point, traits, blink
        self.stay: Stay | None = None
        self.report: PointReport | None = None
        self._forget_car()

    def _forget_car(self) -> None:
        self.own_limit, self._intake = OwnLimit(), Intake()
        self._peak_a = 0.0
        self.dormant: DormantCar | None = None
        # It is taken to have an offer.
        self.is_on = False
        # It has been found asleep, and has taken nothing since.
        self.has_warning = False
        # It has woken up on an offer that no plan gave it.
        self.is_out_of_turn = False
        # A timer starts and ends only with a report that bears it out, so a slow bus cannot trip
        # it. The first report after this time is looked at, even if it has no news.
        self.timer_s = inf
        self._timer_from_s: float | None = None
        self._has_been_woken = self._has_dozed = False
        # When a sleeping car that has no offer is to be put back in the queue, and whether it is.
        self.last_call_s, self.is_called = inf, False
        self._start_delay_s = LONGEST_START_S
        self._delivered_at_start_wh = 0

    @property
    def is_short(self) -> bool:
        stay = self.stay
        return stay is not None and stay.delivered_wh + _ROUNDING_WH < stay.energy_kwh * 1000

    @property
    def has_nearly_all(self) -> bool:
        stay = self.stay
        if stay is None:
            return False
        return not self.is_short or stay.delivered_wh >= _NEARLY_ALL * stay.energy_kwh * 1000

    @property
    def is_resting(self) -> bool:
        """It has its turn, has had time to draw, and does not. Its point can be turned down."""
        if self.stay is None or not self.point.is_adjustable:
            return False
        return self.stay.phase is Phase.IDLE or (self._has_been_woken and self.stay.phase in TIMED)

    @property
    def may_want_power(self) -> bool:
        """Otherwise its car would ask, and does not."""
        return not self.traits.asks_while_off or (self.report is not None and self.report.asks)

    def begin(self, stay: Stay) -> None:
        self._forget_car()
        self.stay = stay
        self._enter(stay, stay.phase, stay.since_s, is_on=False)

    def end(self) -> None:
        if self.stay:
            self._note_car(self.stay, None)
            self.stay.phase, self.stay.has_filled = Phase.GONE, self.dormant is not None
        self.stay = None
        self._forget_car()
        self._blink(False)

    def signal(self, sign: Sign, now_s: float) -> bool:
        """Whether the sign changed the stay's phase."""
        stay = self.stay
        if stay is None or (phase := TRANSITIONS[stay.phase].get(sign)) is None:
            return False
        was_on = stay.phase in ON
        if self.dormant:
            stay.woke_s = stay.since_s = now_s
            self.is_out_of_turn = self.dormant.offering is not Offering.OFF
        elif was_on != (phase in ON):
            stay.pauses += stay.phase is Phase.CHARGING and phase is Phase.WAITING
            stay.since_s = now_s
            self.is_out_of_turn &= phase in ON
        if sign is Sign.DRAWS and stay.phase is Phase.STARTING:
            self._start_delay_s = now_s - (self._timer_from_s or now_s)
        self._enter(stay, phase, now_s, is_on=was_on)
        return True

    def make_last_call(self, now_s: float) -> bool:
        """Whether it was time for that. A car may have woken up without being able to say so."""
        if now_s < self.last_call_s or self.is_on or not (self.stay and self.may_want_power):
            return False
        self.last_call_s = inf
        self.is_called = now_s < self.stay.due_s and self.signal(Sign.WANTS_MORE, now_s)
        return self.is_called

    def note_offer(self, now_s: float, *, is_on: bool) -> bool:
        """Whether the guard's decision changed the stay's phase."""
        if self.dormant is None:
            return self.signal(Sign.GRANTED if is_on else Sign.REVOKED, now_s)
        self.dormant.note_offer(now_s, is_on=is_on)
        self._follow_dormant_car(self.dormant)
        return False

    def follow(self, report: PointReport, now_s: float) -> bool:
        """Whether the report changed the stay's phase, or what a dormant car is to be offered."""
        last, self.report, stay = self.report, report, self.stay
        if stay is None:
            return False
        self._note_car(stay, report)
        if dormant := self.dormant:
            has_begun_to_ask = report.asks and not (last and last.asks)
            return self._follow_while_dormant(stay, dormant, report, now_s, has_begun_to_ask)
        if stay.phase is Phase.WAITING:
            return False
        sign = self._sign_while_on(stay, report, now_s)
        return sign is not None and self.signal(sign, now_s)

    def _note_car(self, stay: Stay, report: PointReport | None) -> None:
        if report and (top_a := max(report.currents_a)) >= CHARGING_FROM_A:
            self._peak_a = max(self._peak_a, top_a)
            phases = sum(current_a >= top_a / 2 for current_a in report.currents_a)
            stay.car_phases = max(stay.car_phases, phases)
        # A car that takes less as it fills has not shown its limit by that.
        limit_a = min(self.own_limit.current_a, self.point.max_a)
        if self._peak_a and abs(limit_a - self._peak_a) <= unused_margin_a(limit_a):
            stay.car_limit_a = max(stay.car_limit_a or 0.0, limit_a)

    def is_another_car(self, report: PointReport) -> bool:
        """Whether it draws just after a time in which the full car may have been swapped."""
        return report.drawing and bool(report.offer_a) and self.may_be_another_car

    @property
    def may_be_another_car(self) -> bool:
        return self.dormant is not None and self.dormant.may_be_another

    def doubt_the_car(self, now_s: float) -> None:
        """A car that is still owed energy may keep its stay, whichever car it is."""
        if self.dormant and self.stay and (self.has_nearly_all or now_s > self.stay.due_s):
            self.dormant.doubt()
            self._follow_dormant_car(self.dormant)

    def redate(self, jump_s: float) -> None:
        self.own_limit.due_s += jump_s
        self.last_call_s += jump_s
        self._intake = Intake()
        self._restart_timer()
        if self.dormant:
            self.dormant.redate(jump_s)
            self._follow_dormant_car(self.dormant)

    def _enter(self, stay: Stay, phase: Phase, now_s: float, *, is_on: bool) -> None:
        stay.phase, self.dormant, self.is_on = phase, None, phase in ON
        self.last_call_s = self._next_call_s(stay, now_s) if phase is Phase.ASLEEP else inf
        self.is_called &= phase in (Phase.WAITING, Phase.STARTING)
        if phase is Phase.STARTING:
            self._delivered_at_start_wh = stay.delivered_wh
        elif phase in DORMANT:
            patience_s = min(LONGEST_START_S, self._start_delay_s + _START_MARGIN_S)
            self.dormant = DormantCar(
                now_s, is_on=is_on, wake_ups=self._has_been_woken, patience_s=patience_s
            )
        if phase is not Phase.STARTING:
            self._has_been_woken = phase is Phase.WAKING
        if phase in (Phase.ASLEEP, Phase.CHARGING, Phase.FULL):
            self.has_warning = phase is Phase.ASLEEP
        self._restart_timer()
        if phase is Phase.CHARGING and self.report:
            self._time_low_current(now_s)
        self._blink(phase is Phase.WAKING)
        if self.dormant:
            self._follow_dormant_car(self.dormant)

    def _next_call_s(self, stay: Stay, now_s: float) -> float:
        """In time for all that it lacks at its least current, at its most, and for half of that."""
        point = self.point
        fastest_s = (stay.energy_kwh - stay.delivered_wh / 1000) / point.max_kw * 3600
        needs_s = fastest_s * point.max_a / point.min_a, fastest_s, fastest_s / 2
        calls_s = (stay.due_s - need_s - _LAST_CALL_AHEAD_S for need_s in needs_s)
        return min((s for s in calls_s if s > now_s + _LAST_CALL_AHEAD_S), default=inf)

    def _restart_timer(self) -> None:
        self._timer_from_s = None
        self.timer_s = -inf if self.stay and self.stay.phase in ON else inf

    def _time_low_current(self, now_s: float) -> None:
        until_s = self._intake.believed_until_s
        self.timer_s = until_s if until_s > now_s else inf

    def _follow_dormant_car(self, dormant: DormantCar) -> None:
        self.timer_s, self.is_on = dormant.timer_s, dormant.offering is not Offering.OFF
        self._blink(dormant.offering is Offering.WAKING)

    def _follow_while_dormant(
        self,
        stay: Stay,
        dormant: DormantCar,
        report: PointReport,
        now_s: float,
        has_begun_to_ask: bool,
    ) -> bool:
        if report.offer_a and self._is_taking(stay, report, now_s):
            return self.signal(Sign.DRAWS, now_s)
        # Elsewhere a car that always asks would seem to begin with each offer.
        if has_begun_to_ask and self.traits.asks_while_off:
            return self.signal(Sign.WANTS_MORE, now_s)
        before = dormant.offering
        dormant.follow(report, now_s, is_short=self.is_short)
        self._follow_dormant_car(dormant)
        return before is not dormant.offering

    def _is_taking(self, stay: Stay, report: PointReport, now_s: float) -> bool:
        return self._intake.is_taking(max(report.currents_a), stay.delivered_wh, now_s)

    def _sign_while_on(self, stay: Stay, report: PointReport, now_s: float) -> Sign | None:
        if stay.phase is Phase.WAKING:
            is_open = report.settled and not report.offer_a
            return Sign.TIME_UP if is_open and self._is_time_up(WAKE_UP_S, now_s) else None
        if self._is_taking(stay, report, now_s):
            if stay.phase in TIMED:
                return Sign.DRAWS
            self._time_low_current(now_s)
            return None
        if not report.settled:
            return None
        if not report.offer_a:
            self._restart_timer()
            return Sign.OPENED
        if stay.phase is Phase.STARTING:
            return self._sign_while_starting(stay, report, now_s)
        return self._sign_after_drawing(stay, report, now_s)

    def _sign_while_starting(self, stay: Stay, report: PointReport, now_s: float) -> Sign | None:
        has_drawn = stay.delivered_wh > self._delivered_at_start_wh + _ROUNDING_WH * report.drawing
        if has_drawn and not report.asks:
            # It started and stopped between two polls.
            return Sign.SATISFIED if self.has_nearly_all else Sign.STOPS_DRAWING
        # A last call is one long start, in case the wake-up was what kept a slow car from it.
        if not self._is_time_up(LONGEST_START_S * (1 + self.is_called), now_s):
            return None
        if self.has_nearly_all:
            return Sign.SATISFIED
        return self._verdict(stay) if self._has_been_woken or self.is_called else Sign.TIME_UP

    def _sign_after_drawing(self, stay: Stay, report: PointReport, now_s: float) -> Sign | None:
        if not report.closed:
            return Sign.OPENED
        if not report.asks and self.has_nearly_all:
            return Sign.SATISFIED
        if stay.phase is Phase.CHARGING:
            return Sign.STOPS_DRAWING
        has_most = stay.delivered_wh >= _MOST_OF_IT * stay.energy_kwh * 1000
        verdict = Sign.SATISFIED if has_most and not report.asks else self._verdict(stay)
        could_ask = self.traits.asks_while_off and not report.asks
        if verdict is Sign.TAKES_NOTHING and could_ask and not self._has_dozed:
            self._has_dozed = self._is_time_up(_DOZES_AFTER_S, now_s)
            return Sign.TIME_UP if self._has_dozed else None
        return verdict if self._is_time_up(LONGEST_START_S, now_s) else None

    def _verdict(self, stay: Stay) -> Sign:
        """On a car that has had its time, and takes nothing."""
        may_be_full = stay.source is Source.DEFAULT and stay.delivered_wh >= _REAL_CHARGE_WH
        return Sign.SATISFIED if self.has_nearly_all or may_be_full else Sign.TAKES_NOTHING

    def _is_time_up(self, patience_s: float, now_s: float) -> bool:
        if self._timer_from_s is None:
            self._timer_from_s = now_s
        self.timer_s = self._timer_from_s + patience_s
        return now_s >= self.timer_s
