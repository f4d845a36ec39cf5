"""The calls that a charger has yet to answer on one connection. None is ever queued."""

from collections.abc import Callable
from itertools import count
from math import inf
from typing import NamedTuple, Protocol

from edge.devices.ocpp.frames import Answer, call_frame
from edge.model.json_type import Json

TIMEOUT_S, NO_ANSWER = 10.0, "no answer"
# OCPP wants one call at a time, but a lower offer waits no longer than this for another's answer.
_URGENT_AFTER_S = 1.0


class Line(Protocol):
    """One charger's connection."""

    def send(self, text: str) -> None: ...

    def close(self) -> None: ...


class Request(NamedTuple):
    action: str
    payload: Json
    # With the answer, or None if none came, and the monotonic time.
    on_answer: Callable[[Json | None, float], None] = lambda answer, now_s: None


class Calls:
    """Times are monotonic."""

    def __init__(self, line: Line, prefix: str) -> None:
        """`prefix` keeps its ids apart from those of earlier connections."""
        self._line, self._prefix, self._numbers = line, prefix, count(1)
        self._open: dict[str, tuple[Request, float]] = {}

    @property
    def is_free(self) -> bool:
        return not self._open

    @property
    def urgent_from_s(self) -> float:
        return max((sent_s for _, sent_s in self._open.values()), default=-inf) + _URGENT_AFTER_S

    @property
    def timeout_s(self) -> float:
        return min((sent_s for _, sent_s in self._open.values()), default=inf) + TIMEOUT_S

    def send(self, request: Request, now_s: float) -> None:
        call_id = f"{self._prefix}-{next(self._numbers)}"
        self._open[call_id] = request, now_s
        self._line.send(call_frame(call_id, request.action, request.payload))

    def take(self, answer: Answer, now_s: float) -> None:
        """A stray answer is dropped."""
        if answer.id in self._open:
            self._open.pop(answer.id)[0].on_answer(answer.payload, now_s)

    def expire(self, now_s: float) -> None:
        for call_id, (request, sent_s) in list(self._open.items()):
            if now_s >= sent_s + TIMEOUT_S:
                del self._open[call_id]
                request.on_answer(None, now_s)


def trigger(message: str, connector: int | None = None) -> Request:
    place = {} if connector is None else {"connectorId": connector}
    return Request("TriggerMessage", {"requestedMessage": message, **place})


def pause_s(failures: int) -> float:
    """Before the next try."""
    return (0.0, 1.0, 10.0, 30.0, 120.0, 300.0)[min(failures, 5)]
