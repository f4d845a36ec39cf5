"""What a kWh is worth to each car in each period.

One that surely reaches an ordinary car which needs it is worth 1. The chance that the car has left
counts in full. All else is small beside that, and only chooses among plans that deliver the same.
"""

from math import inf

import numpy as np

from edge.model.plan import FinishedStay, Snapshot
from edge.planning.amperes.demands import Demands
from edge.planning.amperes.periods import mean_between
from edge.planning.arrays import Flags, Floats
from edge.planning.fairness import HOUR_S
from edge.planning.shared_plan import room_at

# By tier.
_TIER_WORTHS = np.array([100.0, 10.0, 1.0, 2e-4])
# What a request that is due at once loses.
_EXCESS = 0.5
# Added to a car's fair part. It outweighs the three phases of another car on the same amperes.
FAIR_PART = 3.0
# Taken off the energy that a car takes surely, likely and perhaps. It is half the chance that it
# does not, since a car that is full leaves the room to others.
_DOUBTS = 0.0, 1 / 6, 1 / 3
# Added for a car that lacks next to nothing, and half of it for one that lacks the second figure.
_NEARLY_DONE, _NEARLY_DONE_KWH = 0.01, 5.0
# What is lost by putting a charge off for longer than its slack: others may arrive meanwhile.
_RISK = 0.01
# What is gained by keeping a car on the lightest line as ballast for so long.
_BALLAST, _BALLAST_H = 0.01, 12.0
# What the dearest known price takes off, against the cheapest. A site that has lately left more
# than this share of its energy missing has no room to choose, and there it takes off the second.
_PRICE, _PRICE_WHEN_TIGHT, _TIGHT_SHARE = 0.1, 0.002, 0.005
# Prices are taken to differ by at least this share of the highest, so that a trifle moves no car.
_LEAST_SPREAD = 0.3
# What a car that is not to wait for a price loses by waiting, and half of it after so long. It
# outweighs the price, or else cars that seek the cheap hours would push it out of them.
_HURRY, _HURRY_H = 0.4, 4.0
_RECENT_S, _NEW_SITE_S = 3 * HOUR_S, 3 * 24 * HOUR_S
_LATELY_S = 14 * 24 * HOUR_S


