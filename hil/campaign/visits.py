"""The campaign's cars. They come within seconds of each other, and need minutes at most."""

from dataclasses import replace
from math import inf
from random import Random
from typing import Any

from edge.site.circuits import Point
from edge.site.model import Site
from hil.model.habits import Habits
from hil.model.visit import Visit

# A car that cannot be charged leaves within this long, and so do half of the other odd ones.
_LONGEST_ODD_STAY_S = 240.0


def draw_visits(
    site: Site, random: Random, start_s: float, rushes: list[tuple[float, float]], odd_share: float
) -> list[Visit]:
    """Cars come in each rush, from and until a site time. The first comes at `start_s`."""
    visits: list[Visit] = []
    for point in site.points.values():
        free_s = start_s
        for from_s, until_s in rushes:
            arrival_s = from_s + random.choice((0, 0, until_s - from_s)) * random.random()
            early_share = 0.7 if site.count_lines == "seen" else 0.3
            if free_s == start_s and (not visits or random.random() < early_share):
                # It is charging already when the rush begins.
                arrival_s = start_s
            arrival_s = max(arrival_s, free_s)
            while arrival_s < until_s:
                visit = _draw_visit(site, point, random, arrival_s, max(arrival_s, from_s))
                if random.random() < odd_share:
                    visit = _with_habits(visit, site, random, max(arrival_s, from_s))
                visits.append(visit)
                arrival_s = free_s = visit.departure_s + random.choice((0.1, 2, 10))
    return sorted(visits, key=lambda visit: visit.arrival_s)


def _draw_visit(site: Site, point: Point, random: Random, arrival_s: float, from_s: float) -> Visit:
    phases = min(random.choice((1, 1, 2, 3, 3)), len(point.lines))
    needs_s = from_s - arrival_s + random.uniform(*random.choice(((5, 30), (30, 200))))
    energy_kwh = max(0.01, round(needs_s / 3600 * point.max_kw * phases / len(point.lines), 2))
    due_s, speaks = from_s + random.uniform(10, 300), random.random() < 0.9
    return Visit(
        space=point.space,
        arrival_s=arrival_s,
        departure_s=from_s + random.uniform(3, 50) if random.random() < 0.3 else inf,
        due_s=due_s,
        energy_kwh=energy_kwh,
        announced_due_s=due_s if speaks else None,
        announced_kwh=energy_kwh if speaks else None,
        phases=phases,
    )


def _with_habits(visit: Visit, site: Site, random: Random, from_s: float) -> Visit:
    lead_s = from_s - visit.arrival_s
    mild: list[dict[str, Any]] = [
        {"start_delay_s": random.uniform(1, 25)},
        {"follow_delay_s": random.uniform(1, 4.5)},
        {"taper_kwh": min(0.05, visit.energy_kwh / 2)},
        {"overdraw_a": -random.choice((0.3, 0.7, 1.2))},
    ]
    severe: list[dict[str, Any]] = [
        {"start_delay_s": random.uniform(25, 120)},
        {"timer_s": lead_s + random.uniform(10, 150)},
        {"rest_every_s": lead_s + random.uniform(50, 100), "rest_for_s": random.uniform(5, 45)},
        {"standby_a": random.choice((0.4, 1.3))},
        {"heating_kwh": 0.03, "heating_ahead_s": random.uniform(0, 60)},
        {"overdraw_a": random.choice((0.5, 4, 12))},
        {"sleeps_deeply": True},
    ]
    chosen = random.sample(mild + severe, random.randint(1, 3))
    habits = Habits(**{name: value for habit in chosen for name, value in habit.items()})
    if any(habit in severe for habit in chosen):
        stays_s = random.uniform(20, _LONGEST_ODD_STAY_S)
        if stays_s < _LONGEST_ODD_STAY_S / 2 or not _can_be_charged(visit.space, habits, site):
            visit = replace(visit, departure_s=min(visit.departure_s, from_s + stays_s))
    max_a = random.choice((inf, inf, 7.4, 10, 13)) if lead_s < 600 else inf
    return replace(visit, habits=habits, max_a=max_a)


def _can_be_charged(space: str, habits: Habits, site: Site) -> bool:
    """A car that overdraws is stopped, and only a wallbox can show a car the fault state."""
    is_wallbox = any(box.space == space for box in site.wallboxes)
    return habits.overdraw_a <= 0 and (is_wallbox or not habits.sleeps_deeply)
