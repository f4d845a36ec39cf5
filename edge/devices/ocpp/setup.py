"""What a charger is asked and told before its offers count: its keys, and the floor of 0 A."""

from collections.abc import Iterator
from functools import partial
from math import inf

from edge.devices.ocpp import profiles
from edge.devices.ocpp.calls import NO_ANSWER, Request, pause_s
from edge.devices.ocpp.frames import dicts_of, integer_of, is_accepted, status_of, text_of
from edge.devices.ocpp.profiles import Form
from edge.devices.ocpp.samples import CURRENT, ENERGY
from edge.devices.ocpp.sweep import Sweep
from edge.model.json_type import Json
from edge.site.ocpp import Charger

UNIT_KEY = "ChargingScheduleAllowedChargingRateUnit"
_INTERVAL_KEY, _MEASURANDS_KEY = "MeterValueSampleInterval", "MeterValuesSampledData"
# With it on, MicroOcpp gives a new car its full current until its clock has been set.
_PRE_BOOT_KEY = "Cst_PreBootTransactions"
_LEVEL_KEY = "ChargeProfileMaxStackLevel"
_MOST_VALUE_CHARACTERS = 500
_MOST_UNANSWERED_SETTINGS = 30


def keys_in(answer: Json | None) -> dict[str, str]:
    """The values in an answer to GetConfiguration, by key in lower case."""
    return {
        text_of(each.get("key")).lower(): str(each.get("value", ""))[:_MOST_VALUE_CHARACTERS]
        for each in dicts_of((answer or {}).get("configurationKey"))
    }


def unit_in(keys: dict[str, str]) -> str | None:
    words = {word.strip() for word in keys.get(UNIT_KEY.lower(), "").lower().split(",")}
    return "A" if words & {"current", "a"} else "W" if words & {"power", "w"} else None


def wanted_settings(keys: dict[str, str], sample_s: int) -> Iterator[tuple[str, str]]:
    """Only those that differ, since each may cost a write to its flash."""
    if keys.get(_INTERVAL_KEY.lower()) != str(sample_s):
        yield _INTERVAL_KEY, str(sample_s)
    sampled = [name.strip() for name in keys.get(_MEASURANDS_KEY.lower(), "").split(",")]
    # No more than is needed, since some chargers accept any list and then fail.
    if lacking := [name for name in (ENERGY, CURRENT) if name not in sampled]:
        yield _MEASURANDS_KEY, ",".join(filter(None, [*sampled, *lacking]))
    if keys.get(_PRE_BOOT_KEY.lower(), "").lower() == "true":
        yield _PRE_BOOT_KEY, "false"


