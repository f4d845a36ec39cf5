"""What has been offered at one connector, and what may therefore flow there.

Amperes are booked from before they are sent. They are free again only when a lower offer has been
accepted and a newer sample bears that out, or when a lease that is believed has ended.
"""

from math import inf

from edge.devices.ocpp.calls import pause_s
from edge.model.reports import DRAWING_FROM_A, OVERDRAW_FACTOR

# A car follows within 5 s, and the sample takes a moment.
FOLLOWS_WITHIN_S = 10.0
# Some chargers take this long to apply an offer.
_SLOWEST_S = 32.0
# One refusal may only mean that the transaction has just ended.
_REFUSALS_TO_GIVE_UP = 2


def is_within(current_a: float, offer_a: float) -> bool:
    return current_a < DRAWING_FROM_A or current_a <= OVERDRAW_FACTOR * offer_a


class Grants:
    """Times are monotonic."""

    def __init__(self, applies_within_s: float, renew_after_s: float) -> None:
        self._applies_within_s, self._renew_after_s = applies_within_s, renew_after_s
        # What the guard wants. None while it has yet to say.
        self.wish_a: float | None = None
        # The last that was accepted.
        self.offer_a = 0.0
        # When each current that may flow ends by itself.
        self._ends_s: dict[float, float] = {}
        # When the offer will have been applied. Never, while it is not known to be in force.
        self.applied_s = inf
        # A sample since then was within the offer, or else above all that was ever allowed.
        self._is_shown = self._is_exceeded = False
        self._has_overstayed = False
        # The current has been seen to follow an offer at once.
        self._is_prompt = False
        # The last sample, and as things stood before the last new offer.
        self._current_a = self._drawn_before_a = self._booked_before_a = 0.0
        self._sampled_s = -inf
        self._sent_a, self._sent_s, self._sent_end_s = 0.0, -inf, inf
        # Each that is on its way, and whether another has been sent behind it.
        self._open: dict[int, bool] = {}
        self._last_number = 0
        self.refusals, self.refusal, self.retry_s = 0, "", -inf
        self._was_off_refused = False

    @property
    def booked_a(self) -> float:
        return max(self._ends_s) if self._ends_s else 0.0

    @property
    def next_end_s(self) -> float:
        return self._ends_s.get(self.booked_a, inf)

    @property
    def is_leased(self) -> bool:
        """All that is booked ends by itself."""
        return inf not in self._ends_s.values()

    @property
    def is_shown(self) -> bool:
        return self._is_shown and self.applied_s < inf

    @property
    def is_in_force(self) -> bool:
        return self.wish_a == self.offer_a and self.applied_s < inf

    @property
    def provable_s(self) -> float:
        """From when a sample can free amperes. A car that draws little shows nothing by itself."""
        is_doubtful = self.booked_a > self.offer_a and not self._is_prompt
        return self.applied_s + max(0.0, _SLOWEST_S - self._applies_within_s) * is_doubtful

    @property
    def is_lowering(self) -> bool:
        return self.wish_a is not None and self.wish_a < self.booked_a

    @property
    def is_disobeyed(self) -> bool:
        """The current has stayed up, though a lower offer was accepted."""
        return self._has_overstayed and not self.is_shown

    @property
    def send_from_s(self) -> float:
        """When the wish is next to be sent."""
        wish_a = self.wish_a
        if wish_a is None or (self._last_number in self._open and not self._is_overtaken(wish_a)):
            return inf
        if self.is_in_force:
            return max(self._sent_s + self._renew_after_s, self.retry_s) if wish_a else inf
        is_new_lowering = wish_a < self._sent_a
        return -inf if is_new_lowering or not (wish_a or self._was_off_refused) else self.retry_s

    def is_settled(self, now_s: float, *, is_blind: bool) -> bool:
        """A connector that `is_blind` gives no samples, so only the time can tell."""
        followed_s = now_s if is_blind else self._sampled_s
        has_had_time = followed_s >= self.applied_s + FOLLOWS_WITHIN_S
        is_known = self._is_shown or self._is_exceeded or has_had_time
        return is_known and self.applied_s < inf and self.wish_a in (None, self.offer_a)

    def is_controlled(self, now_s: float) -> bool:
        if self.refusals < _REFUSALS_TO_GIVE_UP:
            return not self.is_disobeyed
        return now_s >= self.retry_s and not (self.booked_a or self._was_off_refused)

    @property
    def is_refused(self) -> bool:
        return self.refusals >= _REFUSALS_TO_GIVE_UP

    def book(self, current_a: float, end_s: float = inf) -> None:
        if current_a:
            self._ends_s[current_a] = max(end_s, self._ends_s.get(current_a, -inf))

    def expire(self, now_s: float) -> None:
        if now_s >= self.next_end_s:
            self._ends_s = {a: end_s for a, end_s in self._ends_s.items() if now_s < end_s}
            self.offer_a = min(self.offer_a, self.booked_a)

    def send(self, now_s: float, end_s: float) -> int:
        """For the wish. Returns the number by which its answer is to be told."""
        self._sent_a, self._sent_end_s = self.wish_a or 0.0, end_s
        if not self.is_in_force:
            self._drawn_before_a, self._booked_before_a = self._current_a, self.booked_a
        self.book(self._sent_a, end_s)
        if self._sent_a != self.offer_a:
            self.doubt()
        self._last_number += 1
        self._open = dict.fromkeys(self._open, True) | {self._last_number: False}
        self._sent_s = now_s
        return self._last_number

    def accept(self, number: int, now_s: float) -> None:
        if self._close(number):
            self.offer_a, self._was_off_refused = self._sent_a, False
            self.applied_s = min(self.applied_s, now_s + self._applies_within_s)
            if self.offer_a:
                self._ends_s[self.offer_a] = self._sent_end_s
            if self.offer_a or not self.is_refused:
                self.forgive()

    def refuse(self, number: int, reason: str, now_s: float, *, times: int = 1) -> None:
        if self._close(number):
            self.refusals, self.refusal = self.refusals + times, reason
            self.retry_s, self._was_off_refused = now_s + pause_s(self.refusals), not self._sent_a

    def forgive(self) -> None:
        self.refusals, self.retry_s, self._was_off_refused = 0, -inf, False

    def doubt(self) -> None:
        """The charger may have another offer than the last that it accepted."""
        self.applied_s, self._is_shown, self._is_exceeded = inf, False, False

    def hang_up(self) -> None:
        """No answer will come now."""
        self._open.clear()
        self.doubt()

    def see(self, current_a: float, taken_s: float) -> None:
        """For a sample."""
        self._current_a, self._sampled_s = current_a, taken_s
        if self._open or taken_s < self.applied_s:
            return
        if taken_s <= self.applied_s + FOLLOWS_WITHIN_S and is_within(current_a, self.offer_a):
            has_fallen = not is_within(self._drawn_before_a, self.offer_a)
            self._is_prompt |= has_fallen or not is_within(current_a, self._booked_before_a)
        self._is_exceeded = not is_within(current_a, self.booked_a)
        if is_within(current_a, self.offer_a):
            if taken_s < self.provable_s:
                return
            self._is_shown, self._has_overstayed = True, False
            self._ends_s = {a: end_s for a, end_s in self._ends_s.items() if a == self.offer_a}
            if not self._ends_s:
                self.book(self.offer_a)
        elif not self._is_exceeded and taken_s >= self.applied_s + FOLLOWS_WITHIN_S:
            self._has_overstayed = not self._is_shown
            self._is_prompt &= self._is_shown

    def void(self) -> None:
        """No transaction runs, so no profile of one is left, and any wish is as good as met."""
        if not self._open:
            self._ends_s, self.offer_a = {}, self.wish_a or 0.0
            self.applied_s, self._is_shown, self._has_overstayed = -inf, True, False
            self._sent_s = inf
            self.forgive()

    def _is_overtaken(self, wish_a: float) -> bool:
        return wish_a < self._sent_a

    def _close(self, number: int) -> bool:
        """Whether this is the answer to the latest offer."""
        is_overtaken = self._open.pop(number, None)
        if is_overtaken and self._last_number not in self._open:
            # The charger may have dealt with the two in the wrong order.
            self.doubt()
        return is_overtaken is False
