"""What may be on at one device. With guard.py, this is all that keeps a line within its limit.

The rule numbers are those of docs/safety.md. Times are monotonic. An integer that names points has
one bit for each.
"""

from math import inf

from edge.model.reports import Report

_SILENT_AFTER_MISSES = 3
# For a bus that is so stuck that it does not even report misses.
_SILENT_AFTER_S = 10.0


class Ledger:
    def __init__(self, line: int, point_count: int, hold_s: float, now_s: float) -> None:
        """`hold_s` is both leases and a margin: the longest that an unrenewed on can last."""
        self.line = line
        self._all = (1 << point_count) - 1
        self._hold_s = hold_s
        # What the guard wants on. Only `Guard` and rule 7 add to it.
        self.granted = 0
        # Granted points that are opened for a moment, to wake their cars.
        self.blinking = 0
        # Rule 2: sent an on or seen on, and not yet known to be off.
        self.held = 0
        self._held_until_s: dict[int, float] = {}
        self.welded = 0
        # From the last report; both are empty while the device is silent.
        self.online = self.drawing = 0
        self.heard = self.ever_heard = False
        # It has been polled since the buses came up, with or without an answer.
        self.tried = False
        self.misses = 0
        self._heard_s = -inf
        # Rule 7: an earlier run may have left anything on.
        self.unread = True
        self._unread_until_s = now_s + hold_s

    @property
    def counted(self) -> int:
        return self.granted | self.held | self.welded

    @property
    def wish(self) -> int:
        return self.granted & ~self.blinking

    @property
    def ballast(self) -> int:
        """Rule 6: really drawing, and not about to stop."""
        return self.drawing & (self.granted | self.welded)

    @property
    def unanswered(self) -> int:
        """Told to go off, with no sign that it has heard."""
        return self.held & ~self.granted & ~(0 if self.misses else self.online)

    def send(self, now_s: float) -> int | None:
        """The wish to send now. None for a silent device, whose lease is left to run out."""
        if not self.heard:
            return None
        self._hold(self.wish, now_s)
        return self.wish

    def believe(self, report: Report, now_s: float) -> None:
        if not self.heard:
            # Rule 7: what is found on is kept on. It is counted already, so this is no new grant.
            self.granted = report.wish & (self.held if self.ever_heard else self._all)
        self.heard = self.ever_heard = self.tried = True
        self.misses, self._heard_s = 0, now_s
        self.online, self.drawing = report.online, report.drawing
        # Rule 5.
        self.welded |= report.drawing & report.settled & ~report.wish
        self.granted &= report.online & ~self.welded
        seen_on = report.wish | report.closed | report.drawing
        self._hold(seen_on, now_s)
        if report.obeyed:
            # Rules 2 and 4: only a fresh report from the slave itself confirms an off.
            self.held &= seen_on | ~report.settled
            self.unread = self.unread and report.settled != self._all

    def miss(self) -> None:
        self.tried = True
        self.misses += 1
        if self.misses >= _SILENT_AFTER_MISSES:
            self._fall_silent()

    def suspect(self, now_s: float) -> None:
        """Rule 2, for a device that something other than a wish can keep on."""
        self._hold(self._all, now_s)

    def expire(self, now_s: float) -> None:
        if self.heard and now_s - self._heard_s > _SILENT_AFTER_S:
            self._fall_silent()
        if now_s >= self._unread_until_s:
            self.unread, self.tried = False, True
        if self.held & ~self.wish:
            for point, until_s in self._held_until_s.items():
                if now_s >= until_s:
                    self.held &= ~point

    def _fall_silent(self) -> None:
        self.heard = False
        self.granted = self.online = self.drawing = 0

    def _hold(self, points: int, now_s: float) -> None:
        self.held |= points
        while points:
            lowest = points & -points
            self._held_until_s[lowest] = now_s + self._hold_s
            points ^= lowest
