"""A made-up 180-space park, and an evening on which everybody comes home at once."""

from datetime import datetime
from math import inf
from random import Random

from edge.site.model import LINES, Bus, Master, Site
from firmware_protocol.registers import POINTS
from hil.model.logged_stay import LoggedStay

_SPACES_PER_LINE = 60
_HOUR_S = 3600
_SHARE_GOING_OUT_AGAIN = 0.3


def demo_site() -> Site:
    masters: list[Master] = []
    for line in LINES:
        first = (line - 1) * _SPACES_PER_LINE + 1
        names = [f"P{number:03}" for number in range(first, first + _SPACES_PER_LINE)]
        for at in range(0, len(names), POINTS):
            spaces = tuple(names[at : at + POINTS])
            masters.append(Master(bus="main", address=len(masters) + 1, line=line, spaces=spaces))
    return Site(
        name="demo",
        timezone="Europe/Madrid",
        voltage_v=230,
        point_current_a=16,
        line_limit_a=320,
        max_imbalance_a=128,
        buses=(Bus(name="main", port="/dev/ttyUSB0"),),
        masters=tuple(masters),
    )


def demo_evening(site: Site) -> list[LoggedStay]:
    """Most cars stay for the night; some need a little, soon, because they are going out again."""
    random = Random(1)
    start_s = datetime(2026, 1, 12, 17, tzinfo=site.zone).timestamp()
    stays = []
    for space in site.points:
        arrival_s = start_s + round(random.triangular(0, 3.5, 1) * 60) * 60
        if random.random() < _SHARE_GOING_OUT_AGAIN:
            energy_kwh, stay_h = random.uniform(3, 7), random.uniform(3, 4.5)
        else:
            energy_kwh, stay_h = random.uniform(5, 13), random.uniform(8, 13)
        due_s = arrival_s + round(stay_h * _HOUR_S)
        stays.append(LoggedStay(space, arrival_s, due_s, inf, round(energy_kwh, 1)))
    return sorted(stays, key=lambda stay: stay.arrival_s)
