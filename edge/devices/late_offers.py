"""The offers that a gateway may still deliver to a device that cannot tell an old one."""

from math import inf

from edge.model.clock import Now


class LateOffers:
    def __init__(self, late_s: float) -> None:
        """`late_s` is the latest that an offer is taken to arrive."""
        self._late_s = late_s
        self._answered: dict[int, Now] = {}
        self._unanswered_s: dict[int, float] = {}

    def note(self, offer: int, sent: Now, *, was_answered: bool) -> None:
        if was_answered:
            self._answered[offer] = sent
        else:
            self._unanswered_s[offer] = sent.mono_s

    def until_s(self, offer: int) -> float:
        """The site time until which an answered offer of at least this much may come again."""
        sent_s = (sent.site_s for other, sent in self._answered.items() if other >= offer)
        return max(sent_s, default=-inf) + self._late_s

    def highest(self, now: Now) -> int:
        """One that was answered may come again. That also ends by site time, for a sped-up rig."""
        for offer in sorted({*self._answered, *self._unanswered_s}, reverse=True):
            sent = self._answered.get(offer, Now(-inf, -inf))
            answered_ago_s = max(now.mono_s - sent.mono_s, now.site_s - sent.site_s)
            if min(answered_ago_s, now.mono_s - self._unanswered_s.get(offer, -inf)) < self._late_s:
                return offer
        return 0
