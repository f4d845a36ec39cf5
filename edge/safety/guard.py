"""The only code that raises an offer. It has the last word, whatever the plan says.

The rule numbers are those of docs/safety.md.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from operator import add, sub

from edge.model.balance import NO_GAPS, NOTHING, Gaps, gaps_of
from edge.model.clock import Now
from edge.safety.entry import Entry
from edge.safety.ledger import Ledger
from edge.safety.overdraw import Overdraws
from edge.site.circuits import FEEDER, Place
from edge.site.model import LINES, Site

# The offer that each point should have, the most important point first.
Wanted = Mapping[Entry, float]

# Sums of currents such as 13.3 A are not exact.
_ROUNDING_A = 1e-6


class Guard:
    def __init__(
        self, site: Site, ledgers: Iterable[Ledger], balance_wait_s: float, no_raise_before_s: float
    ) -> None:
        """An imbalance gets `balance_wait_s` to be mended by a start, before a car is lowered.

        Until `no_raise_before_s`, a device that has left the site file may still have points on.
        """
        self._ledgers = {entry: ledger for ledger in ledgers for entry in ledger.entries}
        self._devices = list(dict.fromkeys(self._ledgers.values()))
        self._circuits_a = {(c.name, line): c.limit_a for c in site.circuits for line in LINES}
        self._most_gap_a = site.imbalance_limit_a + _ROUNDING_A
        self._balance_wait_s, self._no_raise_before_s = balance_wait_s, no_raise_before_s
        # Rule 7: a charger that nothing is booked for may be on, and no time will end that.
        self.may_flow_unbooked = False
        self.unbalanced_since_s: float | None = None
        # An imbalance gets one wait, and the next only once the lines have been measured even.
        self._has_waited = False
        self.overdraws = Overdraws()

    def active(self) -> list[Entry]:
        """Every entry in which anything is booked is among these."""
        return [entry for ledger in self._devices for entry in ledger.active]

    def limits_a(self, feeder_a: Sequence[float]) -> dict[Place, float]:
        return self._circuits_a | {(FEEDER, line): feeder_a[line - 1] for line in LINES}

    def note_answer(self) -> None:
        """To be called before a silent device's report is believed."""
        if not any(ledger.heard for ledger in self._devices):
            # The buses are back, as at a start: each device gets its turn before balance is judged.
            for ledger in self._devices:
                ledger.tried &= not ledger.traits.is_polled
            self._has_waited = True

    def holds_raises(self, now_s: float) -> bool:
        return self.may_flow_unbooked or now_s < self._no_raise_before_s

    def hold_raises_until(self, time_s: float) -> None:
        self._no_raise_before_s = max(self._no_raise_before_s, time_s)

    def set_welded(self, entry: Entry, *, welded: bool) -> None:
        entry.is_welded = welded
        self._ledgers[entry].active[entry] = None

    def decide(self, now: Now, wanted: Wanted, feeder_a: Sequence[float]) -> None:
        """Offers what is safe of `wanted`. `feeder_a` is the limit of each line."""
        for ledger in self._devices:
            ledger.review(now)
        active = self.active()
        self.overdraws.review(active, now)
        stopped = self.overdraws.stopped
        for entry in active:
            entry.lower_to(0.0 if entry in stopped else wanted.get(entry, 0.0))
        limits_a = self.limits_a(feeder_a)
        self._lower_to_limits(active, wanted, limits_a)
        if self._most_gap_a < inf:
            self._lower_to_balance(active, wanted, now.mono_s)
        # Again, so that a car which has just been stopped for its overdraw is not started anew.
        self.overdraws.review(active, now)
        short = [
            entry
            for entry, wanted_a in wanted.items()
            if entry.offer_a < wanted_a and entry not in stopped
        ]
        if short and not self.holds_raises(now.mono_s):
            self._raise(active, {entry: wanted[entry] for entry in short}, limits_a)

    def _lower_to_limits(
        self, active: Sequence[Entry], wanted: Wanted, limits_a: Mapping[Place, float]
    ) -> None:
        """Needed only when a limit has fallen, or more flows than was booked."""
        free_a = dict(limits_a)
        for entry in active:
            _book(free_a, entry, entry.staying_a)
        if min(free_a.values()) >= -_ROUNDING_A:
            return
        for entry, least_a in _shedding_order(wanted):
            while entry.offer_a > least_a and min(free_a[p] for p in entry.places) < -_ROUNDING_A:
                before_a = entry.staying_a
                _step_down(entry)
                _book(free_a, entry, entry.staying_a - before_a)

    def _lower_to_balance(self, active: Sequence[Entry], wanted: Wanted, now_s: float) -> None:
        gaps = _total(map(_staying_gaps, active))
        # Rule 7: the ballast may be under a device whose first turn is yet to come.
        has_all_news = all(ledger.tried for ledger in self._devices)
        if max(gaps) <= self._most_gap_a:
            self.unbalanced_since_s = None
            if self._has_waited and has_all_news:
                measured = _total(gaps_of((e.draw.steady_a,)) for e in active)
                self._has_waited = max(measured) > self._most_gap_a
            return
        if self.unbalanced_since_s is None:
            self.unbalanced_since_s = now_s
        self._has_waited |= now_s - self.unbalanced_since_s >= self._balance_wait_s
        if not (self._has_waited and has_all_news):
            return
        # Points that draw nothing go first, since stopping them costs no ballast. Cars on every
        # line go last, since they add next to nothing to a gap.
        by_importance = sorted(
            wanted, key=lambda entry: (not entry.draw.is_drawing, not all(entry.draw.steady_a))
        )
        for entry, least_a in _shedding_order(by_importance):
            while entry.offer_a > least_a and self._widens_a_gap(own := _staying_gaps(entry), gaps):
                _step_down(entry)
                gaps = _plus(_minus(gaps, own), _staying_gaps(entry))

    def _widens_a_gap(self, own: Gaps, gaps: Gaps) -> bool:
        return any(part > 0 and gap > self._most_gap_a for part, gap in zip(own, gaps, strict=True))

    def _raise(
        self, active: Sequence[Entry], short: Wanted, limits_a: Mapping[Place, float]
    ) -> None:
        # Rules 2 and 3: an offer that is on its way down still takes its room.
        free_a = dict(limits_a)
        for entry in active:
            _book(free_a, entry, entry.booked_a)
        for ledger in self._devices:
            if ledger.unread:
                free_a |= {place: -inf for entry in ledger.entries for place in entry.places}
        gaps = _total(_gaps(entry, entry.offer_a, entry.held_a) for entry in active)
        for entry, wanted_a in short.items():
            booked_a = entry.booked_a
            # One that is going off must first be off, so that its car sees a clean start.
            is_going_off = not entry.offer_a and entry.held_a
            if is_going_off or entry.is_out_of_hand or entry.is_welded or not entry.is_online:
                continue
            room_a = booked_a + min(free_a[place] for place in entry.places)
            offer_a = entry.point.offer_within(min(wanted_a, room_a))
            # Its own higher offer that lingers is no reason to make that offer again.
            others = _minus(gaps, _gaps(entry, entry.offer_a, entry.held_a))
            offer_a = self._balanced_offer_a(entry, offer_a, others)
            if offer_a > entry.offer_a:
                entry.offer_a = offer_a
                self._ledgers[entry].active[entry] = None
                _book(free_a, entry, entry.booked_a - booked_a)
                gaps = _plus(others, _gaps(entry, offer_a, entry.held_a))

    def _balanced_offer_a(self, entry: Entry, offer_a: float, others: Gaps) -> float:
        """The highest, up to this one, that widens no gap beyond the limit."""
        before = _plus(others, _gaps(entry, entry.offer_a, 0.0))
        while offer_a > entry.offer_a:
            after = _plus(others, _gaps(entry, offer_a, 0.0))
            if all(a <= max(self._most_gap_a, b) for a, b in zip(after, before, strict=True)):
                break
            offer_a = entry.point.offer_within(offer_a - 1)
        return offer_a


