"""Limits how often each caller may ask."""

import time
from collections.abc import Callable
from math import ceil

from edge.errors import InputError

_MOST_REMEMBERED = 4096


class TooOftenError(InputError):
    def __init__(self, wait_s: int) -> None:
        super().__init__(f"too many tries; wait {wait_s} s")
        self.wait_s = wait_s


class RateLimit:
    """Each caller has `burst` tries at once, and regains one every `every_s`."""

    def __init__(
        self, burst: int, every_s: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst, self._every_s, self._clock = burst, every_s, clock
        # When each caller will have all its tries back, the longest unseen caller first.
        self._rested_s: dict[str, float] = {}

    def check(self, caller: str = "") -> None:
        now_s = self._clock()
        owed_s = self._rested_s.get(caller, now_s) - now_s
        wait_s = ceil(owed_s - (self._burst - 1) * self._every_s)
        if wait_s > 0:
            raise TooOftenError(wait_s)

    def spend(self, caller: str = "") -> None:
        self.check(caller)
        now_s = self._clock()
        self._rested_s[caller] = max(self._rested_s.pop(caller, now_s), now_s) + self._every_s
        if len(self._rested_s) > _MOST_REMEMBERED:
            del self._rested_s[next(iter(self._rested_s))]

    def refund(self, caller: str = "") -> None:
        if caller in self._rested_s:
            self._rested_s[caller] -= self._every_s
