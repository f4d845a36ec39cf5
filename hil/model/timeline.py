"""The rig's two clocks, and what is due to happen on each."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf

from edge.model.clock import Now

Action = Callable[[], None]


class Timeline:
    """Cars live in site time; leases, relays and the wire in monotonic time.

    It moves only when told to, so the same models run in real and in virtual time.
    """

    def __init__(self, start: Now, speed: float = 1.0) -> None:
        self.site_s, self.mono_s = start
        self._speed = speed
        self._origin = self._now = start
        self._by_site: list[tuple[float, int, Action]] = []
        self._by_mono: list[tuple[float, int, Action]] = []
        self._order = count()

    def now(self) -> Now:
        # It is asked several times for each time that it moves.
        if self._now != (self.site_s, self.mono_s):
            self._now = Now(self.site_s, self.mono_s)
        return self._now

    def at(self, site_s: float, action: Action) -> None:
        heappush(self._by_site, (site_s, next(self._order), action))

    def after(self, delay_s: float, action: Action) -> None:
        """The delay is monotonic."""
        heappush(self._by_mono, (self.mono_s + delay_s, next(self._order), action))

    @property
    def next_site_s(self) -> float:
        return self._by_site[0][0] if self._by_site else inf

    @property
    def next_mono_s(self) -> float:
        """When anything is next due, by either clock."""
        return min(self._by_mono[0][0] if self._by_mono else inf, self._mono_of(self.next_site_s))

    def run_until(self, mono_s: float) -> None:
        while (due_s := self.next_mono_s) <= mono_s:
            if self._by_mono and self._by_mono[0][0] == due_s:
                action = heappop(self._by_mono)[2]
                self._move(due_s, self._site_of(due_s))
            else:
                site_s, _, action = heappop(self._by_site)
                self._move(due_s, site_s)
            action()
        self._move(mono_s, min(self._site_of(mono_s), self.next_site_s))

    def skip_to(self, site_s: float) -> None:
        """Moves site time alone, so no lease runs out while the polls in between are left out."""
        self.site_s = max(self.site_s, min(site_s, self.next_site_s))
        self._origin = self.now()
        self.run_until(self.mono_s)

    def _move(self, mono_s: float, site_s: float) -> None:
        self.mono_s, self.site_s = max(self.mono_s, mono_s), max(self.site_s, site_s)

    def _site_of(self, mono_s: float) -> float:
        return self._origin.site_s + (mono_s - self._origin.mono_s) * self._speed

    def _mono_of(self, site_s: float) -> float:
        return self._origin.mono_s + (site_s - self._origin.site_s) / self._speed
