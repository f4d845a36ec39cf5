"""A seed's park, cars, limits and faults. Most happens within a minute, so that faults overlap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time
from random import Random
from typing import NamedTuple

from edge.model.plan import Plan, Snapshot
from edge.site.model import LINES, Site
from edge.site.supply import Period
from firmware_protocol.registers import COUNTER_WRAP_WH
from hil.campaign import chargers
from hil.campaign.gateways import behind_a_gateway
from hil.campaign.sites import adjustable_site, masters_site, mixed_site
from hil.campaign.traps import miswired_meter, old_commands, safe_peak_a
from hil.campaign.visits import draw_visits
from hil.devices.charger.quirks import Quirks
from hil.faults.fault import Fault
from hil.faults.random_faults import BOOK_KINDS, OTHER_KINDS, draw_faults
from hil.model.demand import Demand
from hil.model.visit import Visit

START_S = 1_768_237_200.0
_RUSH_S = 40.0
# A seed's site is drawn by the entry that its remainder names.
SITES = (mixed_site, masters_site, adjustable_site, masters_site, adjustable_site)
_RECKLESS_EVERY = 7
# By a seed's remainder, which also gives it the kind of site that the trap needs.
_TRAPS, _TRAPS_EVERY = {45: miswired_meter, 46: old_commands}, 50
_SEEN_AFTER_S = 60.0
_LONG_FAULT_SHARE = 0.06
_HOURS_S = 3 * 3600.0
# Under these, no poll may be left out, so they last for minutes and not for hours.
_BUSY_KINDS = (
    "lost",
    "late",
    "doubled",
    "cut",
    "corrupted",
    "stray_bytes",
    "same_address",
    "wrong_watchdog",
    "charger_slow",
    "charger_hangs",
    "charger_refuses",
)
_MINUTES_S = 240.0
_JUMPS_KWH = (3, 30)


class Lowering(NamedTuple):
    """A lower line limit, between two site times."""

    from_s: float
    until_s: float
    limit_a: float


@dataclass(frozen=True)
class Case:
    site: Site
    visits: list[Visit]
    faults: list[Fault]
    policy: str
    demands: Sequence[Demand] = ()
    # An operator's order, and the site's timetable.
    order: Lowering | None = None
    period: Lowering | None = None
    # No poll is left out for this long, so that the server is past its start when faults begin.
    warm_up_s: float = 0.0
    # What each space's counter has counted before the run.
    counters_wh: Mapping[str, int] = field(default_factory=dict)
    # By charger.
    quirks: Mapping[str, Quirks] = field(default_factory=dict)
    foreign_defaults: Mapping[str, tuple[int, int]] = field(default_factory=dict)


class Reckless:
    """A policy that wants every car on in full, and so leaves everything to the guard."""

    def plan(self, snapshot: Snapshot) -> Plan:
        return Plan(on=tuple(car.stay_id for car in snapshot.cars))


def draw_case(seed: int) -> Case:
    random = Random(seed)
    has_chargers = seed >= chargers.FIRST_SEED
    if has_chargers:
        site, charger_quirks = chargers.site_with_chargers(random)
    else:
        site, charger_quirks = SITES[seed % len(SITES)](random), {}
    uptime_s = random.choice((0, 0, random.uniform(0, 100), random.uniform(0, _HOURS_S / 2)))
    faults = [
        _lengthened(replace(fault, at_s=round(fault.at_s + uptime_s, 2)), random)
        for fault in draw_faults(site, random, random.randint(2, 7), _RUSH_S, OTHER_KINDS)
    ]
    if site.count_lines == "seen" and uptime_s > _SEEN_AFTER_S:
        # Only cars that have charged for a minute are booked on fewer lines, so make use of them.
        at_s = round(uptime_s + random.uniform(0, _RUSH_S), 2)
        target = random.choice(site.wallboxes + site.chargers).spaces[0]
        faults.append(Fault(kind="car_adds_phases", target=target, at_s=at_s, for_s=0))
    rush_s, last_s = START_S + uptime_s, START_S + max((f.end_s for f in faults), default=0)
    rushes = [(rush_s, rush_s + _RUSH_S)]
    if last_s > rush_s + _MINUTES_S:
        rushes.append((last_s - _RUSH_S / 2, last_s + _RUSH_S / 2))
    visits = draw_visits(site, random, START_S, rushes, odd_share=random.choice((0, 0.3)))
    policy = random.choice(("fcfs", "edd", "llf", "mdd", "plan", "equal"))
    if seed % _RECKLESS_EVERY == _RECKLESS_EVERY - 1:
        policy = "reckless"
    order, period = (_draw_lowering(site, random, rush_s) for _ in range(2))
    if period:
        start, end = _time_of_day(period.from_s), _time_of_day(period.until_s)
        site = replace(site, timetable=(Period(start=start, end=end, line_limit_a=period.limit_a),))
    demands: Sequence[Demand] = _draw_demands(site, random, rushes)
    if not has_chargers and (trap := _TRAPS.get(seed % _TRAPS_EVERY)):
        visits, fault, demands = trap(site, random, START_S)
        faults.append(fault)
    faults += [
        replace(fault, at_s=round(fault.at_s + uptime_s, 2), energy_kwh=random.choice(_JUMPS_KWH))
        for fault in draw_faults(site, random, random.choice((0, 1, 2)), 2 * _RUSH_S, BOOK_KINDS)
    ]
    counters_wh = {
        # Some are about to go round.
        space: random.choice((0, random.randrange(COUNTER_WRAP_WH), -random.randrange(200)))
        for space in site.points
    }
    if not has_chargers:
        site, quirks = behind_a_gateway(site, random, faults)
        faults += quirks
    else:
        charger_quirks = chargers.with_odd_samples(site, charger_quirks, visits, faults, random)
    warm_up_s = min(uptime_s, 40.0)
    case = Case(site, visits, faults, policy, demands, order, period, warm_up_s, counters_wh)
    foreign_defaults = chargers.foreign_defaults(site, random)
    return replace(case, quirks=charger_quirks, foreign_defaults=foreign_defaults)


def _lengthened(fault: Fault, random: Random) -> Fault:
    if random.random() >= _LONG_FAULT_SHARE:
        return fault
    longest_s = _MINUTES_S if fault.kind in _BUSY_KINDS else _HOURS_S
    # As many last a few minutes as an hour or so.
    return replace(fault, for_s=round(60 * (longest_s / 60) ** random.random(), 2))


def _draw_lowering(site: Site, random: Random, rush_s: float) -> Lowering | None:
    if random.random() < 0.8:
        return None
    from_s = round(rush_s + random.uniform(2, 2 * _RUSH_S))
    limit_a = random.choice((0, random.randint(1, int(site.line_limit_a))))
    return Lowering(from_s, from_s + random.choice((5, 20, 60, 900)), limit_a)


def _time_of_day(time_s: float) -> time:
    return datetime.fromtimestamp(time_s, UTC).time()


def _draw_demands(site: Site, random: Random, rushes: list[tuple[float, float]]) -> list[Demand]:
    """From export up to the peak that the fallback limit is safe for."""
    if site.meter is None:
        return []
    peak_a = safe_peak_a(site.meter)
    times_s = [
        random.uniform(from_s, until_s + _RUSH_S)
        for from_s, until_s in rushes
        for _ in range(random.randint(1, 4))
    ]
    return [
        Demand(time_s, tuple(round(random.uniform(-20, peak_a), 1) for _ in LINES))
        for time_s in (START_S, *sorted(times_s))
    ]
