"""Tells a car that takes energy from one that shows only a standby current."""

from math import inf

from edge.model.reports import CHARGING_FROM_A, DRAWING_FROM_A

# Below `CHARGING_FROM_A`, a car takes energy only if its counter gains this much at this power.
_LEAST_GAIN_WH, _LEAST_W = 3, 100.0
# Site time.
_BELIEVED_FOR_S = 300.0


class Intake:
    def __init__(self) -> None:
        # Until then, a low current counts as charging.
        self.believed_until_s = -inf
        self._since: tuple[float, int] | None = None

    def is_taking(self, current_a: float, delivered_wh: int, now_s: float) -> bool:
        if not DRAWING_FROM_A <= current_a < CHARGING_FROM_A:
            self._since, self.believed_until_s = None, -inf
            return current_a >= CHARGING_FROM_A
        since_s, then_wh = self._since = self._since or (now_s, delivered_wh)
        if delivered_wh - then_wh >= _LEAST_GAIN_WH:
            self._since = now_s, delivered_wh
            if (delivered_wh - then_wh) * 3600 >= _LEAST_W * (now_s - since_s):
                self.believed_until_s = now_s + _BELIEVED_FOR_S
        return now_s < self.believed_until_s
