"""Reads a charger's meter values, as they really come."""

from enum import IntEnum
from typing import NamedTuple

from edge.devices.ocpp.frames import dicts_of, number_of, text_of, time_of
from edge.model.json_type import Json

ENERGY, CURRENT, POWER = "Energy.Active.Import.Register", "Current.Import", "Power.Active.Import"
_MEASURANDS = {name.lower(): name for name in (ENERGY, CURRENT, POWER)}
_TERMINALS = {"l1": 0, "l2": 1, "l3": 2, "l1-n": 0, "l2-n": 1, "l3-n": 2}
_FACTORS = {"kwh": 1000.0, "kw": 1000.0, "ma": 0.001}
# A charger may measure in several places. The nearer to the car's cable, the better.
_RANKS = {"": 0, "outlet": 0, "cable": 1, "inlet": 2, "body": 3, "ev": 4}
# No car charges on so few watts, so a power with no unit is in kW up to here.
_MOST_KW = 100.0
_MOST_A = 1000.0
_MOST_SAMPLES = 500

# By terminal, and under None for a value with no phase.
_Values = dict[int | None, float]


class Shape(IntEnum):
    """How a sample tells of the current. The later, the more it tells."""

    POWER = 0
    NEUTRAL = 1
    CURRENT = 2
    LINE_POWERS = 3
    LINE_CURRENTS = 4


class Sample(NamedTuple):
    # By the charger's clock.
    stamp_s: float | None
    energy_wh: float | None
    # At its L1, L2 and L3, if it tells them apart. One that is not in `by_terminal` shows as 0.
    currents_a: tuple[float, ...] | None
    # Otherwise a current on lines that it does not name, or only a power.
    current_a: float | None
    power_w: float | None
    shape: Shape = Shape.POWER
    # Amperes or watts, by the shape, of just those terminals that it names.
    by_terminal: tuple[tuple[int, float], ...] = ()

    @property
    def shows_current(self) -> bool:
        return (self.currents_a, self.current_a, self.power_w) != (None, None, None)

    def by_terminal_a(self, voltage_v: float) -> dict[int, float]:
        if self.shape is Shape.LINE_POWERS:
            return {terminal: round(w / voltage_v, 1) for terminal, w in self.by_terminal}
        return dict(self.by_terminal)

    def on_terminals_a(self, wired: int, near_a: float, voltage_v: float) -> tuple[float, ...]:
        """For L1 to L3. Where the lines are not told, the car is taken to use them all."""
        if self.currents_a is not None:
            return self.currents_a
        current_a = self.current_a
        if current_a is None:
            # Of the currents that give this power on one line or more, the nearest to `near_a`.
            on_one_a = (self.power_w or 0.0) / voltage_v
            current_a = round(min(max(near_a, on_one_a / wired), on_one_a), 1)
        return tuple(current_a * (terminal < wired) for terminal in range(3))


def read_samples(meter_values: object, energy_unit: str | None = None) -> list[Sample]:
    """In the order given. Entries with the same time are one sample."""
    by_stamp: dict[float | None, list[Json]] = {}
    for entry in dicts_of(meter_values)[-_MOST_SAMPLES:]:
        values = by_stamp.setdefault(time_of(entry.get("timestamp")), [])
        values += dicts_of(entry.get("sampledValue"))
    return [_sample(stamp_s, values, energy_unit) for stamp_s, values in by_stamp.items()]


def _sample(stamp_s: float | None, values: list[Json], energy_unit: str | None) -> Sample:
    found: dict[str, dict[int, _Values]] = {}
    lineless = Shape.NEUTRAL
    for value in values:
        measurand = _MEASURANDS.get(_word(value, "measurand") or ENERGY.lower())
        number = number_of(value.get("value"))
        if measurand is None or number is None or _word(value, "format") == "signeddata":
            continue
        unit = energy_unit.lower() if energy_unit and measurand == ENERGY else _word(value, "unit")
        if measurand == POWER and not unit and abs(number) < _MOST_KW:
            unit = "kw"
        number = abs(number) * _FACTORS.get(unit, 1.0)
        phase, rank = _word(value, "phase"), _RANKS.get(_word(value, "location"), 0)
        if measurand == CURRENT and number > _MOST_A:
            continue
        own = found.setdefault(measurand, {}).setdefault(rank, {})
        if phase != "n" or None not in own:
            own[_TERMINALS.get(phase)] = number
        if measurand == CURRENT and phase != "n":
            lineless = Shape.CURRENT
    energy, current, power = (_nearest(found.get(name)) for name in (ENERGY, CURRENT, POWER))
    amperes, watts = _by_terminal(current), _by_terminal(power)
    shape = Shape.LINE_CURRENTS if amperes else lineless if current else Shape.POWER
    if watts and not current:
        shape = Shape.LINE_POWERS
    return Sample(
        stamp_s,
        _total(energy),
        tuple(current.get(terminal, 0.0) for terminal in range(3)) if amperes else None,
        current.get(None),
        _total(power),
        shape,
        amperes if current else watts,
    )


def _by_terminal(values: _Values) -> tuple[tuple[int, float], ...]:
    return tuple([(terminal, value) for terminal, value in values.items() if terminal is not None])


def _word(value: Json, key: str) -> str:
    return text_of(value[key]).lower() if key in value else ""


def _nearest(by_rank: dict[int, _Values] | None) -> _Values:
    return by_rank[min(by_rank)] if by_rank else {}


def _total(values: _Values) -> float | None:
    return values.get(None, sum(values.values())) if values else None
