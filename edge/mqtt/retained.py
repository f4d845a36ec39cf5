"""Keeps the broker's retained topics up to date, over one connection."""

from collections.abc import Iterable

from edge.mqtt.connection import Connection
from edge.mqtt.state import TopicState
from edge.mqtt.topics import encode

MEASUREMENTS_EVERY_S = 10.0
_MOST_WAITING = 100_000


class Retained:
    """Only a topic's latest value waits, so a slow broker gets fewer values, never older ones."""

    def __init__(self) -> None:
        self._offered: dict[str, tuple[TopicState, float]] = {}
        # In the order in which they came up. None clears the topic.
        self._waiting: dict[str, TopicState | None] = {}

    def update(self, root: str, states: Iterable[TopicState], now_s: float) -> None:
        for state in states:
            topic = f"{root}/{state.topic}"
            last, offered_s = self._offered.get(topic, (None, now_s))
            is_due = now_s - offered_s >= MEASUREMENTS_EVERY_S
            if last is None or state.news != last.news or (is_due and state.value != last.value):
                self._offered[topic] = state, now_s
                self._waiting[topic] = state

    def repeat(self) -> None:
        for topic, (state, _) in self._offered.items():
            self._waiting[topic] = state

    def clear_if_unknown(self, topic: str) -> None:
        if topic not in self._offered and len(self._waiting) < _MOST_WAITING:
            self._waiting[topic] = None

    def send(self, connection: Connection) -> None:
        while self._waiting and connection.has_room:
            topic = next(iter(self._waiting))
            state = self._waiting.pop(topic)
            connection.publish(topic, encode(state.value) if state else b"", retain=True)