class Worth:
    """Looks at the site's past once an hour."""

    def __init__(self) -> None:
        self._hour: float | None = None
        self._lightness: Floats = np.zeros(3)
        self._is_tight = False

    def of_periods(self, snapshot: Snapshot, demands: Demands, prices: Floats) -> Floats:
        """By car and period."""
        if (hour := snapshot.now_s // HOUR_S) != self._hour:
            self._hour = hour
            self._look_back(snapshot)
        middles_h, shares = demands.periods.middles_h, demands.shares
        worth: Floats = 1 - _RISK * middles_h / (middles_h + demands.slack_h[:, None] + 1)
        if snapshot.site.imbalance_limit_a < inf:
            is_ballast = demands.can_wait & (shares.min(axis=1) == 0)
            lightness = is_ballast * (shares @ self._lightness) / shares.sum(axis=1)
            worth += _BALLAST * np.outer(lightness, np.minimum(1.0, middles_h / _BALLAST_H))
        if snapshot.prices:
            is_hurried = demands.is_running_to_end | [car.wants_now for car in snapshot.cars]
            worth -= _HURRY * np.outer(is_hurried, middles_h / (middles_h + _HURRY_H))
        worth -= (_PRICE_WHEN_TIGHT if self._is_tight else _PRICE) * prices
        worth *= demands.presence * scale_of(demands)[:, None]
        return worth

    def _look_back(self, snapshot: Snapshot) -> None:
        lines_kwh, missing_kwh = [0.0, 0.0, 0.0], 0.0
        for space, stays in snapshot.history.items():
            if (point := snapshot.site.points.get(space)) is None:
                continue
            for stay in reversed(stays):
                if stay.departure_s < snapshot.now_s - _LATELY_S:
                    break
                for line in point.lines[: stay.phases]:
                    lines_kwh[line - 1] += stay.delivered_kwh / stay.phases
                top_kw = min(point.max_a, stay.own_limit_a) * snapshot.site.voltage_v / 1000
                missing_kwh += _missing_kwh(stay, top_kw * max(1, stay.phases))
        loads = np.array(lines_kwh)
        self._lightness = 2 * (loads.mean() - loads) / max(np.ptp(loads), loads.mean() / 10, 1.0)
        self._is_tight = missing_kwh > _TIGHT_SHARE * loads.sum()


def _missing_kwh(stay: FinishedStay, top_kw: float) -> float:
    """Only what the site is to blame for."""
    if stay.has_filled or stay.due_s is None or stay.asked_kwh is None:
        return 0.0
    hours = (min(stay.due_s, stay.departure_s) - stay.arrival_s) / HOUR_S
    is_possible = stay.departure_s >= stay.due_s - HOUR_S / 4 and stay.asked_kwh <= top_kw * hours
    return max(0.0, stay.asked_kwh - stay.delivered_kwh) if is_possible else 0.0


def scale_of(demands: Demands) -> Floats:
    scale: Floats = _TIER_WORTHS[demands.tiers] * (1 - _EXCESS * demands.excess)
    return scale


def slices_of(demands: Demands) -> tuple[Floats, Floats]:
    """Each car's need in four slices: their kWh, and what they add to the worth of a kWh."""
    ends_kwh = np.column_stack([demands.fair_kwh, demands.needs_kwh])
    nearly_done = _NEARLY_DONE / (1 + demands.needs_kwh[:, 1:2] / _NEARLY_DONE_KWH)
    worths = np.array([FAIR_PART, *(-doubt for doubt in _DOUBTS)]) + nearly_done
    return np.diff(ends_kwh, prepend=0.0), worths * scale_of(demands)[:, None]


def dearness_of(snapshot: Snapshot, demands: Demands) -> Floats:
    """By car and period, from 0 at the cheapest price to 1 at the dearest, or at an unknown one.

    It is 0 throughout for a car that is not to wait for a price.
    """
    periods, steps = demands.periods, snapshot.prices
    known = [step.price for step in steps if step.price is not None]
    if not known or steps[0].price is None or min(known) == max(known):
        return np.zeros_like(demands.hours)
    prices = np.array([max(known) if step.price is None else step.price for step in steps])
    steps_h = np.maximum(0.0, np.array([step.from_s - snapshot.now_s for step in steps])) / HOUR_S
    prices = (prices - min(known)) / max(max(known) - min(known), _LEAST_SPREAD * max(known))
    dearness = mean_between(periods.starts_h, periods.edges_h[1:], steps_h, prices)
    is_thrifty = demands.can_wait & ~np.array([car.wants_now for car in snapshot.cars])
    # Later, the site's own past says whether it is tight.
    firsts_s = (stays[0].arrival_s for stays in snapshot.history.values() if stays)
    if min(firsts_s, default=inf) > snapshot.now_s - _NEW_SITE_S:
        is_thrifty &= _has_room_to_spare(snapshot, demands)
    if demands.runs_in_one_piece.any():
        runs = _of_whole_runs(demands, steps_h, prices)
        dearness = np.where(demands.runs_in_one_piece[:, None], runs, dearness)
    return np.where((is_thrifty & ~demands.is_running_to_end)[:, None], dearness, 0.0)


def _has_room_to_spare(snapshot: Snapshot, demands: Demands) -> Flags:
    """Whether a car's circuits could serve all their cars, if as many came again as just have."""
    cars, room_a = snapshot.cars, room_at(snapshot, snapshot.now_s)
    is_recent = np.array([car.arrival_s > snapshot.now_s - _RECENT_S for car in cars])
    # One car is no rush, and a full site has nobody to come.
    may_repeat = is_recent * (1 < len(cars) < len(snapshot.site.points))
    # Each charge is spread evenly over the rest of its stay.
    even_a = demands.sure_a * demands.needs_h / np.maximum(demands.stays_h, demands.needs_h)
    loads_a = (even_a * (1 + may_repeat)) @ demands.is_booked
    is_full = (loads_a > [room_a[place] for place in demands.places]) & (
        may_repeat @ demands.is_booked
    )
    is_on_a_full_one: Flags = demands.is_booked @ is_full
    return ~is_on_a_full_one


def _of_whole_runs(demands: Demands, steps_h: Floats, prices: Floats) -> Floats:
    """A car that runs to its end once it has started has no use for a short dip in the price.

    So a period costs it the mean of the cheapest whole run that it is part of.
    """
    starts_h = demands.periods.starts_h
    ends_h = starts_h + demands.needs_h[:, None]
    means = mean_between(starts_h, ends_h, steps_h, prices)
    means[(starts_h > 0) & (starts_h > demands.safe_wait_h[:, None])] = 1.0
    # By car, the run's first period, and the period in question.
    is_part = (starts_h[:, None] <= starts_h) & (starts_h < ends_h[:, :, None])
    least: Floats = np.where(is_part, means[:, :, None], 1.0).min(axis=1)
    return least
