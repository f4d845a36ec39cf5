"""Tells two chargers with one id from one charger that has dialled again."""

from math import inf

from edge.devices.ocpp.calls import Calls, Line, trigger
from edge.devices.ocpp.frames import Answer, parse
from edge.model.alarms import AlarmKind

TWINS = AlarmKind(
    "charger_id_shared",
    "More than one charger dials in as {subject}, so {detail}.",
    "Give each an id of its own, in its settings and in the site file. Until then, take the power "
    "from all but the one that the site file means.",
)


class DisplacedLines:
    """A connection that another has displaced is called once. Only a second charger answers."""

    def __init__(self) -> None:
        self._by_id: dict[str, tuple[Line, Calls]] = {}

    @property
    def due_s(self) -> float:
        """Monotonic."""
        return min(calls.timeout_s for _, calls in self._by_id.values()) if self._by_id else inf

    def call(self, charger_id: str, line: Line, now_s: float) -> None:
        if charger_id in self._by_id:
            self._by_id[charger_id][0].close()
        calls = Calls(line, "displaced")
        self._by_id[charger_id] = line, calls
        calls.send(trigger("Heartbeat"), now_s)

    def is_answer(self, charger_id: str, line: Line, text: str, now_s: float) -> bool:
        """If so, the connection is the caller's again. Any other frame may be an old one."""
        own, calls = self._by_id.get(charger_id, (None, None))
        if own is not line or calls is None or not isinstance(answer := parse(text), Answer):
            return False
        calls.take(answer, now_s)
        if calls.is_free:
            del self._by_id[charger_id]
        return calls.is_free

    def disconnect(self, charger_id: str, line: Line) -> None:
        if charger_id in self._by_id and self._by_id[charger_id][0] is line:
            del self._by_id[charger_id]

    def review(self, now_s: float) -> None:
        for charger_id, (line, calls) in list(self._by_id.items()):
            if now_s >= calls.timeout_s:
                del self._by_id[charger_id]
                line.close()
