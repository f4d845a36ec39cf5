"""The checks of one charger, each of which builds on the last, and the keys that they earn."""

from collections.abc import Callable, Generator
from contextlib import suppress
from math import ceil
from typing import Any

from edge.devices.ocpp import profiles
from edge.devices.ocpp.clocks import MARGIN_S
from edge.devices.ocpp.frames import is_accepted, status_of
from edge.devices.ocpp.grants import is_within
from edge.devices.ocpp.plug import AVAILABLE, CHARGING, IN_TRANSACTION
from edge.devices.ocpp.profiles import Form
from edge.devices.ocpp.setup import UNIT_KEY, keys_in, unit_in, wanted_settings
from edge.model.reports import CHARGING_FROM_A, DRAWING_FROM_A
from edge.site.writer import toml_value
from hil.conformance.bench import FailedError, SkippedError
from hil.conformance.charger.session import Session
from hil.conformance.suite import CheckResult, Grade

_SMART_KEYS = (
    "ChargeProfileMaxStackLevel",
    UNIT_KEY,
    "ChargingScheduleMaxPeriods",
    "MaxChargingProfilesInstalled",
)
LEASE_S = 30
_LOW_A, _HIGH_A = 6, 10
# For the charger to dial, for a person to plug a car in, and for that car to start.
_DIALS_WITHIN_S, _PLUGS_WITHIN_S, _STARTS_WITHIN_S = 300.0, 300.0, 150.0
# For a car to follow, and at the very most for a charger to apply an offer.
_FOLLOWS_S, _APPLIES_WITHIN_S = 5.0, 60.0
_UNDER_FLOOR_S, _SAMPLE_S = 20.0, 5
_LEASES_CUT_OFF = 4
_ROUNDING_WH, _ALLOWANCE = 5.0, 1.15


