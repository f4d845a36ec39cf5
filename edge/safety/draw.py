"""What a point's car has been seen to draw: on which lines, and how much, free of noise."""

from math import inf

from edge.model.balance import NOTHING, Currents
from edge.model.clock import Now
from edge.model.reports import CHARGING_FROM_A, DRAWING_FROM_A, PointReport
from edge.site.circuits import Point
from edge.site.model import LINES

# A reading this close to the offer is taken for the offer, unless it is noise around another
# steady current. Then it must come as close as the second.
_NEAR_OFFER, _AT_OFFER = 0.05, 0.02
# A reading replaces the steady one only when it has moved by more than both of these.
_NOISE_SHARE, _NOISE_A = 0.065, 0.7
# No car takes quite the same on each line. Within both of these, its lines count as equal.
_EVEN_SHARE, _EVEN_A = 0.15, 1.0
# Monotonic. A car that is drawing may take this long to rise to a higher offer.
RISE_S = 8.0
# Site time. With `count_lines = "seen"`, a car must keep to its lines this long.
SEEN_FOR_S = 60.0


class Draw:
    def __init__(self, point: Point, *, counts_seen_lines: bool) -> None:
        self._point, self._counts_seen_lines = point, counts_seen_lines
        # On lines 1 to 3. It stays the same while the readings only jitter.
        self.steady_a = NOTHING
        # The greatest of those.
        self.top_a = 0.0
        # What it last drew on each line, as a share of its strongest.
        self.shares = NOTHING
        # The offer that the car has answered: it takes all of it, or has had the time to.
        self.answered_a = 0.0
        self._rising_since_s = inf
        # The lines that this car last drew on, and all that it has ever drawn on.
        self.lines: tuple[int, ...] = ()
        self._used_lines: tuple[int, ...] = ()
        self.booked_lines = point.lines
        # The site time at which it will be booked on fewer lines, if it goes on like this.
        self.narrows_s = inf
        self._car: object = None
        self._last: object = None

    @property
    def is_drawing(self) -> bool:
        return self.top_a > 0

    @property
    def is_rising(self) -> bool:
        return self._rising_since_s < inf

    def at(self, current_a: float) -> Currents:
        """What it would draw on each line, with this much on its strongest."""
        return tuple(share * current_a for share in self.shares)

    def follow(self, report: PointReport, now: Now) -> None:
        news = report.online, report.plugged, report.plug_in, report.offer_a, report.currents_a
        if news == self._last and not self.is_rising:
            return
        car = report.plugged and report.plug_in and report.plug_in.identity
        if report.online and car is not None and car != self._car:
            self._car = car
            # A car's lines stay booked after it has left, until its offer ends or another comes.
            if car:
                self.lines = self._used_lines = ()
                self.shares = NOTHING
                self.widen()
        if not (report.online and report.drawing):
            self.forget_reading()
        else:
            self._follow_current(report, now)
        self._last = news

    def _follow_current(self, report: PointReport, now: Now) -> None:
        by_line = dict(zip(self._point.lines, report.currents_a, strict=True))
        is_steady = report.offer_a == self.answered_a
        top_a = _steadied(max(report.currents_a), self.top_a * is_steady, report.offer_a)
        self.shares = tuple(
            _share(by_line.get(line, 0.0), top_a, last)
            for line, last in zip(LINES, self.shares, strict=True)
        )
        self.steady_a = self.at(top_a)
        self.top_a = max(self.steady_a)
        self._rising_since_s = min(self._rising_since_s, now.mono_s)
        has_risen = self.top_a >= report.offer_a
        if is_steady or has_risen or now.mono_s - self._rising_since_s >= RISE_S:
            self.answered_a, self._rising_since_s = report.offer_a, inf
        # A standby current says nothing about the lines that a car charges on.
        if top_a >= CHARGING_FROM_A or self.lines:
            self._follow_lines(now.site_s)

    def review(self, site_s: float) -> None:
        if site_s >= self.narrows_s:
            self.booked_lines, self.narrows_s = self._used_lines, inf

    def widen(self) -> None:
        self.booked_lines, self.narrows_s = self._point.lines, inf

    def adopt(self) -> None:
        """For a car that is found charging at a start. The last run has watched its lines."""
        if self.narrows_s < inf:
            self.review(self.narrows_s)

    def forget_reading(self) -> None:
        self.steady_a, self.top_a, self.answered_a = NOTHING, 0.0, 0.0
        self._rising_since_s = self.narrows_s = inf
        self._last = None

    def _follow_lines(self, site_s: float) -> None:
        wired = self._point.lines
        self.lines = tuple(line for line in wired if self.steady_a[line - 1])
        used = tuple(line for line in wired if line in self.lines or line in self._used_lines)
        if used != self._used_lines:
            # Rule 2: a car that appears on another line counts on all of its point's again.
            self._used_lines, self.booked_lines, self.narrows_s = used, wired, inf
        if self._counts_seen_lines and used != self.booked_lines:
            self.narrows_s = min(self.narrows_s, site_s + SEEN_FOR_S)


def _is_noise(reading_a: float, near_a: float) -> bool:
    return abs(reading_a - near_a) <= max(_NOISE_SHARE * near_a, _NOISE_A)


def _steadied(reading_a: float, last_a: float, offer_a: float) -> float:
    is_noise = _is_noise(reading_a, last_a)
    if abs(reading_a - offer_a) <= (_AT_OFFER if is_noise else _NEAR_OFFER) * offer_a:
        return offer_a
    return last_a if is_noise else reading_a


def _share(reading_a: float, top_a: float, last: float) -> float:
    """A line's current, as a share of the strongest line's. It holds across changes of offer."""
    if reading_a < DRAWING_FROM_A:
        return 0.0
    if last and _is_noise(reading_a, last * top_a):
        return last
    is_even = top_a - reading_a <= max(_EVEN_SHARE * top_a, _EVEN_A)
    return 1.0 if is_even else reading_a / top_a
