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
_FRESH_S = 3.0


class Time(Protocol):
    def now_s(self) -> float:
        """Monotonic."""

    def sleep(self, duration_s: float) -> None:
        """Frames arrive only meanwhile."""


class Reading(NamedTuple):
    time_s: float
    sample: Sample


class Count(NamedTuple):
    """The register at the start or the stop of a transaction."""

    is_start: bool
    energy_wh: float


class Session:
    """It is a `Switchboard` for one charger, and turns all others away."""

    def __init__(self, charger_id: str, connector: int, served: ServedClock, time: Time) -> None:
        self.id, self.connector, self.served, self.time = charger_id, connector, served, time
        self.clock = ChargerClock(served)
        self.make = self.status = self.refusal = ""
        self.transaction: int | None = None
        self.starts = self.stops = self.boots = 0
        # All samples in the order of their arrival, and those of them that were fresh then.
        self.samples: list[Sample] = []
        self.readings: list[Reading] = []
        self.counts: list[Count] = []
        self.energy_unit: str | None = None
        # While it is shut out, a connection that stands goes on, but no new one is made.
        self.is_shut_out = False
        # Each time that it has dialled, let in or not.
        self.dials_s: list[float] = []
        self.heard_s = -inf
        # A restart may end a transaction with no word of that.
        self._has_booted_since_start = False
        self._line: Line | None = None
        self._calls: Calls | None = None

    @property
    def is_connected(self) -> bool:
        return self._line is not None

    @property
    def is_in_transaction(self) -> bool:
        is_known = self.transaction is not None and not self._has_booted_since_start
        return is_known or self.status in IN_TRANSACTION

    def admits(self, charger_id: str) -> bool:
        """Asked before the handshake, since a charger loses what it sends into a doomed one."""
        if charger_id != self.id:
            return False
        self.dials_s.append(self.time.now_s())
        return not self.is_shut_out

    def connect(self, charger_id: str, line: Line) -> None:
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
        if message:
            self.heard_s = self.time.now_s()
        if isinstance(message, Answer) and self._calls:
            self._calls.take(message, self.time.now_s())
        elif isinstance(message, Call):
            line.send(self._answer(message))

    def cut(self) -> None:
        if self._line:
            self._line.close()
        self._line = self._calls = None

    def wait_for(self, condition: Callable[[], object], within_s: float) -> bool:
        until_s = self.time.now_s() + within_s
        while not condition() and self.time.now_s() < until_s:
            self.time.sleep(_LOOK_EVERY_S)
        return bool(condition())

    def call(self, action: str, payload: Json) -> Json | None:
        """None if no answer comes."""
        if not (self.wait_for(lambda: self._calls, TIMEOUT_S) and (calls := self._calls)):
            raise FailedError("its connection has ended; check its network")
        answers: list[Json | None] = []
        calls.send(Request(action, payload, lambda a, _: answers.append(a)), self.time.now_s())
        self.wait_for(lambda: answers, TIMEOUT_S)
        return answers[0] if answers else None

    def ask(self, message: str) -> None:
        is_own = message in ("MeterValues", "StatusNotification")
        self.call(*trigger(message, self.connector if is_own else None)[:2])

    def _answer(self, call: Call) -> str:
        payload, now_s = call.payload, self.time.now_s()
        is_own = integer_of(payload.get("connectorId")) == self.connector
        if call.action == "BootNotification":
            self.make, self.boots = make_of(payload) or "unnamed", self.boots + 1
            self._has_booted_since_start = True
        elif call.action == "StatusNotification" and is_own:
            self.status = STATUSES.get(text_of(payload.get("status")).lower(), self.status)
        elif call.action == "MeterValues" and is_own:
            for sample in read_samples(payload.get("meterValue"), self.energy_unit):
                self._note_sample(sample, now_s)
        elif call.action == "StartTransaction":
            new_id = transaction_id(self.id, self.connector if is_own else 0, payload)
            if is_own:
                self.transaction, self.starts = new_id, self.starts + 1
                self._has_booted_since_start = False
                self._note_count(payload.get("meterStart"), is_start=True)
                self._note_stamp(time_of(payload.get("timestamp")), now_s)
            return result_frame(call, tag_answer(is_allowed=True) | {"transactionId": new_id})
        elif call.action == "StopTransaction":
            if self.transaction in (None, integer_of(payload.get("transactionId"))):
                self.transaction, self.stops = None, self.stops + 1
                self._note_count(payload.get("meterStop"), is_start=False)
            return result_frame(call, {})
        elif call.action == "Authorize":
            return result_frame(call, tag_answer(is_allowed=True))
        return general_answer(call, self.served, now_s)

    def _note_count(self, value: object, *, is_start: bool) -> None:
        if (energy_wh := number_of(value)) is not None:
            self.counts.append(Count(is_start, energy_wh))

    def _note_sample(self, sample: Sample, now_s: float) -> None:
        self._note_stamp(sample.stamp_s, now_s)
        self.samples.append(sample)
        if self.clock.age_s(sample.stamp_s, now_s) < _FRESH_S:
            self.readings.append(Reading(now_s, sample))

    def _note_stamp(self, stamp_s: float | None, now_s: float) -> None:
        if stamp_s is not None:
            self.clock.note(stamp_s, now_s)
