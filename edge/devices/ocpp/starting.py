"""When a charger is asked to start a connector's transaction."""

from math import inf

from edge.devices.ocpp.calls import pause_s

# All times are monotonic. For a charger to start a transaction by itself, and for a driver to
# unplug after ending one.
_STARTS_WITHIN_S, _UNPLUGS_WITHIN_S = 1.0, 120.0
_TRIES = 2


class Starting:
    def __init__(self) -> None:
        self.due_s, self._tries = inf, 0

    @property
    def has_failed(self) -> bool:
        return self._tries >= _TRIES

    def expect(self, now_s: float, *, is_ended_by_driver: bool) -> None:
        self._tries = 0
        self.due_s = now_s + (_UNPLUGS_WITHIN_S if is_ended_by_driver else _STARTS_WITHIN_S)

    def note_asked(self, now_s: float) -> None:
        self._tries += 1
        self.due_s = now_s + pause_s(self._tries + 1)
