"""Takes a charger's own calls: hands them to its connectors, and gives the answers."""

from collections.abc import Callable, Sequence

from edge.devices.ocpp.answers import tag_answer
from edge.devices.ocpp.clocks import MARGIN_S, ChargerClock, ServedClock
from edge.devices.ocpp.connector import Connector
from edge.devices.ocpp.frames import Call, integer_of, number_of, text_of, time_of
from edge.devices.ocpp.plug import AVAILABLE, OUT_OF_USE, STATUSES, Moment
from edge.devices.ocpp.register import OLDEST_S
from edge.devices.ocpp.samples import Sample, Shape, read_samples
from edge.devices.ocpp.transactions import transaction_id
from edge.model.clock import Now
from edge.model.json_type import Json
from edge.site.model import Site
from edge.site.ocpp import Charger

# More than a car takes in a stay.
_NEAR_WH = 200_000


class Inbox:
    def __init__(
        self, charger: Charger, site: Site, connectors: Sequence[Connector], served: ServedClock
    ) -> None:
        self._charger, self._site = charger, site
        self._connectors = {connector.number: connector for connector in connectors}
        self.clock = ChargerClock(served)
        self._connected_s = 0.0
        # What it last gave as the cause of a fault.
        self.error = ""
        # A connector that the site file does not list, and at which a car has been seen.
        self.unlisted: int | None = None
        self.handlers: dict[str, Callable[[Json, Now], Json]] = {
            "Authorize": self._authorize,
            "StatusNotification": self._status,
            "StartTransaction": self._start,
            "StopTransaction": self._stop,
            "MeterValues": self._meter_values,
        }

    def connect(self, now: Now) -> None:
        self._connected_s = now.mono_s
        self.clock.forget()

    def take(self, call: Call, now: Now) -> Json:
        return self.handlers[call.action](call.payload, now)

    def _authorize(self, payload: Json, now: Now) -> Json:
        tag = text_of(payload.get("idTag"))
        return tag_answer(is_allowed=any(each.allows(tag) for each in self._connectors.values()))

    def _status(self, payload: Json, now: Now) -> Json:
        status = STATUSES.get(text_of(payload.get("status")).lower())
        number = integer_of(payload.get("connectorId"))
        if status in OUT_OF_USE:
            self.error = text_of(payload.get("errorCode"))
        if status and (connector := self._connectors.get(number or 0)):
            if (stamp_s := time_of(payload.get("timestamp"))) is not None:
                self.clock.note_status(stamp_s, now.mono_s)
            connector.note_status(status, self._moment(stamp_s, now), now.mono_s)
        elif number and status not in (None, AVAILABLE, *OUT_OF_USE):
            self.unlisted = number
        return {}

    def _start(self, payload: Json, now: Now) -> Json:
        number, tag = integer_of(payload.get("connectorId")), text_of(payload.get("idTag"))
        connector = self._connectors.get(number or 1)
        new_id = transaction_id(self._charger.id, number or 1, payload)
        if connector:
            at = self._timed(time_of(payload.get("timestamp")), now)
            start_wh = integer_of(payload.get("meterStart"))
            connector.note_start(new_id, start_wh and max(0, start_wh), tag, at, now.mono_s)
        else:
            self.unlisted = number
        is_allowed = connector is not None and connector.allows(tag)
        return {"transactionId": new_id, **tag_answer(is_allowed=is_allowed)}

    def _stop(self, payload: Json, now: Now) -> Json:
        given_id, stop_wh = integer_of(payload.get("transactionId")), _energy(payload, "meterStop")
        at = self._timed(time_of(payload.get("timestamp")), now)
        if connector := self._owner(given_id) or self._likeliest(stop_wh, now):
            reason = text_of(payload.get("reason")).lower()
            connector.note_stop(given_id, stop_wh, reason, at, now.mono_s)
        return tag_answer(is_allowed=True) if "idTag" in payload else {}

    def _meter_values(self, payload: Json, now: Now) -> Json:
        given_id = integer_of(payload.get("transactionId"))
        number = integer_of(payload.get("connectorId"))
        if connector := self._connectors.get(number or 0) or self._owner(given_id):
            for sample in read_samples(payload.get("meterValue"), self._charger.energy_unit):
                self._sample(connector, given_id, sample, now)
        return {}

    def _sample(self, connector: Connector, given_id: int | None, sample: Sample, now: Now) -> None:
        at = self._timed(sample.stamp_s, now)
        if self._charger.sums_currents and sample.current_a is not None and not sample.by_terminal:
            power_w = sample.current_a * self._site.voltage_v
            sample = sample._replace(current_a=None, power_w=power_w, shape=Shape.POWER)
        connector.adopt(given_id, at)
        if sample.energy_wh is not None:
            connector.note_energy(given_id, sample.energy_wh, at, now.mono_s)
        if sample.shows_current and not at.is_late:
            age_s = self.clock.age_s(sample.stamp_s, now.mono_s)
            connector.note_current(sample, self._site.voltage_v, now.mono_s - age_s)

    def _owner(self, given_id: int | None) -> Connector | None:
        return next((c for c in self._connectors.values() if given_id in c.transactions), None)

    def _likeliest(self, stop_wh: float | None, now: Now) -> Connector | None:
        """For a stop whose id is not known. It names no connector, so the registers must tell."""
        connectors = list(self._connectors.values())
        if len(connectors) == 1 and self.unlisted is None:
            return connectors[0]
        near = [c for c in connectors if abs((stop_wh or 0) - c.transactions.shown_wh) < _NEAR_WH]
        if len(near) == 1:
            return near[0]
        for connector in connectors:
            connector.doubt_transaction(now.mono_s)
        return None

    def _timed(self, stamp_s: float | None, now: Now) -> Moment:
        """For the stamp of a sample or a transaction, which tells of the clock."""
        if stamp_s is not None:
            self.clock.note(stamp_s, now.mono_s)
        return self._moment(stamp_s, now)

    def _moment(self, stamp_s: float | None, now: Now) -> Moment:
        age_s = self.clock.age_s(stamp_s, now.mono_s)
        is_late = age_s > min(MARGIN_S, now.mono_s - self._connected_s)
        site_s = now.site_s - age_s * self._site.speed * (is_late and age_s < OLDEST_S)
        own_s = self.clock.own_time_s(now.mono_s)
        # No stamp can be from the future, and one that was would outrank all that follow.
        return Moment(own_s if stamp_s is None else min(stamp_s, own_s + MARGIN_S), site_s, is_late)


def _energy(payload: Json, key: str) -> float | None:
    wh = number_of(payload.get(key))
    return None if wh is None or wh < 0 else wh
