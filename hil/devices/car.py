"""A car: what it draws for an offer, and when it changes its mind."""

from dataclasses import dataclass, field
from math import inf

from hil.model.habits import Habits
from hil.model.visit import Visit

# Below each share of its `taper_kwh`, a car takes no more than this.
_TAPER_A = ((1.0, 12.0), (0.6, 8.0), (0.3, 4.0), (0.1, 2.0))


@dataclass
class EmulatedCar:
    visit: Visit
    # Until it stops by itself.
    needs_wh: float = field(init=False)
    # A fault may change these.
    habits: Habits = field(init=False)
    # It ignores this many closings of the relay.
    sleeps_through: float = 0
    # It keeps asking for power when it is full.
    always_asks: bool = False

    def __post_init__(self) -> None:
        self.needs_wh, self.habits = self.visit.energy_kwh * 1000, self.visit.habits

    def asks(self, now_s: float) -> bool:
        return self.always_asks or self._is_awake(now_s)

    def wants_a(self, offer_a: float, now_s: float) -> float:
        """On each of its lines, once it has started."""
        if not self._is_awake(now_s) or self._is_resting(now_s):
            return 0.0
        tapers_a = (a for from_wh, a in self._tapers() if self.needs_wh <= from_wh)
        return min(offer_a + self.habits.overdraw_a, self.visit.max_a, *tapers_a)

    def next_level_wh(self) -> float:
        """The need at which its current next falls."""
        return max((from_wh for from_wh, _ in self._tapers() if from_wh < self.needs_wh), default=0)

    def next_change_s(self, now_s: float) -> float:
        """When its timer or a rest next changes what it wants."""
        habits, arrival_s = self.habits, self.visit.arrival_s
        times_s = [arrival_s + habits.timer_s]
        if habits.rest_for_s and self.needs_wh > 0:
            periods = (now_s - arrival_s + 1e-3) // habits.rest_every_s + 1
            end_s = arrival_s + periods * habits.rest_every_s
            times_s += [end_s - habits.rest_for_s, end_s]
        return min((time_s for time_s in times_s if time_s > now_s + 1e-3), default=inf)

    def _tapers(self) -> list[tuple[float, float]]:
        taper_wh = self.habits.taper_kwh * 1000
        return [(share * taper_wh, a) for share, a in _TAPER_A] if taper_wh else []

    def _is_awake(self, now_s: float) -> bool:
        is_asleep = self.sleeps_through or self.habits.sleeps_deeply
        timer_s = self.habits.timer_s
        is_time = not timer_s or now_s + 1e-3 >= self.visit.arrival_s + timer_s
        return self.needs_wh > 0 and is_time and not is_asleep

    def _is_resting(self, now_s: float) -> bool:
        habits = self.habits
        into_period_s = (now_s - self.visit.arrival_s + 1e-3) % habits.rest_every_s
        return habits.rest_for_s > 0 and into_period_s >= habits.rest_every_s - habits.rest_for_s
