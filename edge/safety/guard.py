"""The only code that turns a point on. It has the last word, whatever the plan says.

The rule numbers are those of docs/safety.md. Times are monotonic.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from edge.safety.ledger import Ledger
from edge.site.model import LINES

ByLine = dict[int, int]


class Point(NamedTuple):
    ledger: Ledger
    bit: int

    @property
    def granted(self) -> bool:
        return bool(self.ledger.granted & self.bit)

    @property
    def welded(self) -> bool:
        return bool(self.ledger.welded & self.bit)

    @property
    def online(self) -> bool:
        return bool(self.ledger.online & self.bit)

    @property
    def drawing(self) -> bool:
        return bool(self.ledger.drawing & self.bit)

    def blink(self, is_open: bool) -> None:
        ledger = self.ledger
        ledger.blinking = ledger.blinking | self.bit if is_open else ledger.blinking & ~self.bit

    def set_welded(self, *, welded: bool) -> None:
        ledger = self.ledger
        ledger.welded = ledger.welded | self.bit if welded else ledger.welded & ~self.bit


class Guard:
    def __init__(
        self,
        ledgers: Iterable[Ledger],
        max_gap_cars: int,
        balance_wait_s: float,
        no_grants_before_s: float,
    ) -> None:
        """An imbalance gets `balance_wait_s` to be mended by a start, before a car is stopped."""
        self._ledgers = list(ledgers)
        self._max_gap_cars = max_gap_cars
        self._balance_wait_s = balance_wait_s
        self.unbalanced_since_s: float | None = None
        # Rule 7: a device that has left the site file, or its line, may still have points on.
        self._no_grants_before_s = no_grants_before_s

    def note_answer(self) -> None:
        """To be called before a report is believed."""
        if not any(ledger.heard for ledger in self._ledgers):
            # The buses are back, as at a start: each device gets its turn before balance is judged.
            for ledger in self._ledgers:
                ledger.tried = False

    def decide(self, now_s: float, wanted: Sequence[Point], limits: Mapping[int, int]) -> None:
        """Grants what is safe of `wanted`, which has the most important point first."""
        keep = dict.fromkeys(self._ledgers, 0)
        for ledger, bit in wanted:
            keep[ledger] |= bit
        for ledger in self._ledgers:
            ledger.expire(now_s)
            ledger.granted &= keep[ledger]
        self._shed_to_limits(wanted, limits)
        self._shed_to_balance(now_s, wanted)
        is_any_waiting = any(points != ledger.granted for ledger, points in keep.items())
        if is_any_waiting and now_s >= self._no_grants_before_s:
            self._grant(wanted, limits)

    def _shed_to_limits(self, wanted: Sequence[Point], limits: Mapping[int, int]) -> None:
        """Needed only when a limit has fallen or a weld has been found."""
        staying = count(self._ledgers, (d.granted | d.unanswered | d.welded for d in self._ledgers))
        for point in reversed(wanted):
            line = point.ledger.line
            if staying[line] > limits[line] and point.granted:
                point.ledger.granted &= ~point.bit
                staying[line] -= 1

    def _shed_to_balance(self, now_s: float, wanted: Sequence[Point]) -> None:
        too_busy = self._too_busy()
        if not too_busy:
            self.unbalanced_since_s = None
            return
        if self.unbalanced_since_s is None:
            self.unbalanced_since_s = now_s
        if now_s - self.unbalanced_since_s < self._balance_wait_s:
            return
        if not all(ledger.tried for ledger in self._ledgers):
            # Rule 7: the ballast may be under a device whose first turn is yet to come.
            return
        # Points that draw nothing go first, since stopping them costs no ballast.
        by_importance = sorted(wanted, key=lambda point: not point.drawing)
        for point in reversed(by_importance):
            if point.granted and point.ledger.line in too_busy:
                point.ledger.granted &= ~point.bit
                too_busy = self._too_busy()

    def _too_busy(self) -> list[int]:
        ledgers = self._ledgers
        load = count(ledgers, (d.granted | d.unanswered | d.ballast for d in ledgers))
        ceilings = self._balance_ceilings()
        return [line for line in LINES if load[line] > ceilings[line]]

    def _balance_ceilings(self) -> ByLine:
        ballast = count(self._ledgers, (ledger.ballast for ledger in self._ledgers))
        return {
            line: min(ballast[other] for other in LINES if other != line) + self._max_gap_cars
            for line in LINES
        }

    def _grant(self, wanted: Sequence[Point], limits: Mapping[int, int]) -> None:
        ledgers = self._ledgers
        # Rules 2 and 3: a point that is going off still takes its slot.
        counted = count(ledgers, (ledger.counted for ledger in ledgers))
        load = count(ledgers, (d.granted | d.held | d.ballast for d in ledgers))
        ceilings = self._balance_ceilings()
        unread_lines = {ledger.line for ledger in ledgers if ledger.unread}
        for point in wanted:
            ledger, line = point.ledger, point.ledger.line
            if (
                not ledger.counted & point.bit
                and point.online
                and line not in unread_lines
                and counted[line] < limits[line]
                and load[line] < ceilings[line]
            ):
                ledger.granted |= point.bit
                counted[line] += 1
                load[line] += 1


def count(ledgers: Iterable[Ledger], points: Iterable[int]) -> ByLine:
    """How many of `points`, one integer for each ledger, are on each line."""
    totals = dict.fromkeys(LINES, 0)
    for ledger, bits in zip(ledgers, points, strict=True):
        totals[ledger.line] += bits.bit_count()
    return totals
