"""One space: turns what its point reports into the phase of its stay."""

from collections.abc import Callable
from math import inf

from edge.model.reports import PointReport
from edge.model.stay import Phase, Stay
from edge.site.circuits import Point
from edge.stays.own_limit import OwnLimit
from edge.stays.phases import ON, TRANSITIONS, Sign

# Site time. A timer runs only between reports that bear it out, so a slow bus cannot trip it.
_PATIENCE_S = {Phase.STARTING: 30.0, Phase.WAKING: 5.0, Phase.IDLE: 60.0}
_WAKE_TRIES = 2
# A car that would not wake gets a few more chances, far apart.
_RETRY_AFTER_S = 3600.0
_MOST_RETRIES = 3
# Counters and cars never agree exactly on when the requested energy is in.
_NEARLY_ALL = 0.98


class Space:
    def __init__(self, point: Point, blink: Callable[[bool], None], hides_asking: bool) -> None:
        """`blink` opens the point for a moment, or ends that, to wake its car.

        With `hides_asking`, a car may be unable to ask for power while the point is off.
        """
        self._hides_asking, self._seemed_full = hides_asking, False
        self.name, self.point, self._blink = point.space, point, blink
        self.own_limit = OwnLimit()
        self.stay: Stay | None = None
        self.report: PointReport | None = None
        self.retry_s = inf
        self._timer_from_s: float | None = None
        self._wake_tries = self._retries = 0
        self._delivered_at_start_wh = 0

    def begin(self, stay: Stay) -> None:
        self.stay, self.own_limit = stay, OwnLimit()
        self._retries = self._wake_tries = 0
        self._seemed_full = False
        self._delivered_at_start_wh = stay.delivered_wh
        self._enter(stay, stay.phase, stay.since_s)

    def end(self, now_s: float) -> None:
        if self.stay:
            self._enter(self.stay, Phase.GONE, now_s)
        self.stay = None

    def signal(self, sign: Sign, now_s: float) -> bool:
        """Whether the sign changed the stay's phase."""
        stay = self.stay
        if stay is None or (phase := TRANSITIONS[stay.phase].get(sign)) is None:
            return False
        if (stay.phase in ON) != (phase in ON):
            stay.pauses += stay.phase is Phase.CHARGING and phase is Phase.WAITING
            stay.since_s = now_s
            self._wake_tries = 0
        self._wake_tries += phase is Phase.WAKING
        self._seemed_full |= phase is Phase.FULL and self._hides_asking
        self._retries += self._deserves_retry(stay, phase)
        self._enter(stay, phase, now_s)
        return True

    def follow(self, report: PointReport, now_s: float) -> bool:
        """Whether the report changed the stay's phase."""
        asked_before = self.report is not None and self.report.asks
        self.report = report
        if self.stay is None:
            return False
        if self.stay.phase not in ON:
            return report.asks and not asked_before and self.signal(Sign.WANTS_MORE, now_s)
        sign = self._sign_while_on(self.stay, report, now_s)
        return sign is not None and self.signal(sign, now_s)

    def redate(self, jump_s: float) -> None:
        self.retry_s += jump_s
        self.own_limit.due_s += jump_s
        self._timer_from_s = None

    def _enter(self, stay: Stay, phase: Phase, now_s: float) -> None:
        stay.phase = phase
        self._timer_from_s = None
        if phase is Phase.STARTING:
            self._delivered_at_start_wh = stay.delivered_wh
        retries = self._deserves_retry(stay, phase) and self._retries <= _MOST_RETRIES
        self.retry_s = now_s + _RETRY_AFTER_S if retries else inf
        self._blink(phase is Phase.WAKING)

    def _deserves_retry(self, stay: Stay, phase: Phase) -> bool:
        may_have_paused = phase is Phase.FULL and self._hides_asking and not _has_all(stay)
        return phase is Phase.ASLEEP or may_have_paused

    def _sign_while_on(self, stay: Stay, report: PointReport, now_s: float) -> Sign | None:
        if stay.phase is Phase.WAKING:
            is_open = report.settled and not report.offer_a
            return Sign.TIME_UP if is_open and self._time_is_up(stay, now_s) else None
        if report.drawing:
            return Sign.DRAWS
        if not report.settled:
            return None
        if not report.offer_a:
            self._timer_from_s = None
            return Sign.OPENED
        if stay.phase is Phase.STARTING:
            return self._sign_while_starting(stay, report, now_s)
        if not report.closed:
            return Sign.OPENED
        if not report.asks:
            return Sign.SATISFIED
        if stay.phase is Phase.CHARGING:
            return Sign.STOPS_DRAWING
        return Sign.TIME_UP if self._time_is_up(stay, now_s) else None

    def _sign_while_starting(self, stay: Stay, report: PointReport, now_s: float) -> Sign | None:
        if not report.asks and stay.delivered_wh > self._delivered_at_start_wh:
            # It started and finished between two polls.
            return Sign.SATISFIED
        if not self._time_is_up(stay, now_s):
            return None
        if _has_all(stay) or self._seemed_full:
            return Sign.SATISFIED
        return Sign.TIME_UP if self._wake_tries < _WAKE_TRIES else Sign.GIVEN_UP

    def _time_is_up(self, stay: Stay, now_s: float) -> bool:
        if self._timer_from_s is None:
            self._timer_from_s = now_s
        return now_s - self._timer_from_s >= _PATIENCE_S[stay.phase]


def _has_all(stay: Stay) -> bool:
    return stay.delivered_wh >= _NEARLY_ALL * stay.energy_kwh * 1000
