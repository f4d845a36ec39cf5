"""What comes from the broker, and who takes it."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    retained: bool


@dataclass(frozen=True)
class Subscription:
    # In full; may hold wildcards.
    topic: str
    # Runs in the MQTT thread. It must itself refuse a payload of more than `most_bytes`.
    handle: Callable[[Message], None]
    # The broker is told to drop what is far larger than any subscription takes.
    most_bytes: int = 0
    # Whether what the broker has retained is delivered again on every connection. Under MQTT 3.1.1
    # it always is, unless the subscription `must_know_retained`.
    replays_retained: bool = False
    # Whether the broker's refusing it is worth an alarm.
    is_needed: bool = True
    # Whether `retained` must be true of a live message too, which under 3.1.1 costs a round trip.
    must_know_retained: bool = False
