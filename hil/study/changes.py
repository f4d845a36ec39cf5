"""The site as it would be after an electrician's work."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from math import inf, nextafter

from edge.site.advice import spaces_per_line
from edge.site.checks import MOST_SPACES_OF_A_MASTER
from edge.site.model import LINES, Site
from hil.model.visit import Visit

# Lines whose demand differs by less than this share of the total count as even.
_EVEN_WITHIN = 0.05


def with_cars_per_line(site: Site, cars: int) -> Site:
    """A site that has no limit on imbalance keeps having none."""
    if cars == site.cars_per_line:
        return site
    limit_a = cars * site.least_a
    while site.cars_within(limit_a) < cars:
        limit_a = nextafter(limit_a, inf)
    resized = replace(site, line_limit_a=limit_a)
    return resized if limits_imbalance(site) else without_imbalance_limit(resized)


def limits_imbalance(site: Site) -> bool:
    return site.max_gap_cars < site.cars_per_line


def other_limits(site: Site) -> list[str]:
    """What lowers the line limit at times, and stays when the fuse is changed."""
    return [
        name for name, has in (("timetable", site.timetable), ("supply limit", site.meter)) if has
    ]


def without_line_limit(site: Site) -> Site:
    return with_cars_per_line(site, max(site.cars_per_line, *spaces_per_line(site)))


def without_imbalance_limit(site: Site) -> Site:
    return replace(site, max_imbalance_a=site.line_limit_a) if limits_imbalance(site) else site


def evening_moves(site: Site, visits: Sequence[Visit]) -> dict[str, int]:
    """The new line of each space that must move for the lines' demand to be about even.

    Spaces go in the site file's order, from the back, so that neighbours move together. Picking
    the heaviest users would take fewer moves, but would fit only this one log.
    """
    demand_kwh: dict[str, float] = dict.fromkeys(site.space_lines, 0.0)
    line_kwh: dict[int, float] = dict.fromkeys(LINES, 0.0)
    for visit in visits:
        demand_kwh[visit.space] += visit.energy_kwh
        line_kwh[site.space_lines[visit.space]] += visit.energy_kwh
    total_kwh = sum(line_kwh.values())
    if max(line_kwh.values()) - min(line_kwh.values()) <= _EVEN_WITHIN * total_kwh:
        return {}
    even_kwh = total_kwh / len(LINES)
    moves = {}
    givers = [switch for switch in site.switches if line_kwh[switch.wired_lines[0]] > even_kwh]
    for target in [line for line in LINES if line_kwh[line] < even_kwh]:
        for switch in reversed(givers):
            for space in reversed(switch.spaces):
                kwh = demand_kwh[space]
                spare_kwh = min(
                    line_kwh[switch.wired_lines[0]] - even_kwh, even_kwh - line_kwh[target]
                )
                if space not in moves and 0 < kwh < 2 * spare_kwh:
                    moves[space] = target
                    line_kwh[switch.wired_lines[0]] -= kwh
                    line_kwh[target] += kwh
    return moves


def with_moves(site: Site, moves: Mapping[str, int]) -> Site:
    """A master serves one line, so the moved spaces get masters of their own."""
    masters = [
        replace(master, spaces=kept)
        for master in site.masters
        if (kept := tuple(space for space in master.spaces if space not in moves))
    ]
    for bus in site.buses:
        taken = {switch.address for switch in site.switches if switch.bus == bus.name}
        if site.meter and site.meter.bus == bus.name:
            taken.add(site.meter.address)
        addresses = (address for address in count(1) if address not in taken)
        own = [master for master in site.masters if master.bus == bus.name]
        for line in LINES:
            spaces = [s for master in own for s in master.spaces if moves.get(s) == line]
            for first in range(0, len(spaces), MOST_SPACES_OF_A_MASTER):
                group = tuple(spaces[first : first + MOST_SPACES_OF_A_MASTER])
                masters.append(replace(own[0], address=next(addresses), line=line, spaces=group))
    wallboxes = (replace(box, line=moves.get(box.space, box.line)) for box in site.wallboxes)
    return replace(site, masters=tuple(masters), wallboxes=tuple(wallboxes))


def describe_moves(site: Site, moves: Mapping[str, int]) -> str:
    routes = Counter((site.space_lines[space], line) for space, line in moves.items())
    return ", ".join(f"{n} from line {old} to {new}" for (old, new), n in sorted(routes.items()))
