"""Works out from finished stays when a car will leave, what it will take, and how it draws."""

from collections.abc import Callable, Hashable, Sequence
from datetime import datetime
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from edge.model.plan import Car, FinishedStay, Snapshot
from edge.planning.arrays import Floats

_HOUR_S, _DAY_S = 3600.0, 86400.0
# An expectation is this many equally likely values.
_QUANTILES = (np.arange(24) + 0.5) / 24
# A word is wrong if the car left at another time, or was full with less, by this share of it.
_WRONG_SHARE, _LEAST_WRONG_S = 0.25, 1800.0
# It is believed until that has happened this often, and in this share of the stays.
_OFTEN, _OFTEN_SHARE = 3, 0.25
# A driver who has left a little early twice in so many stays is expected to do that again.
_RECENT_STAYS = 10
# Where words are often wrong, a driver is believed as far as their record goes, and from here on in
# full. Three true words reach it, or nine of ten.
_GOOD_RECORD = 0.85
# A stay this long mostly ends at a time of day, and a shorter one after a duration.
_OVERNIGHT_S = 7 * _HOUR_S
# Arrivals this far apart in the day are still much alike.
_LIKE_HOUR_S = 2 * _HOUR_S
# So are announcements that differ by about this share. Any others count the second figure.
_LIKE_WORD, _UNLIKE_WORD = 0.4, 0.2
# Habits change. A stay counts in full at the first age, and half as much after each second span.
_FULL_AT_S, _HALF_LIFE_S = 10 * _DAY_S, 14 * _DAY_S
# All the site's stays count as so many of the resident's own, and its defaults as so many.
_SITE_STAYS, _DEFAULT_STAYS = 2.0, 0.2
# The site's stays are sampled down to about this many.
_MOST_SITE_STAYS = 600
# A car's current is taken from so many stays, so that a new car is soon noticed.
_SAME_CAR_STAYS = 3

_Mistake = Callable[[FinishedStay], bool]


class Expectation(NamedTuple):
    # Both are in rising order, and each value is as likely as the next.
    departures_s: Floats
    totals_kwh: Floats
    # The chance that it leaves when its driver says.
    trust: float
    # Of the last car that charged here. The phases are 0 if none has.
    phases: int
    own_limit_a: float


