"""A made-up 180-space park, and an evening on which everybody comes home at once."""

from collections import Counter
from datetime import datetime
from math import inf
from random import Random

from edge.site.circuits import Point, places_of
from edge.site.model import LINES, Bus, Master, Site
from firmware_protocol.registers import POINTS
from hil.model.logged_stay import LoggedStay

_SPACES_PER_LINE = 60
_POINT_A = 16
_HOUR_S = 3600
_SHARE_GOING_OUT_AGAIN = 0.3
_SHARE_SINGLE_PHASE = 0.4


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
        point_current_a=_POINT_A,
        line_limit_a=320,
        max_imbalance_a=128,
        buses=(Bus(name="main", port="/dev/ttyUSB0"),),
        masters=tuple(masters),
    )


def demo_evening(site: Site) -> list[LoggedStay]:
    """Most cars stay for the night; some need a little, soon, because they are going out again."""
    random = Random(1)
    start_s = datetime(2026, 1, 12, 17, tzinfo=site.zone).timestamp()
    shares_kw, usual_kw = _shares_kw(site), min(_shares_kw(demo_site()).values())
    stays = []
    for space, point in site.points.items():
        arrival_s = start_s + round(random.triangular(0, 3.5, 1) * 60) * 60
        if random.random() < _SHARE_GOING_OUT_AGAIN:
            energy_kwh, stay_h = random.uniform(3, 7), random.uniform(3, 4.5)
        else:
            energy_kwh, stay_h = random.uniform(5, 13), random.uniform(8, 13)
        due_s = arrival_s + round(stay_h * _HOUR_S)
        phases = _phases(point, random)
        # So that any site is about as busy as the demo's own, and is done by the morning.
        energy_kwh *= min(shares_kw[space] / usual_kw, point.max_a / _POINT_A) * phases
        stays.append(
            LoggedStay(space, arrival_s, due_s, inf, max(0.1, round(energy_kwh, 1)), phases)
        )
    return sorted(stays, key=lambda stay: stay.arrival_s)


def _phases(point: Point, random: Random) -> int:
    is_single = len(point.lines) == 1 or random.random() < _SHARE_SINGLE_PHASE
    return 1 if is_single else len(point.lines)


def _shares_kw(site: Site) -> dict[str, float]:
    """What each space would get on a line, if all shared its tightest limit equally."""
    places = {space: places_of(p.circuits, p.lines) for space, p in site.points.items()}
    sharers = Counter(place for own in places.values() for place in own)
    return {
        space: min(site.limits_a[place[0]] / sharers[place] for place in own)
        * site.voltage_v
        / 1000
        for space, own in places.items()
    }
