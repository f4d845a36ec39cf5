"""The ways in which real cars differ from one that draws its offer at once."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True, kw_only=True)
class Habits:
    """With the defaults, a car is ideal. Times are site time."""

    # It draws this long after each time that it is offered power.
    start_delay_s: float = 0
    # It takes this long to come down to a lower offer.
    follow_delay_s: float = 0
    # Its own timer lets it charge only from this long after its arrival.
    timer_s: float = 0
    # It ends each period of this length, counted from its arrival, with a rest.
    rest_every_s: float = inf
    rest_for_s: float = 0
    # Over this last part of its energy, its current falls in steps.
    taper_kwh: float = 0
    # What it shows on its first line while it is offered power and takes no energy.
    standby_a: float = 0
    # It wants this much more, from this long before its due time.
    heating_kwh: float = 0
    heating_ahead_s: float = 0
    # It draws this much more than it is offered, on each of its lines. Most stay a little under.
    overdraw_a: float = 0
    # It takes nothing until its point has shown it the fault state.
    sleeps_deeply: bool = False
