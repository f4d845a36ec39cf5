"""Finds out whether a message was published as retained, which MQTT 3.1.1 does not pass on.

Subscribing again makes the broker replay what it retains. A message waits for that replay, and was
retained if it is part of it.
"""

from collections.abc import Callable
from dataclasses import replace

from edge.mqtt.messages import Message

_MOST_WAITING = 1000
_ROOM_FOR_LARGEST = 4


class RetainCheck:
    def __init__(
        self,
        handle: Callable[[Message], None],
        replay: Callable[[Callable[[], None]], None],
        most_bytes: int,
    ) -> None:
        """`replay` asks the broker, and calls what it is given when the broker has finished."""
        self._handle, self._replay, self._most_bytes = handle, replay, most_bytes
        self._checking: list[Message] = []
        # These came after the replay was asked for, so it may be too early for them.
        self._waiting: list[Message] = []

    def take(self, message: Message) -> None:
        if message.retained:
            live = replace(message, retained=False)
            self._checking = [message if each == live else each for each in self._checking]
            self._waiting = [message if each == live else each for each in self._waiting]
        elif self._has_room_for(message):
            self._waiting.append(message)
            self._check_next()

    def _has_room_for(self, message: Message) -> bool:
        waiting_bytes = sum(len(each.payload) for each in self._waiting)
        return (
            len(message.payload) <= self._most_bytes
            and len(self._waiting) < _MOST_WAITING
            and waiting_bytes < _ROOM_FOR_LARGEST * self._most_bytes
        )

    def _check_next(self) -> None:
        if self._waiting and not self._checking:
            self._checking, self._waiting = self._waiting, []
            self._replay(self._hand_on)

    def _hand_on(self) -> None:
        checked, self._checking = self._checking, []
        self._check_next()
        for message in checked:
            self._handle(message)
