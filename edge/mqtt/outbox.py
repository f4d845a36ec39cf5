"""Sends each finished stay at least once. The database is the queue; only a mark is kept."""

import sqlite3
from collections import deque
from functools import partial
from math import inf

from edge.control.space_view import describe_stay
from edge.model.records import StoredValue
from edge.model.stay import Stay
from edge.mqtt.connection import Answer, Connection
from edge.mqtt.topics import encode, root_of
from edge.service import Hub
from edge.store.reader import reading

_MARK = "mqtt.sent_stays"
_MOST_A_ROUND = 100
TRY_AGAIN_S = 5.0


class Outbox:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._mark: int = hub.stored_at_start.get(_MARK, 0)
        self._saved_mark = self._mark
        self.start_over()

    def start_over(self) -> None:
        """For a new connection: what the last one left unanswered is sent again."""
        self._unsent: deque[tuple[int, Stay]] = deque()
        self._is_in_flight = False
        self._refused_s = self._now_s = -inf

    def fill(self, now_s: float) -> None:
        self._now_s = now_s
        self.save()
        if self._unsent or now_s - self._refused_s < TRY_AGAIN_S:
            return
        try:
            with reading(self._hub.store.path) as reader:
                self._unsent.extend(reader.finished_after(self._mark, _MOST_A_ROUND))
        except sqlite3.Error:
            # The store raises its own alarm, and the stays wait.
            self._refused_s = now_s

    def send(self, connection: Connection) -> None:
        """One at a time, so that they arrive in order even when one is refused."""
        if self._unsent and not self._is_in_flight and connection.has_room:
            site, (mark, stay) = self._hub.site, self._unsent[0]
            self._is_in_flight = True
            connection.publish(
                f"{root_of(site)}/stay",
                encode({"site": site.name} | describe_stay(stay, site)),
                retain=False,
                on_answer=partial(self._answered, mark),
            )

    def save(self) -> None:
        if self._mark != self._saved_mark:
            self._hub.store.put([StoredValue(_MARK, self._mark)])
            self._saved_mark = self._mark

    def _answered(self, mark: int, answer: Answer) -> None:
        self._is_in_flight = False
        if answer is Answer.TAKEN:
            self._mark = mark
            self._unsent.popleft()
        else:
            # After an outage we may be back before the subscriber, and the broker would drop it.
            self._unsent.clear()
            self._refused_s = self._now_s