def _shedding_order(by_importance: Iterable[Entry]) -> Iterator[tuple[Entry, float]]:
    """Each entry, with the least that it is left. All are turned down before any is stopped."""
    entries = [entry for entry in by_importance if entry.offer_a][::-1]
    yield from ((entry, entry.point.min_a) for entry in entries)
    yield from ((entry, 0.0) for entry in entries)


def _step_down(entry: Entry) -> None:
    entry.lower_to(entry.point.offer_within(entry.offer_a - 1))


def _book(free_a: dict[Place, float], entry: Entry, current_a: float) -> None:
    for place in entry.places:
        free_a[place] -= current_a


def gaps_at(entry: Entry, offer_a: float) -> Gaps:
    """What it may add to each gap, once it has this offer or is out of reach."""
    return _gaps(entry, offer_a, 0.0 if entry.is_answering else entry.held_a)


def _staying_gaps(entry: Entry) -> Gaps:
    return gaps_at(entry, entry.offer_a)


def _gaps(entry: Entry, offer_a: float, held_a: float) -> Gaps:
    """Rule 6: a car is ballast only for what it draws and will go on drawing."""
    draw, most_a = entry.draw, max(offer_a, held_a)
    if not (drawn_a := draw.top_a):
        return gaps_of((NOTHING,), most_a, entry.point.lines, draw.lines)
    if entry.overdrawn_a or drawn_a == offer_a == most_a:
        return gaps_of((draw.steady_a,))
    least_a = min(drawn_a, offer_a)
    rises_to_a = most_a if most_a > draw.answered_a else min(drawn_a, most_a)
    return gaps_of((draw.at(least_a), draw.at(rises_to_a)))


def _total(parts: Iterable[Gaps]) -> Gaps:
    return tuple(map(sum, zip(NO_GAPS, *parts, strict=True)))


def _plus(total: Gaps, part: Gaps) -> Gaps:
    return tuple(map(add, total, part))


def _minus(total: Gaps, part: Gaps) -> Gaps:
    return tuple(map(sub, total, part))
