"""One connector of a charger: its status, its transaction and its samples."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from hil.devices.charger.meter_values import ENERGY, sampled_values
from hil.devices.charger.profiles import Json
from hil.devices.charger.quirks import Quirks
from hil.devices.charger.uplink import Message, Uplink
from hil.devices.outlet import Outlet

_LEAST_A = 6
_FIRST_WH = 1_000_000


class Host(Protocol):
    quirks: Quirks
    uplink: Uplink
    running: bool
    is_faulted: bool
    voltage_v: float
    measurands: str
    omits_repeats: bool

    def stamp(self) -> str: ...

    def limit_a(self, connector: "Connector") -> float: ...

    def may_start_by_itself(self) -> bool: ...

    def note_stop(self, connector: "Connector") -> None: ...


@dataclass
class Transaction:
    # None until its start has been answered.
    id: int | None = None


class Connector:
    def __init__(self, number: int, outlet: Outlet, host: Host) -> None:
        self.number, self.outlet, self._host = number, outlet, host
        self.transaction: Transaction | None = None
        self._ended: Transaction | None = None
        self.transactions = 0
        self._has_finished = False
        self._plugs = outlet.plugs
        self._status = ""
        self._zero_wh = -_FIRST_WH * number
        # What its last sample showed.
        self._shown: tuple[int, float, int] = (0, 0.0, 0)
        outlet.on_change = self.follow

    @property
    def has_news(self) -> bool:
        """Its current is no longer what the last sample or status showed."""
        outlet = self.outlet
        return bool(self.transaction) and self._shown[1:] != (outlet.current_a, outlet.phases)

    def follow(self) -> None:
        """Called after any change. It may be called again from within."""
        host, outlet = self._host, self.outlet
        if outlet.car is None or outlet.plugs != self._plugs:
            self._plugs = outlet.plugs
            self.stop("EVDisconnected")
            self._has_finished = False
        if not (self.transaction or self._has_finished) and host.may_start_by_itself():
            self.start("free")
        is_on = self.transaction and host.running and not host.is_faulted
        limit_a = min(host.limit_a(self), outlet.point.max_a) if is_on else 0.0
        if is_on and limit_a < _LEAST_A and host.quirks.ends_transactions_at_zero:
            self.stop("Other")
        outlet.offer(limit_a if limit_a >= _LEAST_A else 0.0)
        if host.running and self._status != self._present_status():
            if host.omits_repeats and host.quirks.is_quiet_while_suspended:
                self._make_up_for_samples()
            self.tell_status()

    def start(self, tag: str) -> bool:
        host = self._host
        is_spent = self._has_finished and host.quirks.starts_once_a_plug_in
        if self.transaction or not self.outlet.car or is_spent or host.is_faulted:
            return False
        self.transaction = transaction = Transaction()
        self.transactions += 1
        if host.quirks.counts_from_zero:
            self._zero_wh = int(self.outlet.energy_wh + 1e-6) + self.outlet.miscounted_wh
        start = {
            "connectorId": self.number,
            "idTag": tag,
            "meterStart": self._register_wh(),
            "timestamp": host.stamp(),
        }
        answered = partial(self._note_started, transaction)
        host.uplink.queue(Message("StartTransaction", lambda: start, answered))
        return True

    def stop(self, reason: str) -> None:
        if transaction := self.transaction:
            self.transaction, self._ended, self._has_finished = None, transaction, True
            self._host.note_stop(self)
            stop = {"meterStop": self._register_wh(), "timestamp": self._host.stamp()}
            message = self._naming(transaction, stop | {"reason": reason})
            self._host.uplink.queue(Message("StopTransaction", message))

    def owe_sample(self) -> None:
        self._shown = (0, -1.0, 0)

    def reset(self) -> None:
        self._has_finished, self._status = False, ""

    def tell_status(self) -> None:
        self._status = self._present_status()
        status = {
            "connectorId": self.number,
            "errorCode": "GroundFailure" if self._host.is_faulted else "NoError",
            "status": self._status,
            "timestamp": self._host.stamp(),
        }
        self._host.uplink.tell(Message("StatusNotification", lambda: status))

    def sample(self, *, is_asked: bool, omits_repeats: bool = False) -> None:
        host, outlet, reading = self._host, self.outlet, self._reading()
        if not is_asked and (not self.transaction or (omits_repeats and reading == self._shown)):
            return
        self._shown, current_a = reading, outlet.reading_a
        is_suspended = self._status.startswith("Suspended")
        if is_suspended and host.quirks.is_quiet_while_suspended:
            return
        currents_a = tuple(current_a * (n < outlet.phases) for n in range(len(outlet.point.lines)))
        values = sampled_values(
            reading[0], currents_a, host.voltage_v, host.measurands, host.quirks
        )
        if is_suspended and host.quirks.omits_current_while_suspended:
            values = values[:1]
        for part in [[value] for value in values] if host.quirks.splits_samples else [values]:
            self._send_sample(part, is_asked=is_asked)

    def _make_up_for_samples(self) -> None:
        """A simulation has left out those that would have told of the energy until now."""
        if self._status == "Charging" and self.transaction:
            values = sampled_values(self._register_wh(), (), 0.0, ENERGY, self._host.quirks)
            self._send_sample(values[:1], is_asked=False)

    def _send_sample(self, values: list[Json], *, is_asked: bool) -> None:
        host = self._host
        entry = {"timestamp": host.stamp(), "sampledValue": values}
        payload: Json = {"connectorId": self.number, "meterValue": [entry]}
        named = (host.quirks.names_ended_transaction and self._ended) or self.transaction
        if is_asked or not named:
            host.uplink.tell(Message("MeterValues", lambda: payload))
        else:
            host.uplink.queue(Message("MeterValues", self._naming(named, payload)))

    def _reading(self) -> tuple[int, float, int]:
        return self._register_wh(), self.outlet.current_a, self.outlet.phases

    def _register_wh(self) -> int:
        return self.outlet.counter_wh(self._zero_wh) % 2**31

    def _naming(self, transaction: Transaction, payload: Json) -> Callable[[], Json]:
        return lambda: (
            payload | {"transactionId": self._host.quirks.transaction_id or transaction.id or -1}
        )

    def _note_started(self, transaction: Transaction, answer: Json) -> None:
        transaction.id = answer.get("transactionId")
        if (
            answer.get("idTagInfo", {}).get("status") == "Invalid"
            and transaction is self.transaction
        ):
            self.stop("DeAuthorized")
            self.follow()

    def _present_status(self) -> str:
        outlet = self.outlet
        if self._host.is_faulted:
            return "Faulted"
        if outlet.car is None:
            return "Available"
        # It does not know of a weld, and takes its relay for open.
        if outlet.flowing and (outlet.offer_a or self.transaction is None):
            return "Charging"
        if self.transaction is None:
            return "Finishing" if self._has_finished else "Preparing"
        return "SuspendedEV" if outlet.offer_a else "SuspendedEVSE"