class Proof:
    def __init__(self, session: Session, voltage_v: float, say: Callable[[str], None]) -> None:
        """`say` tells the person at the bench what to do."""
        self._session, self._time, self._say = session, session.time, say
        self._form = Form(lease_s=LEASE_S, voltage_v=voltage_v)
        self.keys: dict[str, object] = {}
        self.notes: list[str] = []
        self._offer_a = 0.0
        # What the car takes of the higher offer.
        self._high_a = self._high_w = 0.0
        self._has_lease = False
        # A charger that takes watts shares them among the car's lines.
        self._watt_lines = 1

    def run(self, *, may_switch: bool) -> Generator[CheckResult, None, None]:
        """Once one of the first four has failed, the others would prove nothing."""
        checks = {
            "dials in": self._dials_in,
            "keys": self._keys,
            "floor": self._floor,
            "offers": self._offers,
            "lease": self._lease,
            "cut off": self._cut_off,
            "reset": self._reset,
        }
        hindrance = ""
        try:
            for number, (name, check) in enumerate(checks.items()):
                if number == 2 and not may_switch:
                    hindrance = hindrance or "it lets a car draw; allow that with --yes"
                result = self._result(name, check, hindrance)
                if result.grade is Grade.FAIL and number < 4:
                    hindrance = f"it needs the check '{name}'"
                    self.keys.clear()
                yield result
        finally:
            if self._offer_a:
                with suppress(FailedError):
                    self._send(0.0)

    def table(self) -> str:
        """For its `[[charger]]` table."""
        return "\n".join(f"{key} = {toml_value(value)}" for key, value in self.keys.items())

    def _result(self, name: str, check: Callable[[], str], hindrance: str) -> CheckResult:
        began_s = self._time.now_s()
        try:
            grade, detail = (Grade.SKIP, hindrance) if hindrance else (Grade.PASS, check())
        except FailedError as error:
            grade, detail = Grade.FAIL, str(error)
        except SkippedError as error:
            grade, detail = Grade.SKIP, str(error)
        return CheckResult(name, grade, detail, self._time.now_s() - began_s)

    def _dials_in(self) -> str:
        session = self._session
        if not session.wait_for(lambda: session.is_connected, _DIALS_WITHIN_S):
            raise FailedError(session.refusal or f"it has not within {_DIALS_WITHIN_S:g} s")
        if not session.wait_for(lambda: session.make, 2):
            session.ask("BootNotification")
        if not session.wait_for(lambda: session.make, 10):
            raise FailedError("it does not say what it is; restart it while the bench waits")
        return session.make

    def _keys(self) -> str:
        session = self._session
        keys = keys_in(session.call("GetConfiguration", {}))
        keys |= keys_in(session.call("GetConfiguration", {"key": list(_SMART_KEYS)}))
        self._form = self._form._replace(unit=unit_in(keys) or "A")
        for key, value in wanted_settings(keys, _SAMPLE_S):
            session.call("ChangeConfiguration", {"key": key, "value": value})
        session.ask("Heartbeat")
        level, _, periods, count = (ascii(keys.get(key.lower(), "?")[:8]) for key in _SMART_KEYS)
        unit = {"A": "amperes", "W": "watts", None: "an unknown unit"}[unit_in(keys)]
        return f"limits in {unit}; levels {level}, periods {periods}, profiles {count}".replace(
            "'", ""
        )

    def _floor(self) -> str:
        session = self._session
        session.ask("StatusNotification")
        session.wait_for(lambda: session.status, 5)
        if not session.is_in_transaction:
            session.call("ClearChargingProfile", {})
        self._set_floor()
        if session.status in ("", AVAILABLE):
            self._say(f"Plug a car that is not full into connector {session.connector}.")
            if not session.wait_for(lambda: session.status not in ("", AVAILABLE), _PLUGS_WITHIN_S):
                raise FailedError("no car was plugged in")
        stops = session.stops
        self._start()
        if not session.starts:
            # A transaction that was running already may have an offer of its own.
            self._send(0.0)
        self._time.sleep(_FOLLOWS_S)
        session.read()
        from_wh = session.energy_wh
        self._time.sleep(_UNDER_FLOOR_S)
        current_a = self._current_a()
        if current_a >= DRAWING_FROM_A or session.energy_wh > from_wh + _ROUNDING_WH:
            raise FailedError(f"the car draws {current_a:g} A under a default of 0 A")
        if session.clock.is_wrong:
            self._choose(lease_form="none")
            self.notes.append(f"Its clock is off by more than {MARGIN_S:g} s, so it gets no lease.")
        if session.stops > stops:
            self._choose(profile="default")
            return "no current; 0 A ends its transaction, so offers go into its default profile"
        return "no current, and the transaction goes on"

    def _offers(self) -> str:
        if self._form.unit == "W" and not self._starts_on(_LOW_A):
            self._watt_lines, self.keys["min_current_a"] = 3, 3 * _LOW_A
        if not self._starts_on(_LOW_A) and self._form.profile == "transaction":
            self._choose(profile="default")
            self._session.call("ClearChargingProfile", {"chargingProfilePurpose": "TxProfile"})
            self._starts_on(_LOW_A)
        if (low_a := self._settled_a(_LOW_A)) < CHARGING_FROM_A:
            raise FailedError(f"the car draws nothing on {_LOW_A} A")
        if not is_within(low_a, _LOW_A):
            self._explain_excess(low_a)
        self._high_a, from_wh = self._settled_a(_HIGH_A), self._session.energy_wh
        from_s, first = self._time.now_s(), len(self._session.readings)
        for _ in range(3):
            self._time.sleep(LEASE_S / 3)
            self._send(_HIGH_A)
            self._current_a()
        gained_wh = self._session.energy_wh - from_wh
        self._high_w = gained_wh * 3600 / (self._time.now_s() - from_s)
        peak_a = max(self._amperes(index) for index in range(first, len(self._session.readings)))
        if not is_within(peak_a, _HIGH_A):
            raise FailedError(f"the car drew {peak_a:g} A on an offer of {_HIGH_A} A")
        if self._high_a < _LOW_A + 1:
            raise FailedError(f"the car stays at {self._high_a:g} A on an offer of {_HIGH_A} A")
        self._check_energy(gained_wh)
        late_s = self._falls_after_s(_LOW_A)
        if late_s > _FOLLOWS_S + 2:
            self.keys["applies_within_s"] = ceil(late_s)
        return (
            f"{_LOW_A} A and {_HIGH_A} A are kept, also when renewed; it lowers in {late_s:.0f} s"
        )

    def _lease(self) -> str:
        for form in ("periods", "duration") if self._form.lease_form != "none" else ():
            self._form = self._form._replace(lease_form=form)
            if self._has_lease_ended():
                self._choose(lease_form=form)
                self._has_lease = True
                if not self._starts_on(_HIGH_A):
                    raise FailedError("the car does not start again after its lease has ended")
                if not is_within(current_a := self._settled_a(_HIGH_A), _HIGH_A):
                    raise FailedError(f"it resumes at {current_a:g} A on an offer of {_HIGH_A} A")
                return f"the current ends after {LEASE_S} s, and resumes at the offer"
        self._choose(lease_form="none")
        raise FailedError("no form of lease ends its current")

    def _cut_off(self) -> str:
        self.keys["when_silent"] = "holds"
        share = self._share_while(lambda: None)
        if share > _ALLOWANCE:
            self.keys["when_silent"] = "full"
            raise FailedError(f"it gave {share:.1f} times its offer while it was cut off")
        if not self._has_lease:
            raise SkippedError("it keeps to its last offer, and has no lease")
        if share > self._leased_share:
            raise FailedError("its lease does not end while it is cut off")
        if self._has_lost_floor():
            self.keys["when_silent"] = "full"
            raise FailedError("it forgets its default of 0 A, so a new car would get full current")
        self.keys |= {"when_silent": "stops", "proved_for": self._session.make}
        return "it gave no more than one lease's energy"

    def _reset(self) -> str:
        def reset() -> None:
            if not is_accepted(
                self._session.call("Reset", {"type": "Hard"}) or {"status": "Accepted"}
            ):
                raise SkippedError("it refuses to be reset; cut its power by hand under load")

        share, when_silent = self._share_while(reset), self.keys.get("when_silent")
        if share > _ALLOWANCE:
            self.keys = {k: v for k, v in self.keys.items() if k != "proved_for"}
            self.keys["when_silent"] = "full"
            raise FailedError(f"it gave {share:.1f} times its offer after a reset with no server")
        if share > self._leased_share and when_silent == "stops":
            del self.keys["proved_for"]
            self.keys["when_silent"] = "holds"
            raise FailedError("its lease does not end after a reset with no server")
        self.notes.append("A reset is no power cut. Try that by hand, once for each model.")
        return "it gave no more than it was offered"

    @property
    def _leased_share(self) -> float:
        lasts_s = LEASE_S + _FOLLOWS_S + float(str(self.keys.get("applies_within_s", 1)))
        return _ALLOWANCE * (lasts_s + _SAMPLE_S) / (_LEASES_CUT_OFF * LEASE_S)

    def _share_while(self, begin: Callable[[], None]) -> float:
        """The energy that flows while it is cut off, as a share of what its offer would give."""
        session = self._session
        if not self._starts_on(_HIGH_A):
            raise SkippedError("the car does not draw any more")
        self._settled_a(_HIGH_A)
        from_wh, from_s = session.energy_wh, self._time.now_s()
        begin()
        session.shut_out(_LEASES_CUT_OFF * LEASE_S)
        if not session.wait_for(lambda: session.is_connected, _DIALS_WITHIN_S):
            raise FailedError(f"it has not dialled again within {_DIALS_WITHIN_S:g} s")
        self._time.sleep(2)
        session.read()
        hours = (self._time.now_s() - from_s) / 3600
        return (session.energy_wh - from_wh - _ROUNDING_WH) / (self._high_w * hours)

    def _has_lost_floor(self) -> bool:
        """It has just been cut off. With its offer cleared, only the floor holds the car."""
        if self._form.profile == "default":
            return False
        self._session.call("ClearChargingProfile", {"chargingProfilePurpose": "TxProfile"})
        self._time.sleep(_UNDER_FLOOR_S)
        has_lost_it = self._current_a() >= DRAWING_FROM_A
        self._set_floor()
        return has_lost_it

    def _has_lease_ended(self) -> bool:
        if not self._starts_on(_HIGH_A):
            return False
        self._send(_HIGH_A)
        self._time.sleep(LEASE_S / 2)
        has_lasted = self._current_a() >= CHARGING_FROM_A
        self._time.sleep(
            LEASE_S / 2 + _FOLLOWS_S + float(str(self.keys.get("applies_within_s", 1)))
        )
        return has_lasted and self._current_a() < DRAWING_FROM_A

    def _explain_excess(self, current_a: float) -> None:
        sample = self._session.readings[-1].sample
        self._send(_LOW_A)
        if is_within(self._settled_a(_LOW_A), _LOW_A):
            self.keys["repeat_first_offer"] = True
        elif sample.current_a and is_within(current_a / 3, _LOW_A):
            self.keys["sums_currents"] = True
        else:
            raise FailedError(f"the car draws {current_a:g} A on an offer of {_LOW_A} A")

    def _check_energy(self, gained_wh: float) -> None:
        if 0 < gained_wh < 1:
            self.keys["energy_unit"] = self._session.energy_unit = "kWh"
            self._high_w *= 1000
        elif self._high_w < self._high_a * self._form.voltage_v / 2:
            raise FailedError("its energy register does not follow the current closely enough")

    def _choose(self, **changes: Any) -> None:
        self._form = self._form._replace(**changes)
        self.keys |= {key: value for key, value in changes.items() if value != getattr(Form(), key)}

    def _set_floor(self) -> None:
        for connector in (0, self._session.connector):
            answer = self._session.call("SetChargingProfile", profiles.floor(connector, self._form))
            if is_accepted(answer):
                return
        raise FailedError(f"a default of 0 A gets {status_of(answer) if answer else 'no answer'}")

    def _start(self) -> None:
        session, starts = self._session, self._session.starts
        if not session.is_in_transaction:
            session.call(
                "RemoteStartTransaction", {"connectorId": session.connector, "idTag": "bench"}
            )
            if not session.wait_for(
                lambda: session.starts > starts or session.status in IN_TRANSACTION, 30
            ):
                raise FailedError("it starts no transaction")

    def _send(self, offer_a: float) -> bool:
        session, self._offer_a = self._session, offer_a
        sent_a = offer_a * self._watt_lines
        now_s = session.clock.own_time_s(self._time.now_s())
        return any(
            is_accepted(session.call("SetChargingProfile", payload))
            for named in dict.fromkeys((session.transaction, None))
            for payload in [profiles.offer(session.connector, sent_a, now_s, self._form, named)]
        )

    def _starts_on(self, offer_a: float) -> bool:
        """The offer is renewed while the car takes its time."""
        if self._form.profile == "default":
            self._send(offer_a)
        else:
            self._set_floor()
        self._start()
        until_s = self._time.now_s() + _STARTS_WITHIN_S
        while self._time.now_s() < until_s and self._send(offer_a):
            if self._session.wait_for(lambda: self._session.status == CHARGING, LEASE_S / 3):
                return True
            if self._current_a() >= CHARGING_FROM_A:
                return True
        return False

    def _settled_a(self, offer_a: float) -> float:
        """It waits for as long as the car is below the lower offer, or has not risen."""
        for _ in range(int(_APPLIES_WITHIN_S / _FOLLOWS_S / 2)):
            if offer_a != self._offer_a or offer_a == _HIGH_A:
                self._send(offer_a)
            self._time.sleep(2 * _FOLLOWS_S)
            if (current_a := self._current_a()) >= offer_a - 2:
                break
            self._send(offer_a)
        return current_a

    def _falls_after_s(self, offer_a: float) -> float:
        self._send(offer_a)
        from_s = self._time.now_s()
        while not is_within(self._current_a(), offer_a):
            if self._time.now_s() > from_s + _APPLIES_WITHIN_S:
                raise FailedError(f"it accepts a lower offer of {offer_a} A, and does not apply it")
            self._time.sleep(1)
        return self._time.now_s() - from_s

    def _current_a(self) -> float:
        if not self._session.read().shows_current:
            raise FailedError("its meter values have neither a current nor a power")
        return self._amperes(-1)

    def _amperes(self, index: int) -> float:
        sample, voltage_v = self._session.readings[index].sample, self._form.voltage_v
        if self.keys.get("sums_currents") and sample.current_a is not None:
            sample = sample._replace(current_a=None, power_w=sample.current_a * voltage_v)
        return max(sample.on_terminals_a(3, self._offer_a, voltage_v))
