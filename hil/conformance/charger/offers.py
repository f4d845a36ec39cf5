"""Gives the charger its floor and its offers, in the form that it has been found to need."""

from contextlib import suppress
from math import inf
from typing import Any

from edge.devices.ocpp import profiles
from edge.devices.ocpp.frames import is_accepted, status_of
from edge.devices.ocpp.profiles import Form
from edge.model.json_type import Json
from hil.conformance.bench import FailedError, SkippedError
from hil.conformance.charger.session import Session

LOW_A, HIGH_A = 6, 10
# A car follows an offer within this long.
FOLLOWS_S = 5.0
_TRANSACTION_WITHIN_S = 30.0


class Offers:
    def __init__(self, session: Session, voltage_v: float) -> None:
        self._session = session
        self.form = Form(voltage_v=voltage_v)
        # The keys of its table that it has been found to need.
        self.keys: dict[str, object] = {}
        self.offer_a, self.sent_s = 0.0, -inf
        self.applies_within_s = 1
        # A charger that takes watts shares them among the car's lines.
        self.watt_lines = 1

    @property
    def ends_within_s(self) -> float:
        """From an offer until the car has stopped, if the lease is kept."""
        return self.form.lease_s + self.applies_within_s + FOLLOWS_S

    def choose(self, **changes: Any) -> None:
        self.form = self.form._replace(**changes)
        self.keys |= {key: value for key, value in changes.items() if value != getattr(Form(), key)}

    def set_lease(self, lease_s: float) -> None:
        self.form = self.form._replace(lease_s=int(lease_s))

    def set_floor(self) -> None:
        for connector in (0, self._session.connector):
            answer = self._session.call("SetChargingProfile", profiles.floor(connector, self.form))
            if is_accepted(answer):
                return
        raise FailedError(
            f"a default of 0 A gets {status_of(answer) if answer else 'no answer'}; "
            "turn its smart charging on"
        )

    def send(self, offer_a: float) -> bool:
        self.offer_a, self.sent_s = offer_a, self._session.time.now_s()
        return any(
            is_accepted(self._session.call("SetChargingProfile", self._payload(named)))
            for named in dict.fromkeys((self._session.transaction, None))
        )

    def renew(self) -> None:
        """Sends the offer again if a third of its lease has passed."""
        if self.offer_a and self._session.time.now_s() >= self.sent_s + self.form.lease_s / 3:
            self.send(self.offer_a)

    def let_lapse(self) -> None:
        """The last offer is not renewed any more."""
        self.offer_a = 0.0

    def clear(self) -> None:
        """Takes the transaction's offer away, so that only the floor holds the car."""
        self.let_lapse()
        own_id = self._payload(None)["csChargingProfiles"]["chargingProfileId"]
        # "Unknown" may mean that there is none, or that it does not know this way to name it.
        purpose: Json = {"chargingProfilePurpose": "TxProfile"}
        for which in (purpose, purpose | {"id": own_id}):
            answer = self._session.call("ClearChargingProfile", which)
            if is_accepted(answer):
                return
        if not answer or status_of(answer).lower() != "unknown":
            raise SkippedError("it does not clear an offer, so its default of 0 A cannot be tried")

    def start_transaction(self) -> None:
        session, starts = self._session, self._session.starts
        if session.is_in_transaction:
            return
        session.call("RemoteStartTransaction", {"connectorId": session.connector, "idTag": "bench"})
        if not session.wait_for(
            lambda: session.starts > starts or session.is_in_transaction, _TRANSACTION_WITHIN_S
        ):
            raise FailedError("it starts no transaction; allow remote starts in its settings")

    def begin(self, offer_a: float) -> bool:
        """Makes an offer to a car that may be off. Returns whether it was accepted."""
        if self.form.profile == "default":
            self.send(offer_a)
            if self._session.is_in_transaction:
                return self._repeat()
        self.start_transaction()
        return self.send(offer_a) and self._repeat()

    def switch_off(self) -> None:
        with suppress(FailedError):
            self.send(0.0)
            self.set_floor()

    def _repeat(self) -> bool:
        return self.send(self.offer_a) if self.keys.get("repeat_first_offer") else True

    def _payload(self, transaction_id: int | None) -> Json:
        session, sent_a = self._session, self.offer_a * self.watt_lines
        now_s = session.clock.own_time_s(session.time.now_s())
        return profiles.offer(session.connector, sent_a, now_s, self.form, transaction_id)