class Learning:
    """An expectation is made once for each request, so it does not move under a waiting car."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Expectation] = {}

    def expect(self, snapshot: Snapshot) -> list[Expectation]:
        known, self._known, past = self._known, {}, _Past(snapshot)
        for car in snapshot.cars:
            asked_kwh = round(car.requested_s / _HOUR_S * car.full_kw(snapshot.site.voltage_v), 3)
            own = snapshot.history.get(car.point.space, ())
            key = car.stay_id, car.due_s, asked_kwh, car.announced, car.is_due_default, bool(own)
            self._known[key] = known.get(key) or past.expect(car, asked_kwh, own)
        return list(self._known.values())


class _Past:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    @cached_property
    def _site_stays(self) -> list[FinishedStay]:
        history = self._snapshot.history
        each = max(1, _MOST_SITE_STAYS // max(1, len(history)))
        stays = [stay for stays in history.values() for stay in stays[-each:]]
        return stays[:_MOST_SITE_STAYS]

    @cached_property
    def _site_table(self) -> Floats:
        return _table(self._site_stays)

    @cached_property
    def _is_site_believed(self) -> dict[_Mistake, bool]:
        return {each: _is_believed(self._site_stays, each) for each in (_left_off_time, _took_less)}

    def _trust(self, own: Sequence[FinishedStay], mistake: _Mistake, harm: _Mistake) -> float:
        """The chance that a word comes true. `harm` is the kind of mistake that costs energy."""
        said = [stay for stay in own if stay.asked_kwh is not None]
        harms = sum(map(harm, said))
        if harms and not _is_believed(said, mistake):
            return 0.0
        record = (len(said) - harms + 0.5) / (len(said) + 1)
        return 1.0 if record >= _GOOD_RECORD or self._is_site_believed[mistake] else record

    def expect(self, car: Car, asked_kwh: float, own: Sequence[FinishedStay]) -> Expectation:
        time_trust = energy_trust = 0.0
        if car.announced:
            energy_trust = self._trust(own, _took_less, _took_less)
        if car.announced and not car.is_due_default:
            time_trust = self._trust(own, _left_off_time, _left_early)
        leaves_s = car.due_s - _usually_early_s(car, own)
        departures_s = np.full(len(_QUANTILES), leaves_s)
        totals_kwh = np.full(len(_QUANTILES), asked_kwh)
        if min(time_trust, energy_trust) < 1:
            usual_s, usual_kwh = self._usual(car, asked_kwh, own)
            if car.announced:
                usual_kwh = np.minimum(asked_kwh, usual_kwh)
            departures_s = _mixed(leaves_s, time_trust, usual_s)
            totals_kwh = _mixed(asked_kwh, energy_trust, usual_kwh)
        return Expectation(departures_s, totals_kwh, time_trust, *_car_of(own))

    def _usual(
        self, car: Car, asked_kwh: float, own: Sequence[FinishedStay]
    ) -> tuple[Floats, Floats]:
        """The resident's own stays at a like hour count most, then the site's, then the request."""
        table = np.vstack([_table(own), self._site_table])
        arrivals_s, departures_s, totals_kwh, said_s, said_kwh = table.T
        ago_s = car.arrival_s - arrivals_s
        later_in_day_s = (ago_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
        stays_s = departures_s - arrivals_s
        stays_s = np.maximum(stays_s - later_in_day_s * (stays_s > _OVERNIGHT_S), stays_s / 2)
        likeness = np.exp(-0.5 * (later_in_day_s / _LIKE_HOUR_S) ** 2) + 0.01
        weekday = datetime.fromtimestamp(car.arrival_s, self._snapshot.site.zone).weekday()
        weekdays = weekday - np.round(ago_s / _DAY_S)
        for ahead in (0, 1):
            is_free = (weekday + ahead) % 7 >= 5
            likeness *= np.where(((weekdays + ahead) % 7 >= 5) == is_free, 1.0, 0.5)
        likeness *= 0.5 ** ((abs(ago_s) - _FULL_AT_S) / _HALF_LIFE_S)
        # The energy depends more on the resident than on the hour.
        for_time, for_energy, stay_s = likeness, 0.5 + likeness, car.due_s - car.arrival_s
        if car.announced:
            for_time = for_time * _alike(said_s, stay_s)
            for_energy = for_energy * _alike(said_kwh, asked_kwh)
        return (
            car.arrival_s + _quantiles(stays_s, for_time, len(own), stay_s),
            _quantiles(totals_kwh, for_energy, len(own), asked_kwh),
        )


def _quantiles(values: Floats, weights: Floats, own_count: int, default: float) -> Floats:
    """With nothing to go by, any value up to twice the default is as likely as another."""
    of_site = weights[own_count:]
    weights = np.concatenate(
        [
            weights[:own_count],
            of_site * _SITE_STAYS / (of_site.sum() + _SITE_STAYS),
            np.full(len(_QUANTILES), _DEFAULT_STAYS / len(_QUANTILES)),
        ]
    )
    values = np.append(values, 2 * default * _QUANTILES)
    order = np.argsort(values)
    sums = np.cumsum(weights[order])
    chosen: Floats = values[order][np.searchsorted(sums, _QUANTILES * sums[-1])]
    return chosen


def _left_off_time(stay: FinishedStay) -> bool:
    due_s = stay.due_s or stay.departure_s
    off_s = abs(due_s - stay.departure_s)
    return off_s > max(_LEAST_WRONG_S, _WRONG_SHARE * (due_s - stay.arrival_s))


def _left_early(stay: FinishedStay) -> bool:
    return _left_off_time(stay) and stay.departure_s < (stay.due_s or 0.0)


def _usually_early_s(car: Car, own: Sequence[FinishedStay]) -> float:
    """The second most of the last stays, so that one odd morning changes nothing."""
    recent = [stay for stay in own[-_RECENT_STAYS:] if not _left_off_time(stay)]
    early_s = sorted(stay.due_s - stay.departure_s for stay in recent if stay.due_s is not None)
    most_s = _WRONG_SHARE * (car.due_s - car.arrival_s)
    return max(0.0, min(most_s, early_s[-2])) if len(early_s) > 1 else 0.0


def _took_less(stay: FinishedStay) -> bool:
    return stay.has_filled and stay.delivered_kwh < (1 - _WRONG_SHARE) * (stay.asked_kwh or 0.0)


def _is_believed(stays: Sequence[FinishedStay], was_wrong: _Mistake) -> bool:
    said = [stay for stay in stays if stay.asked_kwh is not None]
    return sum(map(was_wrong, said)) < max(_OFTEN, _OFTEN_SHARE * len(said))


def _mixed(said: float, trust: float, usual: Floats) -> Floats:
    """`trust` is the chance that what was said comes true."""
    count = round(len(_QUANTILES) * (1 - trust))
    some = usual[((np.arange(count) + 0.5) / max(1, count) * len(usual)).astype(int)]
    return np.sort(np.append(some, np.full(len(_QUANTILES) - count, said)))


def _table(stays: Sequence[FinishedStay]) -> Floats:
    rows = [
        (s.arrival_s, s.departure_s, _wanted_kwh(s), (s.due_s or 0) - s.arrival_s, s.asked_kwh or 0)
        for s in stays
    ]
    return np.array(rows).reshape(len(rows), 5)


def _alike(said: Floats, now_said: float) -> Floats:
    """Even a word that is wrong tells a long stay from a short one."""
    ratios = np.maximum(said, 1e-3) / max(now_said, 1e-3)
    return np.exp(-0.5 * (np.log(ratios) / _LIKE_WORD) ** 2) + _UNLIKE_WORD


def _wanted_kwh(stay: FinishedStay) -> float:
    """One that was cut short wanted more than it got, and nobody knows how much."""
    return stay.delivered_kwh if stay.has_filled else 1.3 * stay.delivered_kwh + 2.0


def _car_of(own: Sequence[FinishedStay]) -> tuple[int, float]:
    phases = next((stay.phases for stay in reversed(own) if stay.phases), 0)
    limits_a = [s.own_limit_a for s in own if s.phases == phases and s.own_limit_a < inf]
    return phases, max(limits_a[-_SAME_CAR_STAYS:], default=inf)


def as_expected(car: Car, expected: Expectation, voltage_v: float) -> Car:
    """Puts what has been learned in the place of the site's defaults."""
    if car.announced or not expected.phases:
        return car
    # It errs towards an early leaving and a large charge.
    requested_s = float(expected.totals_kwh[-2]) / car.full_kw(voltage_v) * _HOUR_S
    leaves_s = float(expected.departures_s[len(_QUANTILES) // 4])
    return car._replace(
        due_s=max(leaves_s, car.arrival_s + requested_s),
        requested_s=requested_s,
        remaining_s=car.remaining_s + requested_s - car.requested_s,
    )
