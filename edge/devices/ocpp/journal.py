"""Keeps a charger's state in the store, and holds back what must wait until it is on the disk."""

from collections import deque
from math import inf
from operator import gt
from typing import Protocol

from edge.model.json_type import Json
from edge.model.records import StoredValue
from edge.model.reports import Wish

KEY = "charger/"
# A charger waits for each answer before its next message, and repeats one at most a few times.
_MOST_HELD = 8
# Monotonic.
_LOOK_EVERY_S, _SLOW_AFTER_S, _LOOK_EVERY_SLOW_S = 0.02, 2.0, 0.5
_STUCK_AFTER_S = 10.0


class Disk(Protocol):
    def put(self, changes: list[StoredValue]) -> None: ...

    def ticket(self) -> int:
        """For all that was put so far."""

    def is_written(self, ticket: int) -> bool: ...


class Journal:
    """A higher offer and the answer to a start or a stop both wait for the disk."""

    def __init__(self, charger_id: str, disk: Disk, booked_a: Wish) -> None:
        self._key, self._disk = KEY + charger_id, disk
        # What the next run would book at each connector: by the last write, and by the disk.
        self._booked_a = self.allowed_a = booked_a
        self._ticket: int | None = None
        self._is_needed = False
        self._waits_since_s = inf
        self._held: deque[str] = deque(maxlen=_MOST_HELD)

    def write(self, state: Json, booked_a: Wish) -> None:
        self._disk.put([StoredValue(self._key, state)])
        self._is_needed |= any(map(gt, booked_a, self._booked_a))
        self._booked_a, self.allowed_a = booked_a, tuple(map(min, booked_a, self.allowed_a))

    def hold(self, answer: str | None = None) -> None:
        """Until all that has been put by the next `review` is on the disk."""
        self._is_needed = True
        if answer:
            self._held.append(answer)

    def drop_answers(self) -> None:
        self._held.clear()

    def review(self, now_s: float) -> list[str]:
        """Returns the answers that may go now."""
        if self._is_needed:
            self._ticket, self._is_needed = self._disk.ticket(), False
            self._waits_since_s = min(self._waits_since_s, now_s)
        if self._ticket is None or not self._disk.is_written(self._ticket):
            return []
        self._ticket, self._waits_since_s, self.allowed_a = None, inf, self._booked_a
        answers = list(self._held)
        self._held.clear()
        return answers

    @property
    def is_waiting(self) -> bool:
        return self._ticket is not None

    def is_slow(self, now_s: float) -> bool:
        return now_s - self._waits_since_s > _SLOW_AFTER_S

    def is_stuck(self, now_s: float) -> bool:
        return now_s - self._waits_since_s > _STUCK_AFTER_S

    def next_look_s(self, now_s: float) -> float:
        if self._ticket is None:
            return inf
        return now_s + (_LOOK_EVERY_SLOW_S if self.is_slow(now_s) else _LOOK_EVERY_S)
