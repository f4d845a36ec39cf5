"""One point's entry in the ledger: what it is offered, and what may flow there.

The rule numbers are those of docs/safety.md.
"""

from math import inf

from edge.model.reports import DRAWING_FROM_A, OVERDRAW_FACTOR, PointReport
from edge.model.traits import Traits, WhenSilent
from edge.safety.draw import Draw
from edge.site.circuits import Place, Point, places_of

_JITTER_A = 0.375
# At a low offer, a tenth is hardly more than a reading's error.
_OUT_OF_HAND_A = 1.0


class Entry:
    """Times are monotonic. Only this package changes it."""

    def __init__(self, point: Point, traits: Traits, *, counts_seen_lines: bool) -> None:
        self.point, self._traits = point, traits
        # What the guard wants it to offer. Only `Guard` and rule 7 raise it.
        self.offer_a = 0.0
        # It keeps its booking, but is opened for a moment to wake its car.
        self.is_blinking = False
        # Rule 2: the most that was sent or seen, and is not yet known to be over.
        self.held_a = 0.0
        self._held_until_s: dict[float, float] = {}
        # Rule 5: its current, while that is above its offer and no slow car explains it.
        self.overdrawn_a = 0.0
        # The offer that the car was going by when it drew that.
        self.overdrawn_offer_a = 0.0
        self.is_welded = False
        self._unbidden_since_s = inf
        self.is_online = False
        # The last attempt to reach it has succeeded.
        self.is_answering = False
        self.draw = Draw(point, counts_seen_lines=counts_seen_lines)
        self._is_unchecked = False

    @property
    def wish_a(self) -> float:
        return 0.0 if self.is_blinking else self.offer_a

    @property
    def places(self) -> tuple[Place, ...]:
        """Where it is booked."""
        return places_of(self.point.circuits, self.draw.booked_lines)

    @property
    def booked_a(self) -> float:
        """Rule 2. It includes what is on its way down."""
        return max(self.offer_a, self.held_a, self.fixed_a)

    @property
    def fixed_a(self) -> float:
        """What no lower offer can take back."""
        weld_a = self.point.max_a if self.is_welded else 0.0
        unanswered_a = 0.0 if self.is_answering else self.held_a
        return max(weld_a, unanswered_a, self.overdrawn_a)

    @property
    def staying_a(self) -> float:
        """What may flow once every point that can be reached has obeyed."""
        return max(self.offer_a, self.fixed_a)

    @property
    def is_out_of_hand(self) -> bool:
        """It draws so far above its offer that no error in the reading explains it."""
        return self.overdrawn_a > self.overdrawn_offer_a + _OUT_OF_HAND_A

    @property
    def feeds_any_car(self) -> bool:
        """The next car can draw there with no offer, on whichever lines it likes."""
        return self.is_welded or self._is_unchecked

    def lower_to(self, offer_a: float) -> None:
        if offer_a < self.offer_a:
            self.offer_a = offer_a
            if not offer_a:
                # Its relay will end that, or else the next report says so.
                self.overdrawn_a = 0.0

    def blink(self, is_open: bool) -> None:
        self.is_blinking = is_open

    def hold(self, current_a: float, now_s: float) -> None:
        if current_a:
            stops = self._traits.when_silent is WhenSilent.STOPS
            self._held_until_s[current_a] = now_s + self._traits.hold_s if stops else inf
            self.held_a = max(self.held_a, current_a)

    def expire(self, now_s: float) -> None:
        if self.held_a > self.wish_a and now_s >= self._held_until_s[self.held_a]:
            self._keep({a: s for a, s in self._held_until_s.items() if now_s < s})

    def believe(self, report: PointReport, now_s: float, *, obeyed: bool) -> None:
        self.is_online = self.is_answering = report.online and report.is_controlled
        self._is_unchecked = not report.is_controlled
        current_a = max(report.currents_a) if report.online else 0.0
        # A reading that jitters around the threshold must not make other cars go up and down.
        is_still_above = self.overdrawn_a and abs(current_a - self.overdrawn_a) <= _JITTER_A
        factor = 1.0 if is_still_above else OVERDRAW_FACTOR
        is_above = current_a >= DRAWING_FROM_A and current_a > factor * report.offer_a
        is_unbidden = is_above and report.settled and not report.offer_a
        self._unbidden_since_s = min(self._unbidden_since_s, now_s) if is_unbidden else inf
        self.is_welded |= now_s - self._unbidden_since_s >= self._traits.weld_after_s
        is_beyond_doubt = report.settled or current_a > OVERDRAW_FACTOR * self.held_a
        if not is_above:
            self.overdrawn_a = 0.0
        elif is_unbidden or (self.offer_a and is_beyond_doubt):
            self.overdrawn_a = max(current_a, self.overdrawn_a) if is_still_above else current_a
            self.overdrawn_offer_a = report.offer_a if report.settled else self.held_a
        if self.is_welded or not self.is_online:
            self.offer_a = 0.0
        seen_a = max(report.may_flow_a, current_a if is_above else 0.0)
        if obeyed and report.settled:
            # Rules 2 and 4: only a fresh report from the point itself confirms a lower offer.
            self._keep({})
        self.hold(seen_a, now_s)

    def lose_touch(self) -> None:
        self.offer_a = self.overdrawn_a = 0.0
        self.is_online = self.is_answering = False
        self._unbidden_since_s = inf
        self.draw.forget_reading()

    def book_unheard(self, may_flow_a: float, *, feeds_any_car: bool) -> None:
        """Rule 2, for a silent device whose driver knows what it may do by itself."""
        self.lose_touch()
        self._keep({may_flow_a: inf})
        self._is_unchecked = feeds_any_car

    def _keep(self, held_until_s: dict[float, float]) -> None:
        self._held_until_s, self.held_a = held_until_s, max(held_until_s, default=0.0)
