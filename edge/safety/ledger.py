"""The ledger's page for one device: its points' entries, and whether it can be reached.

The rule numbers are those of docs/safety.md.
"""

from collections.abc import Iterable, Sequence
from math import inf

from edge.model.clock import Now
from edge.model.reports import PointReport, Report, Silence, Wish
from edge.model.traits import Traits, WhenSilent
from edge.safety.entry import Entry
from edge.site.circuits import Point

_SILENT_AFTER_MISSES = 3
# For a bus that is so stuck that it does not even report misses. No cycle is as long as the first.
_OUT_OF_REACH_AFTER_S, _SILENT_AFTER_S = 4.0, 10.0


class Ledger:
    """Times are monotonic. Only this package changes it."""

    def __init__(
        self, points: Iterable[Point], traits: Traits, now_s: float, *, counts_seen_lines: bool
    ) -> None:
        self.traits = traits
        self.entries = [Entry(p, traits, counts_seen_lines=counts_seen_lines) for p in points]
        # The entries in which anything may be booked. Most have no car, and are passed over.
        self.active = dict.fromkeys(self.entries)
        self._indexes = {entry: index for index, entry in enumerate(self.entries)}
        self._last: Sequence[PointReport | None] = [None] * len(self.entries)
        self.heard = self.ever_heard = False
        # It has been polled since the buses came up, with or without an answer.
        self.tried = False
        self.misses = 0
        self._heard_s = -inf
        # Rule 7: an earlier run may have left anything on.
        self.unread = True
        self._unread_until_s = now_s + traits.hold_s

    @property
    def wish(self) -> Wish:
        wish = [0.0] * len(self.entries)
        for entry in self.active:
            wish[self._indexes[entry]] = entry.wish_a
        return tuple(wish)

    def send(self, now_s: float) -> Wish | None:
        """The wish to send now. None for a silent device, whose lease is left to run out."""
        if not self.heard:
            return None
        for entry in self.active:
            entry.hold(entry.wish_a, now_s)
        return self.wish

    def believe(self, report: Report, now: Now) -> bool:
        """Returns whether anything has changed that the guard goes by."""
        was_heard, was_unread = self.heard, self.unread
        has_changed = not was_heard or self.misses > 0
        for entry, point, last in zip(self.entries, report.points, self._last, strict=True):
            if point is last and was_heard and entry not in self.active:
                continue
            if not was_heard and (not self.ever_heard or point.offer_a <= entry.held_a):
                # Rule 7: what is found on is kept on. It is booked already, so this is no raise.
                entry.offer_a = point.offer_a
            before = _state_of(entry)
            entry.believe(point, now.mono_s, obeyed=report.obeyed)
            entry.draw.follow(point, now)
            if not self.ever_heard:
                entry.draw.adopt()
            has_changed |= before != _state_of(entry)
            self.active[entry] = None
        self._last = report.points
        self.heard = self.ever_heard = self.tried = True
        self.misses, self._heard_s = 0, now.mono_s
        if self.unread and report.obeyed:
            # The driver of a device that is not polled remembers what an earlier run has sent.
            self.unread = self.traits.is_polled and not all(p.settled for p in report.points)
        return has_changed or was_unread != self.unread

    def miss(self, may_flow_a: float, now_s: float) -> None:
        self.tried = True
        self.misses += 1
        if may_flow_a:
            self._hold_all(may_flow_a, now_s)
        self._lose_reach(falls_silent=self.misses >= _SILENT_AFTER_MISSES)

    def fall_silent(self, silence: Silence) -> None:
        self.heard, self.unread, self.tried = False, False, True
        for entry, may_flow_a in zip(self.entries, silence.may_flow_a, strict=True):
            entry.book_unheard(may_flow_a, feeds_any_car=silence.feeds_any_car)
            self.active[entry] = None

    def review(self, now: Now) -> None:
        """Lets time pass."""
        now_s = now.mono_s
        if self.traits.is_polled and self.heard and now_s - self._heard_s > _OUT_OF_REACH_AFTER_S:
            self._lose_reach(falls_silent=now_s - self._heard_s > _SILENT_AFTER_S)
        if self.unread and now_s >= self._unread_until_s:
            self.unread, self.tried = False, True
            if self.traits.when_silent is not WhenSilent.STOPS:
                self._hold_all(inf, now_s)
        for entry in list(self.active):
            entry.expire(now_s)
            entry.draw.review(now.site_s)
            if entry.feeds_any_car:
                entry.draw.widen()
            if not (entry.offer_a or entry.booked_a):
                del self.active[entry]

    def _hold_all(self, current_a: float, now_s: float) -> None:
        for entry in self.entries:
            entry.hold(entry.point.max_a if current_a == inf else current_a, now_s)
            self.active[entry] = None

    def _lose_reach(self, *, falls_silent: bool) -> None:
        for entry in self.active:
            entry.is_answering = False
        if falls_silent:
            self.heard = False
            for entry in self.entries:
                entry.lose_touch()


def _state_of(entry: Entry) -> object:
    draw = entry.draw
    return (
        (entry.offer_a, entry.held_a, entry.overdrawn_a, entry.is_welded, entry.is_answering),
        (draw.steady_a, draw.answered_a, draw.booked_lines, draw.narrows_s),
    )
