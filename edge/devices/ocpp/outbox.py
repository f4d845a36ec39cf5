"""Chooses a connected charger's next call, always from what is wanted now."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from math import inf

from edge.devices.ocpp import profiles
from edge.devices.ocpp.calls import NO_ANSWER, Calls, Request, trigger
from edge.devices.ocpp.clocks import ChargerClock
from edge.devices.ocpp.connector import Connector
from edge.devices.ocpp.frames import is_accepted, status_of
from edge.devices.ocpp.grants import FOLLOWS_WITHIN_S
from edge.devices.ocpp.plug import CHARGING, SUSPENDED_BY_CHARGER
from edge.devices.ocpp.setup import Setup
from edge.model.json_type import Json
from edge.site.ocpp import Charger

# All times are monotonic. A charger that has just started says so before it listens.
_BOOTS_WITHIN_S = 1.5
# Its statuses come by themselves within this long, or else when they are asked for.
_STATUS_WITHIN_S = 0.3
STATUS_GIVEN_UP_S = 3.0
_SET_CLOCK_EVERY_S = 60.0
# From when an offer is applied until a sample may show that.
_TAKES_EFFECT_S = 0.3
_TAG = "chargepark"
# What the drawn current must reach, as a share of the offer, to show that the car has risen.
_RISEN = 0.95

# When a call is due, and what makes it.
_Due = tuple[float, Callable[[float], Request]]


class Outbox:
    """For one connection. A charger that starts anew gets a new one."""

    def __init__(
        self,
        charger: Charger,
        connectors: Sequence[Connector],
        setup: Setup,
        clock: ChargerClock,
        lease_end_s: Callable[[float], float],
        calls: Calls,
        now_s: float,
    ) -> None:
        """`lease_end_s` gives the time at which an offer that is sent now is surely over."""
        self._charger, self._connectors, self._setup = charger, connectors, setup
        self._clock, self._lease_end_s = clock, lease_end_s
        self.calls = calls
        self.ready_s = now_s + _BOOTS_WITHIN_S
        self._clock_set_s = -inf
        # Its clock must be set again, whatever its stamps have shown so far.
        self.is_clock_old = False
        self._repeats: set[Connector] = set()
        # `Setup.begin_clearing` has been called.
        self.must_clear = False
        self.lacks_make = False

    def note_frame(self, now_s: float) -> None:
        self.ready_s = min(self.ready_s, now_s)

    @property
    def wants_to_clear(self) -> bool:
        is_due = self._setup.wants_to_clear and not self.must_clear
        return is_due and self.calls.is_free and self._is_idle

    def send(self, now_s: float, *, is_urgent_only: bool, may_clear: bool) -> float:
        """Returns when to be asked again, unless an answer or other news comes first."""
        while True:
            due_s = inf
            for from_s, make in self._due(is_urgent_only=is_urgent_only, may_clear=may_clear):
                if now_s >= from_s:
                    self.calls.send(make(now_s), now_s)
                    break
                due_s = min(due_s, from_s)
            else:
                return due_s

    @property
    def is_at_rest(self) -> bool:
        """Whether no call is to come but those that the mere passing of time calls for."""
        return self.calls.is_free and all(from_s == inf for from_s, _ in self._errands())

    @property
    def _is_idle(self) -> bool:
        return all(each.has_status and not each.is_in_transaction for each in self._connectors)

    def _takes_offers(self) -> Sequence[Connector]:
        if self._is_default:
            return self._connectors
        return [each for each in self._connectors if each.is_in_transaction]

    def _due(self, *, is_urgent_only: bool, may_clear: bool) -> Iterator[_Due]:
        """The most important first."""
        calls = self.calls
        for each in self._takes_offers() if self._setup.has_floor else ():
            if each.grants.is_lowering and not each.grants.is_in_force:
                from_s = max(each.grants.send_from_s, calls.urgent_from_s, self.ready_s)
                yield from_s, partial(self._offer, each)
        self.must_clear = self.must_clear and self._is_idle
        if self.must_clear:
            yield -inf if may_clear and calls.is_free else inf, self._clear
        elif calls.is_free and not is_urgent_only:
            for from_s, make in chain(self._errands(), self._routine()):
                yield max(from_s, self.ready_s), make

    def _errands(self) -> Iterator[_Due]:
        setup, connectors = self._setup, self._connectors
        is_set_up = setup.is_done
        if not is_set_up:
            lacks_status = not all(each.has_status for each in connectors)
            # Before a first floor, the status tells whether other profiles may be cleared.
            waits = lacks_status and not (setup.is_cleared or setup.has_floor)
            yield max(setup.due_s, self.ready_s + STATUS_GIVEN_UP_S * waits), self._floor
        for each in connectors:
            if each.status_due_s < inf:
                yield max(each.status_due_s, self.ready_s + _STATUS_WITHIN_S), self._ask_status
        if not (is_set_up or setup.refusal):
            return
        # Before any offer, which is written by the time that the charger is about to be told.
        if self.is_clock_old:
            yield -inf, self._set_clock
        for each in self._takes_offers():
            if not each.grants.is_in_force:
                yield each.grants.send_from_s, partial(self._offer, each)
            elif each in self._repeats:
                yield -inf, partial(self._offer, each)
        if is_set_up and (sweep_s := self._sweep_s()) < inf:
            yield sweep_s, self._sweep
        for each in connectors if is_set_up and setup.is_floor_believed else ():
            if each.wants_start(has_default_profile=self._is_default) and not each.may_have_started:
                yield max(each.starting.due_s, setup.floor_holds_s), partial(self._start, each)
        if self._clock.is_wrong and setup.form.lease_form != "none":
            yield self._clock_set_s + _SET_CLOCK_EVERY_S, self._set_clock
        for each in connectors:
            if (follow_up_s := self._follow_up_s(each)) < inf:
                yield follow_up_s, partial(self._ask_sample, each)
        for each in connectors if self._clock.probe_s < inf else ():
            # An offer that is written by the wrong time gives no current, and so no sample.
            is_wanted = each.grants.offer_a or self._clock.is_wrong
            if is_wanted and each.plug.status == SUSPENDED_BY_CHARGER:
                from_s = each.grants.applied_s + FOLLOWS_WITHIN_S
                yield max(from_s, self._clock.probe_s), self._probe_clock
        if setup.has_settings_due:
            yield -inf, lambda now_s: setup.next_setting()
        if self.lacks_make:
            yield -inf, self._ask_make

    def _routine(self) -> Iterator[_Due]:
        for each in self._connectors if self._setup.is_done or self._setup.refusal else ():
            grants = each.grants
            if grants.is_in_force:
                yield grants.send_from_s, partial(self._offer, each)
            if each.plug.status == CHARGING or each.is_drawing:
                yield each.sampling.routine_s, partial(self._ask_sample, each)
            elif each.is_in_transaction and not grants.is_shown:
                # No sample can bear an offer out before that has been applied.
                from_s = grants.applied_s + _TAKES_EFFECT_S if grants.applied_s < inf else -inf
                yield max(from_s, each.sampling.routine_s), partial(self._ask_sample, each)
            if each.may_have_started and each.wants_start(has_default_profile=self._is_default):
                yield each.starting.due_s, partial(self._start, each)

    @property
    def _is_default(self) -> bool:
        return self._setup.form.profile == "default"

    def _follow_up_s(self, connector: Connector) -> float:
        grants = connector.grants
        if not connector.is_in_transaction:
            return connector.reread_s
        has_risen = connector.currents.top_a >= _RISEN * grants.offer_a
        has_risen |= connector.sampling.is_level
        is_still = has_risen or not (connector.plug.status == CHARGING or connector.is_drawing)
        follow_up_s = connector.sampling.follow_up_s(is_over=is_still and grants.is_shown)
        proof_s = inf if grants.is_shown else grants.provable_s + _TAKES_EFFECT_S
        return min(follow_up_s, connector.sampling.once_at_s(proof_s), connector.reread_s)

    def _sweep_s(self) -> float:
        due_s = self._setup.sweep_due_s
        for each in self._connectors if due_s == inf else ():
            if each.proof.may_be_outranked:
                return -inf
        return due_s

    def _sweep(self, now_s: float) -> Request:
        request = self._setup.next_sweep()
        for connector in self._connectors if self._setup.sweep_due_s < inf else ():
            connector.proof.is_swept |= connector.proof.may_be_outranked
        return request

    def _floor(self, now_s: float) -> Request:
        return self._setup.next_floor()

    def _clear(self, now_s: float) -> Request:
        self.must_clear = False
        return self._setup.clear()

    def _ask_status(self, now_s: float) -> Request:
        for connector in self._connectors:
            connector.status_due_s = inf
            connector.plug.forget_order()
        return trigger("StatusNotification")._replace(on_answer=self._note_status_asked)

    def _note_status_asked(self, answer: Json | None, now_s: float) -> None:
        if answer is None:
            self._connectors[0].status_due_s = now_s

    def _ask_make(self, now_s: float) -> Request:
        self.lacks_make = False
        return trigger("BootNotification")

    def _set_clock(self, now_s: float) -> Request:
        self._clock_set_s, self.is_clock_old = now_s, False
        return trigger("Heartbeat")

    def _probe_clock(self, now_s: float) -> Request:
        self._clock.note_probe(now_s)
        return trigger("StatusNotification")

    def _ask_sample(self, connector: Connector, now_s: float) -> Request:
        connector.sampling.note_asked(now_s)
        connector.reread_s = connector.reread_s if now_s < connector.reread_s else inf
        return trigger("MeterValues", connector.number)

    def _start(self, connector: Connector, now_s: float) -> Request:
        connector.starting.note_asked(now_s)
        return Request("RemoteStartTransaction", {"connectorId": connector.number, "idTag": _TAG})

    def _offer(self, connector: Connector, now_s: float) -> Request:
        grants, running = connector.grants, connector.transactions.open
        wish_a = grants.wish_a or 0.0
        named_id = running.id if running and connector.names_transaction else None
        own_s = self._clock.own_time_s(now_s)
        payload = profiles.offer(connector.number, wish_a, own_s, self._setup.form, named_id)
        is_first = bool(wish_a) and not connector.is_drawing and connector not in self._repeats
        self._repeats.discard(connector)
        number = grants.send(now_s, self._lease_end_s(now_s))
        return Request(
            "SetChargingProfile", payload, partial(self._note_answer, connector, number, is_first)
        )

    def _note_answer(
        self, connector: Connector, number: int, is_first: bool, answer: Json | None, now_s: float
    ) -> None:
        grants = connector.grants
        if answer is None:
            grants.refuse(number, NO_ANSWER, now_s, times=2)
        elif not is_accepted(answer):
            grants.refuse(number, status_of(answer), now_s)
            # The charger may know its transaction by another id, so every other try names none.
            connector.names_transaction ^= connector.is_in_transaction
        else:
            was_in_force = grants.is_in_force
            grants.accept(number, now_s)
            if grants.is_in_force and not was_in_force:
                connector.sampling.follow_change(grants.applied_s)
                if is_first and self._charger.repeat_first_offer:
                    self._repeats.add(connector)
