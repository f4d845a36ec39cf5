"""The bench's side of one charger's connection, for checks that run from top to bottom."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple, Protocol

from edge.devices.ocpp.answers import general_answer, tag_answer
from edge.devices.ocpp.calls import TIMEOUT_S, Calls, Line, Request, trigger
from edge.devices.ocpp.clocks import ChargerClock, ServedClock
from edge.devices.ocpp.frames import (
    Answer,
    Call,
    integer_of,
    make_of,
    number_of,
    parse,
    result_frame,
    text_of,
    time_of,
)
from edge.devices.ocpp.plug import IN_TRANSACTION, STATUSES
from edge.devices.ocpp.samples import Sample, read_samples
from edge.devices.ocpp.transactions import transaction_id
from edge.model.json_type import Json
from hil.conformance.bench import FailedError

_LOOK_EVERY_S = 0.2
# A sample comes within this long, asked for or not.
_SAMPLE_WITHIN_S, _ASK_EVERY_S = 75.0, 3.0
_FRESH_S = 3.0


class Time(Protocol):
    def now_s(self) -> float:
        """Monotonic."""

    def sleep(self, duration_s: float) -> None:
        """Frames arrive only meanwhile."""


class Reading(NamedTuple):
    time_s: float
    sample: Sample


class Session:
    """It is a `Switchboard` for one charger, and turns all others away."""

    def __init__(self, charger_id: str, connector: int, served: ServedClock, time: Time) -> None:
        self.id, self.connector, self.served, self.time = charger_id, connector, served, time
        self.clock = ChargerClock(served)
        self.make = self.status = self.refusal = ""
        self.transaction: int | None = None
        self.starts = self.stops = self.boots = 0
        self.readings: list[Reading] = []
        # The highest that its register has shown.
        self.energy_wh = 0.0
        self.energy_unit: str | None = None
        self._line: Line | None = None
        self._calls: Calls | None = None
        self._refused_until_s = -inf

    @property
    def is_connected(self) -> bool:
        return self._line is not None

    @property
    def is_in_transaction(self) -> bool:
        return self.transaction is not None or self.status in IN_TRANSACTION

    def connect(self, charger_id: str, line: Line) -> None:
        if charger_id != self.id or self.time.now_s() < self._refused_until_s:
            self.refusal = self.refusal if charger_id == self.id else f"{charger_id!r} has dialled"
            line.close()
            return
        if self._line:
            self._line.close()
        self._line, self._calls = line, Calls(line, f"{self.time.now_s() * 1000:.0f}")

    def disconnect(self, charger_id: str, line: Line, reason: str) -> None:
        if line is self._line:
            self._line = self._calls = None

    def note_refusal(self, charger_id: str, reason: str) -> None:
        self.refusal = f"{text_of(charger_id)!r} has dialled, and {reason}"

    def receive(self, charger_id: str, line: Line, text: str) -> None:
        message = parse(text) if line is self._line else None
        if isinstance(message, Answer) and self._calls:
            self._calls.take(message, self.time.now_s())
        elif isinstance(message, Call):
            line.send(self._answer(message))

    def shut_out(self, duration_s: float) -> None:
        """Cuts the connection, and lets no new one stand for that long."""
        self._refused_until_s = self.time.now_s() + duration_s
        if self._line:
            self._line.close()
        self._line = self._calls = None
        self.time.sleep(duration_s)

    def wait_for(self, condition: Callable[[], object], within_s: float) -> bool:
        until_s = self.time.now_s() + within_s
        while not condition() and self.time.now_s() < until_s:
            self.time.sleep(_LOOK_EVERY_S)
        return bool(condition())

    def call(self, action: str, payload: Json) -> Json | None:
        """None if no answer comes."""
        if not (self.wait_for(lambda: self._calls, TIMEOUT_S) and (calls := self._calls)):
            raise FailedError("its connection has ended")
        answers: list[Json | None] = []
        calls.send(Request(action, payload, lambda a, _: answers.append(a)), self.time.now_s())
        self.wait_for(lambda: answers, TIMEOUT_S)
        return answers[0] if answers else None

    def ask(self, message: str) -> None:
        is_own = message in ("MeterValues", "StatusNotification")
        self.call(*trigger(message, self.connector if is_own else None)[:2])

    def read(self) -> Sample:
        """A sample that was taken after now."""
        from_s = self.time.now_s()
        while self.time.now_s() < from_s + _SAMPLE_WITHIN_S:
            self.ask("MeterValues")
            if self.wait_for(lambda: self.readings and self.readings[-1][0] > from_s, _ASK_EVERY_S):
                return self.readings[-1].sample
        raise FailedError(f"it has sent no fresh meter values for {_SAMPLE_WITHIN_S:g} s")

    def _answer(self, call: Call) -> str:
        payload, now_s = call.payload, self.time.now_s()
        is_own = integer_of(payload.get("connectorId")) == self.connector
        if call.action == "BootNotification":
            self.make, self.boots = make_of(payload) or "unnamed", self.boots + 1
        elif call.action == "StatusNotification" and is_own:
            self.status = STATUSES.get(text_of(payload.get("status")).lower(), self.status)
        elif call.action == "MeterValues" and is_own:
            for sample in read_samples(payload.get("meterValue"), self.energy_unit):
                self._note_sample(sample, now_s)
        elif call.action == "StartTransaction":
            new_id = transaction_id(self.id, self.connector if is_own else 0, payload)
            if is_own:
                self.transaction, self.starts = new_id, self.starts + 1
                self._note_stamp(time_of(payload.get("timestamp")), now_s)
            return result_frame(call, tag_answer(is_allowed=True) | {"transactionId": new_id})
        elif call.action == "StopTransaction":
            if self.transaction in (None, integer_of(payload.get("transactionId"))):
                self.transaction, self.stops = None, self.stops + 1
                self.energy_wh = max(self.energy_wh, number_of(payload.get("meterStop")) or 0.0)
            return result_frame(call, {})
        elif call.action == "Authorize":
            return result_frame(call, tag_answer(is_allowed=True))
        return general_answer(call, self.served, now_s)

    def _note_sample(self, sample: Sample, now_s: float) -> None:
        self._note_stamp(sample.stamp_s, now_s)
        self.energy_wh = max(self.energy_wh, sample.energy_wh or 0.0)
        if self.clock.age_s(sample.stamp_s, now_s) < _FRESH_S:
            self.readings.append(Reading(now_s, sample))

    def _note_stamp(self, stamp_s: float | None, now_s: float) -> None:
        if stamp_s is not None:
            self.clock.note(stamp_s, now_s)
