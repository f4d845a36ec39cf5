"""Learns, by watching, that a car takes less than it is offered."""

from math import inf

from edge.model.plan import unused_margin_a

# Site time. A car that is only slow to ramp up is done by then.
_STEADY_FOR_S = 30.0


class OwnLimit:
    def __init__(self) -> None:
        # The most that the car takes on a line.
        self.current_a = inf
        # When a lower current will have lasted long enough.
        self.due_s = inf

    @property
    def is_blank(self) -> bool:
        return self.current_a == self.due_s == inf

    def follow(self, drawn_a: float, offer_a: float, now_s: float) -> None:
        """`drawn_a` is free of noise, and zero while it says nothing about the car."""
        uses_all = drawn_a >= offer_a - unused_margin_a(offer_a)
        if drawn_a > self.current_a:
            # A car that uses all that it has may well take more.
            self.current_a = inf if uses_all else drawn_a
        if uses_all or not 0 < drawn_a < self.current_a:
            self.due_s = inf
        elif now_s >= self.due_s:
            self.current_a, self.due_s = drawn_a, inf
        else:
            self.due_s = min(self.due_s, now_s + _STEADY_FOR_S)
