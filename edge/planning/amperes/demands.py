"""What the cars ask of the site, as arrays with a row for each car."""

from collections.abc import Sequence
from functools import cached_property
from math import inf

import numpy as np

from edge.model.balance import on_lines
from edge.model.plan import Car, Snapshot, top_current_a
from edge.planning.amperes.periods import periods_of
from edge.planning.arrays import Floats
from edge.planning.fairness import HOUR_S, Fairness, Tier
from edge.planning.learning import Expectation
from edge.site.circuits import FEEDER, places_of
from edge.site.model import LINES
from sched_core.park.model import Job

# Most cars take this much. More is counted on only once the car has shown that it takes it.
_SURE_A = 16.0
# A car of which nothing is known may take only this much, on one line.
_SLOW_A = 10.0
# A car is to be full this long before it is due, since a paused car cannot start again at once.
_MARGIN_H = 1 / 3
_QUARTER_H = 0.25
# A car that has outstayed all that was expected of it stays this long on average.
_OUTSTAYS_H = 4.0
# The chance that a car whose leaving time is a guess does so.
_OUTSTAYS_CHANCE = 0.03
# What a car that has had all that was expected of it may yet take: surely, likely and perhaps.
_MORE_KWH = (1.0, 3.0, 6.0)


class Demands:
    def __init__(
        self,
        snapshot: Snapshot,
        expectations: Sequence[Expectation],
        fairness: Fairness,
        jobs: Sequence[Job],
        tiers: Sequence[Tier],
        *,
        pausing: bool,
    ) -> None:
        cars, site = snapshot.cars, snapshot.site
        most_pauses = site.planner.most_pauses
        self.tiers = np.array(tiers)
        self.offers_a = np.array([car.offer_a for car in cars], float)
        self.least_a = np.array([car.point.min_a for car in cars], float)
        # A resting car that was stopped would never be found to be full, and would queue again.
        self.must_stay_on = np.array([job.is_fixed for job in jobs])
        self.must_stay_on |= [car.on and car.is_resting for car in cars]
        self.runs_in_one_piece = np.array([not pausing or c.pauses >= most_pauses for c in cars])
        self.is_running_to_end = self.runs_in_one_piece & (self.offers_a > 0)
        self.ready_h = np.array([0.0 if job.running else job.ready / HOUR_S for job in jobs])
        self.excess = np.array([fairness.excess(car) for car in cars])
        self.excess *= [expected.trust > 0 for expected in expectations]
        self._read_currents(snapshot, expectations)
        # A car that draws nothing needs only its least current, to show that it has woken up.
        is_idle = np.array([car.is_resting or car.may_be_asleep for car in cars])
        self.top_a[is_idle] = self.least_a[is_idle]
        self._read_stays(snapshot, expectations, jobs)
        self._read_needs(snapshot, expectations, fairness)
        self.needs_h = needs_h = self.needs_kwh[:, 1] / (self.sure_a * self.kw_per_a)
        self.slack_h = np.maximum(0.0, self.stays_h - needs_h)
        is_seen = np.array([bool(car.drawn_lines) for car in cars])
        is_new = np.array([not expected.phases for expected in expectations])
        self.is_unknown = ~is_seen & is_new & [len(car.point.lines) > 1 for car in cars]
        # Room that the plan leaves idle is of use to it only if it turns out to have other lines.
        self.is_unknown &= pausing or site.count_lines == "seen" or site.imbalance_limit_a < inf
        # Until it has drawn, it may be slower than expected. Where a start to find that out could
        # not be undone, it is taken for the car that was here before.
        slowest_a = np.where(is_new, _SLOW_A, _SURE_A).clip(max=self.sure_a)
        slowest_h = self.needs_kwh[:, 1] / (slowest_a * site.voltage_v / 1000)
        is_trusted = is_seen | (self.runs_in_one_piece & ~is_new)
        self.safe_wait_h = self.stays_h - np.where(is_trusted, needs_h, slowest_h)
        self.can_wait = (
            self.is_believed
            & (self.tiers == Tier.ORDINARY)
            & (self.excess == 0)
            & (is_seen | (self.safe_wait_h > 0))
        )

    @cached_property
    def expected_cars(self) -> list[Car]:
        """As they will be once they have shown their lines and their current."""
        return [
            car._replace(drawn_lines=lines, booked_lines=booked, own_limit_a=limit_a)
            for car, lines, booked, limit_a in self._expected
        ]

    def _read_currents(self, snapshot: Snapshot, expectations: Sequence[Expectation]) -> None:
        site = snapshot.site
        circuits = (FEEDER, *(circuit.name for circuit in site.circuits))
        # The feeder's three come first.
        self.places = places_of(circuits, LINES)
        numbers = {place: number for number, place in enumerate(self.places)}
        self.is_booked = np.zeros((len(snapshot.cars), len(numbers)), bool)
        shares, tops_a, sures_a = [], [], []
        self._expected: list[tuple[Car, tuple[int, ...], tuple[int, ...], float]] = []
        for index, (car, expected) in enumerate(zip(snapshot.cars, expectations, strict=True)):
            point = car.point
            lines = car.drawn_lines or point.lines[: expected.phases or 1]
            # It counts on all its point's lines for its first minute, which rounding sees to.
            booked = lines if site.count_lines == "seen" else point.lines
            if 0 < len(car.booked_lines) < len(point.lines):
                booked = car.booked_lines
            self.is_booked[index, [numbers[p] for p in places_of(point.circuits, booked)]] = True
            shares.append(car.shares or on_lines(lines, 1.0))
            limit_a = _own_limit_a(car, expected, len(lines))
            self._expected.append((car, lines, booked, limit_a))
            tops_a.append(top_a := max(point.min_a, top_current_a(point, limit_a)))
            sure_a = max(_SURE_A, point.min_a, car.offer_a)
            sures_a.append(top_a if limit_a < inf else min(top_a, sure_a))
        # On lines 1 to 3, for each ampere that it is offered.
        self.shares = np.array(shares)
        self.kw_per_a = self.shares.sum(axis=1) * site.voltage_v / 1000
        self.top_a, self.sure_a = np.array(tops_a, float), np.array(sures_a, float)

    def _read_stays(
        self, snapshot: Snapshot, expectations: Sequence[Expectation], jobs: Sequence[Job]
    ) -> None:
        leaves_h = (np.array([e.departures_s for e in expectations]) - snapshot.now_s) / HOUR_S
        is_believed = np.array([expected.trust == 1 for expected in expectations])
        # A car that is still here after an impossible due time is in no hurry.
        is_put_back = (self.excess > 0) & (leaves_h[:, -1] <= 0)
        leaves_h[is_put_back] = np.array([job.due / HOUR_S for job in jobs])[is_put_back, None]
        # The higher tiers are served as if they were about to leave.
        leaves_h[self.tiers < Tier.ORDINARY] = 0.0
        self.is_believed = is_believed = is_believed & (leaves_h[:, -1] > 0)
        early_h = np.maximum(leaves_h - _MARGIN_H, np.minimum(leaves_h, _QUARTER_H))
        leaves_h = np.where(is_believed[:, None], early_h, leaves_h)

        self.periods = periods = periods_of(snapshot, leaves_h[is_believed, -1], leaves_h.max())
        parts = np.clip((leaves_h[:, :, None] - periods.starts_h) / periods.lengths_h, 0, 1)
        outstays = np.where(is_believed, 0.0, _OUTSTAYS_CHANCE * leaves_h.shape[1])[:, None]
        still_here = parts.sum(axis=1) + outstays * np.exp(-periods.middles_h / _OUTSTAYS_H)
        still_here /= (leaves_h > 0).sum(axis=1, keepdims=True) + outstays
        # For each period, the hours in which it may charge, and the chance that it is here then.
        self.hours = periods.lengths_h * np.where(is_believed[:, None], still_here, 1.0)
        self.presence = np.where(is_believed[:, None], still_here > 0, still_here)
        self.hours[:, 0] = periods.lengths_h[0]
        self.beyond_h = is_believed * np.maximum(0.0, leaves_h[:, -1] - periods.edges_h[-1])
        self.stays_h = (self.presence * self.hours).sum(axis=1) + self.beyond_h

    def _read_needs(
        self, snapshot: Snapshot, expectations: Sequence[Expectation], fairness: Fairness
    ) -> None:
        cars = snapshot.cars
        kwh_per_s = np.array([car.full_kw(snapshot.site.voltage_v) for car in cars]) / HOUR_S
        had_kwh = kwh_per_s * [car.requested_s - car.remaining_s for car in cars]
        self.owed_kwh = kwh_per_s * [car.remaining_s for car in cars]
        needs_kwh = np.array([e.totals_kwh for e in expectations]) - had_kwh[:, None]
        # Enough for the whole first period, so that a car which is nearly full is not rounded off.
        least_kwh = self.least_a * self.kw_per_a * self.periods.lengths_h[0]
        # What it still takes, with chances of about 5, 3 and 1 in 6.
        self.needs_kwh = np.maximum(_thirds_above_zero(needs_kwh), least_kwh[:, None])
        fair_kwh = kwh_per_s * [fairness.fair_part_s(car) for car in cars]
        self.fair_kwh = np.minimum(fair_kwh, self.needs_kwh[:, 0])


def _own_limit_a(car: Car, expected: Expectation, phases: int) -> float:
    is_as_before = car.own_limit_a == inf and phases == expected.phases
    return expected.own_limit_a if is_as_before else car.own_limit_a


def _thirds_above_zero(values: Floats) -> Floats:
    """For each rising row, the middle of each third of its positive values."""
    width = values.shape[1]
    counts = (values > 0).sum(axis=1, keepdims=True)
    columns = width - counts + (counts * np.array([1, 3, 5])) // 6
    middles = np.take_along_axis(values, np.minimum(columns, width - 1), axis=1)
    return np.where(counts > 0, middles, _MORE_KWH)
