"""Switches off a charger that no driver controls, and watches whether it is off."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf

from edge.devices.ocpp import profiles
from edge.devices.ocpp.calls import Calls, Request, pause_s, trigger
from edge.devices.ocpp.frames import Call, integer_of, is_accepted, text_of
from edge.devices.ocpp.plug import (
    AVAILABLE,
    CHARGING,
    FINISHING,
    PREPARING,
    STATUSES,
    SUSPENDED_BY_CHARGER,
)
from edge.devices.ocpp.profiles import Form
from edge.devices.ocpp.samples import read_samples
from edge.model.json_type import Json
from edge.model.reports import DRAWING_FROM_A

_MOST_CONNECTORS = 16
_GIVES_NOTHING = (AVAILABLE, PREPARING, FINISHING, SUSPENDED_BY_CHARGER)
# All times are monotonic. A charger that has just started says so before it listens.
_BOOTS_WITHIN_S = 1.5
# For a car to obey, and for a charger to apply an off that only its answer vouches for.
_OBEYS_WITHIN_S, _APPLIES_WITHIN_S = 6.0, 36.0
# A transaction that draws on through this many offs is under a profile from elsewhere.
_ROUNDS_BEFORE_STOP = 2


@dataclass
class _Connector:
    status: str = ""
    transaction_id: int | None = None
    # None until a status or a sample has told.
    is_drawing: bool | None = None
    has_floor: bool = False
    has_off: bool = False
    # The offs that it has been sent since it was last off.
    rounds: int = 0
    # From when it counts as off, unless it shows otherwise before.
    off_s: float = inf


class Shutoff:
    """For one connection. Nothing is ever cleared, since that could leave a car with no limit."""

    def __init__(self, calls: Calls, connectors: int, profile: str, now_s: float) -> None:
        """It has at least this many `connectors`, and took its offers in that `profile`."""
        self.calls, self._form = calls, Form(profile=profile)
        self.connectors = {number: _Connector() for number in range(1, connectors + 1)}
        # What is left of this round. Each call is made only when its turn has come.
        self._steps: deque[Callable[[], Request | None]] = deque()
        self._round_s, self._rounds = now_s + _BOOTS_WITHIN_S, 0
        self._has_floor = self._has_unit = self._has_booted = False

    def is_off(self, now_s: float) -> bool:
        return all(now_s >= each.off_s for each in self.connectors.values())

    def note_call(self, call: Call, now_s: float) -> None:
        if not self._rounds:
            self._round_s = now_s
        if call.action == "BootNotification" and not self._has_booted:
            # One that is `Pending` repeats it, and one that restarts gets a new connection.
            self._has_booted = True
            self._forget_profiles(now_s)
        number = integer_of(call.payload.get("connectorId")) or 0
        if not 0 < number <= _MOST_CONNECTORS:
            return
        for new in range(len(self.connectors) + 1, number + 1):
            self.connectors[new] = _Connector()
            self._begin_anew(now_s)
        connector = self.connectors[number]
        if call.action == "StatusNotification":
            connector.status = STATUSES.get(text_of(call.payload.get("status")).lower(), "")
            connector.is_drawing = connector.status == CHARGING if connector.status else None
        elif call.action == "StartTransaction":
            connector.status, connector.has_off, connector.transaction_id = "", False, None
        elif call.action == "MeterValues":
            given_id = integer_of(call.payload.get("transactionId"))
            connector.transaction_id = given_id or connector.transaction_id
            for sample in read_samples(call.payload.get("meterValue")):
                if sample.shows_current:
                    currents_a = sample.on_terminals_a(1, 0.0, self._form.voltage_v)
                    connector.is_drawing = max(currents_a) >= DRAWING_FROM_A
        self._judge(connector, now_s)

    def act(self, now_s: float) -> float:
        """Returns when it next needs a turn."""
        self.calls.expire(now_s)
        if not self._steps and self.calls.is_free and now_s >= self._next_round_s:
            self._begin_round(now_s)
        while self._steps and self.calls.is_free:
            if request := self._steps.popleft()():
                self.calls.send(request, now_s)
        offs_s = [each.off_s for each in self.connectors.values() if each.off_s > now_s]
        return min([self._next_round_s if self.calls.is_free else self.calls.timeout_s, *offs_s])

    @property
    def _next_round_s(self) -> float:
        is_done = all(each.has_floor and each.off_s < inf for each in self.connectors.values())
        return inf if is_done else self._round_s

    def _begin_anew(self, now_s: float) -> None:
        """A charger that flickers is sent no more than one round a second."""
        self._rounds, self._round_s = min(self._rounds, 1), min(self._round_s, now_s + pause_s(1))

    def _forget_profiles(self, now_s: float) -> None:
        self._has_floor = False
        for connector in self.connectors.values():
            connector.has_floor = connector.has_off = False
            self._judge(connector, now_s)
        self._begin_anew(now_s)

    def _begin_round(self, now_s: float) -> None:
        self._rounds += 1
        self._round_s = now_s + pause_s(self._rounds + 1)
        self._steps += [partial(self._floor, unit) for unit in ("A", "W")]
        for number in self.connectors:
            self._steps += [partial(step, number) for step in (self._own_floor, self._off)]
        if self._rounds == 1 and not self._has_booted:
            self._steps.append(partial(trigger, "BootNotification"))
        # One that is only `Pending` keeps quiet unless it is asked.
        self._steps.append(partial(trigger, "StatusNotification"))
        for number in self.connectors:
            self._steps += [partial(step, number) for step in (self._stop, self._ask_sample)]

    def _floor(self, unit: str) -> Request | None:
        def note_answer(answer: Json | None, now_s: float) -> None:
            self._has_floor = is_accepted(answer)
            self._has_unit |= self._has_floor
            if not self._has_unit:
                # It may only be refusing connector 0, so its connectors get each unit in turn.
                self._form = self._form._replace(unit="WA"[self._rounds % 2])

        if self._has_floor or (self._has_unit and unit != self._form.unit):
            return None
        self._form = self._form._replace(unit=unit)
        return Request("SetChargingProfile", profiles.floor(0, self._form), note_answer)

    def _own_floor(self, number: int) -> Request | None:
        """It takes the place of an offer in the connector's default profile."""
        connector = self.connectors[number]

        def note_answer(answer: Json | None, now_s: float) -> None:
            self._has_unit |= is_accepted(answer)
            is_default = self._form.profile == "default"
            connector.has_floor = is_accepted(answer) or (self._has_floor and not is_default)
            connector.has_off |= is_accepted(answer) and is_default
            self._judge(connector, now_s)

        if connector.has_floor:
            return None
        return Request("SetChargingProfile", profiles.floor(number, self._form), note_answer)

    def _off(self, number: int) -> Request | None:
        """A transaction's own profile beats any floor."""
        connector = self.connectors[number]

        def note_answer(answer: Json | None, now_s: float) -> None:
            connector.has_off |= is_accepted(answer)
            self._judge(connector, now_s)

        if connector.off_s < inf:
            return None
        connector.rounds += 1
        if self._form.profile == "default":
            return None
        # The charger may know its transaction by another id, so every other try names none.
        named_id = None if connector.rounds % 2 else connector.transaction_id
        payload = profiles.offer(number, 0.0, 0.0, self._form, named_id)
        return Request("SetChargingProfile", payload, note_answer)

    def _stop(self, number: int) -> Request | None:
        connector = self.connectors[number]
        is_disobeyed = connector.is_drawing and connector.rounds > _ROUNDS_BEFORE_STOP
        if not (is_disobeyed and connector.transaction_id):
            return None
        return Request("RemoteStopTransaction", {"transactionId": connector.transaction_id})

    def _ask_sample(self, number: int) -> Request | None:
        return trigger("MeterValues", number) if self.connectors[number].off_s == inf else None

    def _judge(self, connector: _Connector, now_s: float) -> None:
        gives_nothing = connector.status in _GIVES_NOTHING
        is_held = connector.has_floor and (gives_nothing or connector.has_off)
        if is_held and connector.is_drawing is False:
            wait_s = _OBEYS_WITHIN_S if gives_nothing else _APPLIES_WITHIN_S
            connector.off_s, connector.rounds = min(connector.off_s, now_s + wait_s), 0
        elif connector.off_s < inf:
            connector.off_s = inf
            self._begin_anew(now_s)
