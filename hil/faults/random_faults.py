"""Faults drawn from a seed."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

from edge.site.model import Site
from hil.faults import gateways, site_edits
from hil.faults.fault import Fault
from hil.faults.script import KINDS

# Around each time that matters: a reply's time-out, a cycle, a token's life and the lease.
_DURATIONS_S = (0.2, 1.0, 2.5, 6.0, 12.0, 25.0, 44.0)
_DELAYS_S = (0.03, 0.15, 0.3, 0.6, 1.5, 4.0, 9.0, 15.0, 36.0)
_QUICK_DELAYS_S = (0.05, 0.2, 0.7, 2.0)
# What spoils the books, and leaves the currents alone.
BOOK_KINDS = ("counter_blips", "counter_leaps", "counter_falls", *site_edits.KINDS)
_NOT_DRAWN = (*BOOK_KINDS, *gateways.KINDS, "charger_quirk")
OTHER_KINDS = tuple(name for name in KINDS if name not in _NOT_DRAWN)
# A faults file's seed must always give the same faults, so it draws from a fixed set of kinds.
_ONLY_ON_REQUEST = (
    "car_overdraws",
    "car_adds_phases",
    "readings_jitter",
    "meter_blips",
    "meter_rotated",
    "meter_reversed",
    "meter_blind",
    "meter_halves",
)
_FILE_KINDS = tuple(name for name in OTHER_KINDS if name not in _ONLY_ON_REQUEST)


def draw_faults(
    site: Site, random: Random, count: int, within_s: float, kinds: Sequence[str] = _FILE_KINDS
) -> list[Fault]:
    """Each begins within the first `within_s` seconds, and ends."""
    kinds = [name for name in kinds if KINDS[name].target.choices(site)]
    faults: list[Fault] = []
    for _ in range(count):
        name = random.choice(kinds)
        fault = Fault(
            kind=name,
            target=random.choice(KINDS[name].target.choices(site)),
            at_s=round(random.uniform(0, within_s), 2),
            for_s=round(random.choice(_DURATIONS_S) * random.uniform(0.8, 1.25), 2),
            frames=random.choice(("commands", "replies", "both")),
            share=random.choice((0.1, 0.3, 0.6, 1.0)),
            delay_s=random.choice(_QUICK_DELAYS_S if name == "car_replugs" else _DELAYS_S),
        )
        if name == "same_address":
            if not (others := neighbours(site, fault.target)):
                continue
            fault = replace(fault, other=random.choice(others))
        faults.append(fault)
    return sorted(faults, key=lambda fault: fault.at_s)


def neighbours(site: Site, master_name: str) -> list[str]:
    """The other masters on a master's bus."""
    bus = next(master.bus for master in site.masters if master.name == master_name)
    return [m.name for m in site.masters if m.bus == bus and m.name != master_name]
