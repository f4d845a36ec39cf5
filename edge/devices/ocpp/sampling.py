"""When a connector is asked for a sample, beyond those that it sends by itself."""

from math import inf

# All times are monotonic. After a change, until the car has done what it is going to.
_FOLLOW_UPS_S = (0.3, 2.0, 4.0, 7.0, 11.0)
# Some chargers send a sample only every five minutes, whatever they are asked.
_RAREST_S = 330.0
_LEVEL_FOR_S, _SAME_A = 3.0, 0.7
# A sample that is due may be this late, as a share of its interval.
_LATE_SHARE = 0.25


class Sampling:
    def __init__(self, every_s: float) -> None:
        self._every_s = every_s
        # No sample has shown a current yet, so maybe none ever will.
        self.is_blind = True
        self._changed_s = self.asked_s = self.sampled_s = -inf
        self._unanswered_since_s = inf
        self._current_a, self._level_since_s = 0.0, -inf

    def follow_change(self, at_s: float) -> None:
        """From then on, the current may be another."""
        self._changed_s = at_s

    def follow_idle_change(self, at_s: float) -> None:
        """Nothing flowed before or after, so the samples that follow a new offer serve for both."""
        self._changed_s = max(self._changed_s, at_s)

    def note_asked(self, now_s: float) -> None:
        self.asked_s, self._unanswered_since_s = now_s, min(self._unanswered_since_s, now_s)

    def note_sample(self, current_a: float, taken_s: float) -> None:
        is_same = current_a > 0 and abs(current_a - self._current_a) <= _SAME_A
        if not is_same or self._level_since_s < self._changed_s:
            self._current_a, self._level_since_s = current_a, taken_s
        self.is_blind, self.sampled_s, self._unanswered_since_s = False, taken_s, inf

    def forget_asking(self) -> None:
        """A charger may answer under one status, and not under another."""
        self._unanswered_since_s = inf

    @property
    def has_dried_up(self) -> bool:
        return self.asked_s - self._unanswered_since_s > _RAREST_S

    @property
    def is_level(self) -> bool:
        """The car has drawn the same for a while since the last change."""
        return self._changed_s <= self._level_since_s <= self.sampled_s - _LEVEL_FOR_S

    def follow_up_s(self, *, is_over: bool) -> float:
        """With `is_over`, one sample since the change is enough."""
        if is_over and self.sampled_s >= self._changed_s:
            return inf
        last_s = max(self.asked_s, self.sampled_s)
        for after_s in _FOLLOW_UPS_S:
            if self._changed_s + after_s > last_s:
                return self._changed_s + after_s
        return inf

    def once_at_s(self, time_s: float) -> float:
        return time_s if time_s > self.asked_s else inf

    @property
    def routine_s(self) -> float:
        """For chargers that will not be set to report so often."""
        return max(self.asked_s, self.sampled_s + _LATE_SHARE * self._every_s) + self._every_s
