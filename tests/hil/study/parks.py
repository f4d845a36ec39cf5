"""Parks small enough to work out by hand. A point gives 4 kW."""

from dataclasses import replace
from math import inf

from hil.model.logged_stay import LoggedStay
from hil.model.small_site import small_site
from hil.model.visit import Visit

START_S = 1_768_240_800.0  # 2026-01-12T18:00Z


def site_with(spaces=(6, 6, 6), cars=2, gap=2):
    """The spaces of the three lines are A0, A1, ..., B0, ... and C0, ..."""
    site = small_site(cars=cars, gap=gap)
    masters = tuple(
        replace(master, spaces=tuple(f"{row}{i}" for i in range(count)))
        for master, row, count in zip(site.masters, "ABC", spaces, strict=True)
    )
    return replace(site, timezone="UTC", voltage_v=250, masters=masters)


def stay(space, *, kwh=4.0, arrives_h=0.0, due_h=1.05, leaves=True):
    due_s = START_S + due_h * 3600
    return LoggedStay(space, START_S + arrives_h * 3600, due_s, due_s if leaves else inf, kwh)


def visits(spaces, **how):
    return [Visit.as_logged(stay(space, **how)) for space in spaces.split()]