class Setup:
    """Times are monotonic."""

    def __init__(self, charger: Charger, form: Form, sample_s: int, stored: Json | None) -> None:
        stored = stored or {}
        self.form = form._replace(unit=stored.get("unit", "A"))
        self._charger, self._sample_s = charger, sample_s
        # It has accepted the floor, and refused none since.
        self.has_floor: bool = stored.get("has_floor", False)
        # The kind of profile in use when all that it had from elsewhere were cleared.
        self._cleared_for: str | None = stored.get("cleared_for")
        # The same for those that could outrank ours, which can be cleared under a car.
        self._swept_for: str | None = stored.get("swept_for")
        self._sweep: Sweep | None = None
        self._top_level: int | None = None
        self._has_tried_to_clear = False
        # The floor is away for a moment, while no car can draw.
        self.is_clearing = False
        self._has_keys, self._is_unit_known = False, "unit" in stored
        self._settings: list[tuple[str, str]] = []
        self._unanswered_settings = 0
        self._floors_due: list[int] = []
        self._failures, self.refusal, self._retry_s = 0, "", -inf
        # Each floor may take the place of an offer.
        self.floors_set = 0
        # When a floor that it did not have before will have been applied.
        self.floor_holds_s = -inf

    def to_json(self) -> Json:
        unit = {"unit": self.form.unit} if self.has_floor else {}
        cleared = {"cleared_for": self._cleared_for, "swept_for": self._swept_for}
        return {"has_floor": self.has_floor, **cleared, **unit}

    @property
    def is_floor_believed(self) -> bool:
        """It has the floor, and no profile from elsewhere can outrank that."""
        return self.has_floor and self.form.profile in (self._cleared_for, self._swept_for)

    @property
    def holds_s(self) -> float:
        """From when the floor can be relied on, on this connection."""
        return self.floor_holds_s if self.is_floor_believed and self.is_done else inf

    @property
    def is_done(self) -> bool:
        """On this connection."""
        return not self._floors_due

    @property
    def is_cleared(self) -> bool:
        return self._cleared_for == self.form.profile

    @property
    def wants_to_clear(self) -> bool:
        return not (self.is_cleared or self._has_tried_to_clear)

    @property
    def due_s(self) -> float:
        return self._retry_s if self._floors_due else inf

    def begin(self) -> None:
        """For each connection, and each start of the charger."""
        self._floors_due, self._retry_s, self.is_clearing = [0], -inf, False
        self._sweep, self._has_tried_to_clear = None, False

    def begin_clearing(self) -> None:
        """To be stored before `clear` is sent, since a charger with no floor has no limit."""
        self.is_clearing, self.has_floor, self._floors_due = self.is_floor_believed, False, [0]
        self._sweep = None

    def clear(self) -> Request:
        return Request("ClearChargingProfile", {}, self._note_cleared)

    @property
    def sweep_due_s(self) -> float:
        if self._sweep:
            return self._sweep.due_s
        return inf if self.is_floor_believed else -inf

    @property
    def sweep_refusal(self) -> str:
        return self._sweep.refusal if self._sweep else ""

    def next_sweep(self) -> Request:
        """For when the floor is in place. Begins a sweep if none is under way."""
        if not self._has_keys:
            return self._read_keys()
        is_default = self.form.profile == "default"
        sweep = self._sweep = self._sweep or Sweep(self._top_level, has_default_profile=is_default)
        return Request("ClearChargingProfile", sweep.left[0], partial(self._note_swept, sweep))

    def next_floor(self) -> Request:
        if not (self._has_keys or self._is_unit_known):
            return self._read_keys()
        payload = profiles.floor(self._floors_due[0], self.form)
        return Request("SetChargingProfile", payload, partial(self._note_floor, self._floors_due))

    @property
    def has_settings_due(self) -> bool:
        is_answering = self.is_done or self.refusal not in ("", NO_ANSWER)
        return is_answering and (bool(self._settings) or not self._has_keys)

    def next_setting(self) -> Request:
        """Each is sent once in a run, so a charger that restarts on a change comes to rest."""
        if not self._has_keys:
            return self._read_keys()
        key, value = setting = self._settings.pop(0)
        on_answer = partial(self._note_setting, setting)
        return Request("ChangeConfiguration", {"key": key, "value": value}, on_answer)

    def _note_setting(self, setting: tuple[str, str], answer: Json | None, now_s: float) -> None:
        if answer is None and self._unanswered_settings < _MOST_UNANSWERED_SETTINGS:
            self._unanswered_settings += 1
            self._settings.append(setting)

    def _read_keys(self) -> Request:
        keys = [UNIT_KEY, _INTERVAL_KEY, _MEASURANDS_KEY, _PRE_BOOT_KEY, _LEVEL_KEY]
        return Request("GetConfiguration", {"key": keys}, self._note_keys)

    def _note_keys(self, answer: Json | None, now_s: float) -> None:
        keys, self._has_keys = keys_in(answer), True
        self._settings = list(wanted_settings(keys, self._sample_s))
        self._top_level = integer_of(keys.get(_LEVEL_KEY.lower()))
        # One that does not say which unit it takes is tried with each in turn.
        self.form = self.form._replace(unit=unit_in(keys) or self._guess_unit())

    def _guess_unit(self) -> str:
        return self.form.unit if self._is_unit_known else "AW"[self._failures % 2]

    def _note_cleared(self, answer: Json | None, now_s: float) -> None:
        # A charger with nothing to clear refuses, and one that cannot clear never will.
        self._has_tried_to_clear = True
        if answer is None:
            self.is_clearing = False
        else:
            self._cleared_for = self.form.profile

    def _note_swept(self, sweep: Sweep, answer: Json | None, now_s: float) -> None:
        if sweep is not self._sweep:
            return
        sweep.note(answer, now_s)
        if is_accepted(answer):
            # A charger may have cleared more than it was asked to.
            self._floors_due = [0]
        if sweep.refusal and self.is_floor_believed:
            self._sweep = None
        if sweep.left:
            return
        if self.is_floor_believed or self.form.profile == "default":
            self._sweep, self._swept_for = None, self.form.profile
        else:
            # A connector's own default outranks the floor at level 0 too, so each is replaced.
            self._floors_due = [*range(1, len(self._charger.spaces) + 1)]

    def _note_floor(self, due: list[int], answer: Json | None, now_s: float) -> None:
        if due is not self._floors_due:
            return
        if is_accepted(answer):
            due.pop(0)
            self.floors_set += 1
            if not self.is_floor_believed or self._charger.when_silent == "full":
                self.floor_holds_s = now_s + self._charger.applies_within_s
            if not due:
                self.has_floor, self.is_clearing, self._failures, self.refusal = True, False, 0, ""
                self._is_unit_known = True
                if self._sweep and not self._sweep.left:
                    self._sweep, self._swept_for = None, self.form.profile
        elif answer is not None and due == [0]:
            self._floors_due = list(range(1, len(self._charger.spaces) + 1))
        else:
            self._failures, self.is_clearing, self._floors_due = self._failures + 1, False, [0]
            self.refusal = NO_ANSWER if answer is None else status_of(answer)
            self._retry_s = now_s + pause_s(self._failures)
            if answer is not None:
                self.has_floor = self._has_keys = self._is_unit_known = False
