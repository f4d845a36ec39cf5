"""The charger as a whole: its power, its clock, and the calls that it takes."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from math import inf

from hil.devices.charger.connector import Connector
from hil.devices.charger.meter_values import ENERGY
from hil.devices.charger.profiles import DEFAULT, TRANSACTION, Json, Profile, Profiles, seconds_of
from hil.devices.charger.quirks import Quirks
from hil.devices.charger.uplink import Message, Uplink
from hil.devices.outlet import Outlet
from hil.model.timeline import Timeline

# All times are monotonic, and so is its clock. A sped-up rig does not shorten a lease.
_BOOT_S = 1.0
_PENDING_S = 30.0
_FOREIGN_ID = 7000
_ACCEPTED, _REJECTED = {"status": "Accepted"}, {"status": "Rejected"}
MAKE = {"chargePointVendor": "chargepark", "chargePointModel": "rig", "firmwareVersion": "1"}


class EmulatedCharger:
    def __init__(
        self, charger_id: str, outlets: Sequence[Outlet], voltage_v: float, timeline: Timeline
    ) -> None:
        self.id, self.voltage_v, self._timeline = charger_id, voltage_v, timeline
        self.quirks, self.make = Quirks(), dict(MAKE)
        self.uplink = Uplink(charger_id, self, timeline)
        self.profiles = Profiles()
        self.connectors = [Connector(n, outlet, self) for n, outlet in enumerate(outlets, 1)]
        self.measurands, self._sample_s = ENERGY, 60.0
        # A simulation leaves out the samples that would tell nothing.
        self.omits_repeats = False
        self.running = self.is_faulted = False
        # Its installer lets it start by itself only once each connector has a default profile.
        self.is_commissioned = False
        self._clock_s = self._first_clock_s = timeline.site_s - timeline.mono_s
        self._unlimited: set[Connector] = set()
        self._change_s, self._samplings, self._unapplied = inf, 0, 0
        self.boots = 0
        self._handlers: dict[str, Callable[[Json], Json]] = {
            "ChangeConfiguration": self._change_configuration,
            "ClearChargingProfile": self._clear_profiles,
            "GetConfiguration": self._get_configuration,
            "RemoteStartTransaction": self._start,
            "Reset": self._reset,
            "SetChargingProfile": self._set_profile,
            "TriggerMessage": self._trigger,
        }
        self.boot(0.0)

    @property
    def has_news(self) -> bool:
        """Whether a simulation that left out time now would miss something."""
        if self.uplink.is_open and not self.uplink.is_cut:
            for connector in self.connectors:
                if connector.has_news:
                    return True
            return self.uplink.is_busy or self._unapplied > 0
        is_on = any(each.outlet.offer_a for each in self.connectors)
        return self.uplink.is_open or (is_on and self._change_s < inf)

    def boot(self, takes_s: float = _BOOT_S) -> None:
        self.halt()
        self.running, self.boots = True, self.boots + 1
        self.uplink.first = Message("BootNotification", lambda: self.make, self._note_boot)
        self.uplink.power_on(takes_s)
        self._keep_sampling()
        self.follow()

    def halt(self) -> None:
        self.running = False
        self.uplink.power_off()
        for connector in self.connectors:
            if not self.quirks.resumes_after_power_cut:
                connector.stop("PowerLoss")
            connector.reset()
        if self.quirks.resumes_after_power_cut:
            self._clock_s = -self._timeline.mono_s
        self.follow()

    def follow(self) -> None:
        """To be called after anything has been changed from outside."""
        for connector in self.connectors:
            connector.follow()
        now_s = self._now_s()
        change_s = self._timeline.mono_s + self.profiles.next_change_s(now_s) - now_s
        if change_s != self._change_s:
            self._change_s = change_s
            if change_s < inf:
                wait_s = change_s - self._timeline.mono_s + 1e-3
                self._timeline.after(wait_s, partial(self._reach_change, change_s))

    def keep_foreign(self, purpose: str, connector: int, level: int, limit_a: float) -> None:
        """A profile with no end that another back end has left."""
        number = _FOREIGN_ID + len(self.profiles.stored)
        self.profiles.store(Profile(number, connector, purpose, level, False, ((-inf, limit_a),)))
        self._note_defaults()
        self.follow()

    def stamp(self) -> str:
        return datetime.fromtimestamp(self._now_s(), UTC).isoformat()[:19] + "Z"

    def limit_a(self, connector: Connector) -> float:
        quirks, outlet = self.quirks, connector.outlet
        if quirks.ignores_profiles or connector in self._unlimited:
            return inf
        is_first = quirks.ignores_default_at_first and connector.transactions == 1
        phases = min(outlet.car.visit.phases if outlet.car else 3, len(outlet.point.lines))
        purposes = (TRANSACTION,) if is_first else (TRANSACTION, DEFAULT)
        return self.profiles.limit_a(
            connector.number, self._now_s(), self.voltage_v * phases, purposes
        )

    def may_start_by_itself(self) -> bool:
        return self.quirks.starts_by_itself and self.running and self.is_commissioned

    def note_stop(self, connector: Connector) -> None:
        self.profiles.end_transaction(connector.number)
        self._unlimited.discard(connector)

    def note_link(self, *, is_up: bool) -> None:
        if not is_up and self.running:
            if self.quirks.forgets_profiles_offline:
                self.profiles.stored.clear()
                self.follow()
            if self.quirks.reboots_offline:
                self.boot()
        elif is_up and self.quirks.refuses_triggers:
            self._tell_statuses()

    def answer(self, action: str, payload: Json) -> Json | None:
        handler = self._handlers.get(action)
        return handler(payload) if handler else None

    def _now_s(self) -> float:
        own_s = self.quirks.own_clock_s
        clock_s = self._clock_s if own_s is None else self._first_clock_s + own_s
        return clock_s + self._timeline.mono_s

    def _reach_change(self, change_s: float) -> None:
        if change_s == self._change_s:
            self.follow()

    def _note_boot(self, answer: Json) -> None:
        self._note_time(answer)
        first, self.uplink.first = self.uplink.first, None
        if answer.get("status") == "Accepted":
            self._tell_statuses()
        elif first:
            self._timeline.after(_PENDING_S, partial(self.uplink.tell, first))

    def _note_time(self, answer: Json) -> None:
        if time := answer.get("currentTime"):
            if self.quirks.needs_fraction_of_second and "." not in time:
                self.uplink.hang_up()
            self._clock_s = seconds_of(time) - self._timeline.mono_s
            self.follow()

    def _tell_statuses(self) -> None:
        for connector in self.connectors:
            connector.tell_status()

    def _keep_sampling(self) -> None:
        self._samplings += 1
        every_s = self.quirks.fixed_sample_s or self._sample_s
        self._timeline.after(every_s, partial(self._sample, self._samplings))

    def _sample(self, sampling: int) -> None:
        if sampling == self._samplings and self.running:
            for connector in self.connectors:
                connector.sample(is_asked=False, omits_repeats=self.omits_repeats)
            self._keep_sampling()

    def _get_configuration(self, payload: Json) -> Json:
        unit = "power" if self.quirks.takes_watts_only else "Current"
        values = {
            "ChargeProfileMaxStackLevel": "0" if self.quirks.refuses_higher_levels else "8",
            "ChargingScheduleAllowedChargingRateUnit": unit,
            "ChargingScheduleMaxPeriods": "24",
            "MaxChargingProfilesInstalled": "16",
            "MeterValueSampleInterval": f"{self._sample_s:g}",
            "MeterValuesSampledData": self.measurands,
        }
        keys = payload.get("key") or values
        known = [{"key": k, "readonly": False, "value": values[k]} for k in keys if k in values]
        return {"configurationKey": known, "unknownKey": [k for k in keys if k not in values]}

    def _change_configuration(self, payload: Json) -> Json:
        key, value = payload["key"], payload["value"]
        if key == "MeterValueSampleInterval" and not self.quirks.fixed_sample_s:
            self._sample_s = float(value)
            self._keep_sampling()
        elif key == "MeterValuesSampledData":
            self.measurands = value
            if self.quirks.reboots_on_many_measurands and value.count(",") > 3:
                self._timeline.after(_BOOT_S, self.boot)
        else:
            return _REJECTED
        return _ACCEPTED

    def _clear_profiles(self, payload: Json) -> Json:
        if self.quirks.refuses_to_clear_levels and "stackLevel" in payload:
            return {"status": "NotSupported"}
        had_any = self.profiles.clear({} if self.quirks.clears_all_profiles else payload)
        self.follow()
        return _ACCEPTED if had_any else {"status": "Unknown"}

    def _set_profile(self, payload: Json) -> Json:
        quirks = self.quirks
        profile = Profile.read(payload, first_period_only=quirks.takes_first_period_only)
        connector = self._connector(payload) if profile.connector else None
        running = connector and connector.transaction
        named_id = payload["csChargingProfiles"].get("transactionId")
        own_id = running and (quirks.transaction_id or running.id)
        if (
            quirks.refuses_profiles
            or (quirks.refuses_connector_0 and not profile.connector)
            or (quirks.refuses_higher_levels and profile.level)
            or quirks.takes_watts_only != profile.is_in_watts
            or (profile.purpose == TRANSACTION and not (running and named_id in (None, own_id)))
        ):
            return _REJECTED
        if quirks.discards_offers and profile.connector:
            return _ACCEPTED
        self._unapplied += 1
        apply = partial(self._apply, profile, connector, running)
        if quirks.applies_after_s and profile.connector:
            self._timeline.after(quirks.applies_after_s, apply)
        else:
            apply()
        return _ACCEPTED

    def _apply(self, profile: Profile, connector: Connector | None, transaction: object) -> None:
        self._unapplied -= 1
        if (
            connector
            and profile.purpose == TRANSACTION
            and connector.transaction is not transaction
        ):
            return
        if connector and self.quirks.ignores_first_limit:
            is_first = profile.steps[0][1] and not connector.outlet.offer_a
            (self._unlimited.add if is_first else self._unlimited.discard)(connector)
        self.profiles.store(profile)
        if connector and self.quirks.refuses_triggers:
            connector.owe_sample()
        self._note_defaults()
        self.follow()

    def _note_defaults(self) -> None:
        floors = {each.connector for each in self.profiles.stored if each.purpose == DEFAULT}
        self.is_commissioned |= 0 in floors or len(floors) == len(self.connectors)

    def _start(self, payload: Json) -> Json:
        connector = self._connector(payload)
        has_started = connector is not None and connector.start(payload["idTag"])
        self.follow()
        return _ACCEPTED if has_started else _REJECTED

    def _reset(self, payload: Json) -> Json:
        self._timeline.after(_BOOT_S, self.boot)
        return _ACCEPTED

    def _trigger(self, payload: Json) -> Json:
        if self.quirks.refuses_triggers:
            return _REJECTED
        message, connector = payload["requestedMessage"], self._connector(payload)
        if message == "Heartbeat":
            self.uplink.tell(Message(message, dict, self._note_time))
        elif message == "BootNotification":
            self.uplink.tell(Message(message, lambda: self.make, self._note_boot))
        for each in [connector] if connector else self.connectors:
            if message == "MeterValues":
                each.sample(is_asked=True)
            elif message == "StatusNotification":
                each.tell_status()
        return _ACCEPTED

    def _connector(self, payload: Json) -> Connector | None:
        return next((c for c in self.connectors if c.number == payload.get("connectorId")), None)
