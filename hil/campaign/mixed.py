"""Turns a campaign park into one with wallboxes and a meter, in a building whose load jumps."""

from dataclasses import replace
from random import Random

from edge.site.model import LINES, Site, Wallbox
from edge.site.supply import Meter
from hil.model.demand import Demand

# The most that a wallbox can offer.
_POINT_A = 16
_MARGIN_A = 2


def mix(site: Site, random: Random) -> Site:
    buses = [bus.name for bus in site.buses]
    wallboxes = tuple(
        Wallbox(bus=random.choice(buses), address=10 + n, line=random.choice(LINES), space=f"W{n}")
        for n in range(1, random.randint(2, 4) + 1)
    )
    meter = Meter(
        bus=random.choice(buses),
        address=30,
        supply_limit_a=_POINT_A * (site.cars_per_line + 1) + _MARGIN_A,
        margin_a=_MARGIN_A,
        fallback_limit_a=_POINT_A,
    )
    return replace(
        site,
        point_current_a=_POINT_A,
        line_limit_a=_POINT_A * site.cars_per_line,
        max_imbalance_a=_POINT_A * site.max_gap_cars,
        # With fewer points under masters, more of the slots go to the wallboxes.
        masters=tuple(replace(master, spaces=master.spaces[:2]) for master in site.masters[:3]),
        wallboxes=wallboxes,
        meter=meter,
    )


def draw_demands(site: Site, random: Random, start_s: float, within_s: float) -> list[Demand]:
    """From export up to the peak that the fallback limit is safe for."""
    if site.meter is None:
        return []
    peak_a = site.meter.supply_limit_a - site.meter.margin_a - site.meter.fallback_limit_a
    times_s = sorted(random.uniform(0, within_s) for _ in range(random.randint(1, 4)))
    return [
        Demand(start_s + time_s, tuple(round(random.uniform(-20, peak_a), 1) for _ in LINES))
        for time_s in (0, *times_s)
    ]
