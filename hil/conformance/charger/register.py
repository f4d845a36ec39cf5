"""The charger's energy register, which is the only witness of what flows while it is cut off."""

from collections.abc import Sequence
from itertools import pairwise
from math import gcd
from typing import NamedTuple

from hil.conformance.bench import FailedError, SkippedError
from hil.conformance.charger.car import POLL_S, Car
from hil.conformance.charger.offers import Offers
from hil.conformance.charger.session import Count, Reading, Session

ROUNDING_WH = 5.0
_LEAST_S, _MOST_S, _MOST_SAMPLES = 30.0, 1200.0, 14
# Of the power that is measured.
_MOST_ERROR = 0.1


class Register(NamedTuple):
    # How fast it counts for each ampere that the car takes.
    watts_an_ampere: float
    # The most by which it may be behind.
    step_wh: float


def energy_wh(reading: Reading) -> float:
    if reading.sample.energy_wh is None:
        raise FailedError(
            "its meter values have no energy; "
            "add Energy.Active.Import.Register to its setting MeterValuesSampledData"
        )
    return reading.sample.energy_wh


def measure_register(session: Session, offers: Offers, car: Car) -> Register:
    """While the car draws steadily on the high offer. A coarse register takes longer."""
    one_line_w = car.high_a * offers.form.voltage_v
    register = _watch(session, car)
    if register.watts_an_ampere * car.high_a < one_line_w / 100:
        offers.keys["energy_unit"] = session.energy_unit = "kWh"
        register = Register(1000 * register.watts_an_ampere, 1000 * register.step_wh)
    if not one_line_w / 2 <= register.watts_an_ampere * car.high_a <= 4 * one_line_w:
        raise FailedError(
            f"its energy register counts {register.watts_an_ampere * car.high_a:.0f} W "
            f"while the car draws {car.high_a:g} A"
        )
    return register._replace(step_wh=max(register.step_wh, ROUNDING_WH))


def gained_wh(first: Reading, counts: Sequence[Count], last: Reading) -> float:
    """Across the transactions in between, each of which may count from zero."""
    level_wh, sum_wh = energy_wh(first), 0.0
    for count in (*counts, Count(False, energy_wh(last))):
        if count.energy_wh < level_wh - ROUNDING_WH and not count.is_start:
            raise SkippedError(
                "its energy register went back, so what flowed is not known; "
                "only a clamp meter can tell"
            )
        sum_wh += max(0.0, count.energy_wh - level_wh)
        level_wh = count.energy_wh
    return sum_wh


def _watch(session: Session, car: Car) -> Register:
    readings = [car.read()]
    within_s = max(_MOST_S, _MOST_SAMPLES * car.sample_s)
    while readings[-1].time_s < readings[0].time_s + within_s:
        car.wait(POLL_S)
        readings.append(car.read())
        if register := _register_in(readings, _grain_wh(session.readings), car.high_a):
            return register
    raise FailedError(
        f"its energy register has moved too seldom in {within_s / 60:.0f} minutes to be measured; "
        "use a car that charges on three lines"
    )


def _grain_wh(readings: Sequence[Reading]) -> float:
    """All its values lie a multiple of this apart."""
    values_mwh = [
        round(1000 * r.sample.energy_wh) for r in readings if r.sample.energy_wh is not None
    ]
    return gcd(*(new - old for old, new in pairwise(values_mwh))) / 1000


def _register_in(readings: Sequence[Reading], grain_wh: float, current_a: float) -> Register | None:
    """From the first move to the last, so that a step counts with all the time that it took."""
    moves = [(old, new) for old, new in pairwise(readings) if energy_wh(new) > energy_wh(old)]
    if len(moves) < 2 or (span_s := moves[-1][1].time_s - moves[0][1].time_s) < _LEAST_S:
        return None
    rises_wh = [energy_wh(new) - energy_wh(old) for old, new in moves]
    step_wh = min(rises_wh)
    if len(moves) == len(readings) - 1:
        # It has never stood still, so its steps may be smaller than any rise.
        step_wh = min(step_wh, grain_wh)
    sum_wh = sum(rises_wh[1:])
    # Each end is known to a step, or to the time between two readings.
    blur_s = max(new.time_s - old.time_s for old, new in (moves[0], moves[-1]))
    if min(step_wh / sum_wh, blur_s / span_s) > _MOST_ERROR:
        return None
    return Register(sum_wh * 3600 / span_s / current_a, step_wh)
