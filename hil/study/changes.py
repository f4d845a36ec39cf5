"""The site as it would be after an electrician's work."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from math import ceil
from typing import TypeVar

from edge.site.checks import MOST_SPACES_OF_A_MASTER
from edge.site.model import LINES, Master, Site, Wallbox
from edge.site.ocpp import Charger
from edge.site.totals import full_load_a, shared_first_line
from hil.model.visit import Visit

_Box = TypeVar("_Box", Wallbox, Charger)
# Lines whose demand differs by less than this share of the total count as even.
_EVEN_WITHIN = 0.05
# The standard ratings. The big ones repeat in each power of ten.
_FUSES_A = (10, 16, 20, 25, 32, 40, 50, 63, 80, 100, 125)
_BIG_FUSES_A = (160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250)
# A limit just under a rating stands for that fuse, less a margin.
_LEAST_GAIN = 1.15


def step_a(site: Site) -> float:
    """Limits are tried in whole cars where all cars are alike, and else in whole amperes."""
    return site.least_a if site.has_equal_points else 1.0


def steps_for(site: Site, current_a: float) -> int:
    """The fewest steps that make up this current."""
    return ceil(round(current_a / step_a(site), 6))


def needed_a(site: Site) -> float:
    """As much of the line limit as cars can use."""
    return round(site.usable_a(site.line_limit_a), 6)


def with_steps_a_line(site: Site, steps: int) -> Site:
    """A site that has no limit on imbalance keeps having none."""
    limit_a = round(steps * step_a(site), 6)
    return site if limit_a == needed_a(site) else _with_line_limit(site, limit_a)


def _with_line_limit(site: Site, limit_a: float) -> Site:
    gap_a = site.max_imbalance_a if limits_imbalance(site) else None
    return replace(site, line_limit_a=limit_a, max_imbalance_a=gap_a)


def with_bigger_fuse(site: Site) -> Site:
    return _with_line_limit(site, _next_fuse_a(site, site.line_limit_a))


def with_bigger_circuits(site: Site, names: Collection[str]) -> Site:
    limits_a = {name: _next_fuse_a(site, site.limits_a[name]) for name in names}
    return _with_circuit_limits(site, limits_a)


def _next_fuse_a(site: Site, limit_a: float) -> float:
    """The next that can be bought, and of which cars can use more."""
    big_a = (fuse_a * 10**power for power in count() for fuse_a in _BIG_FUSES_A)
    return next(
        float(fuse_a)
        for fuse_a in chain(_FUSES_A, big_a)
        if fuse_a >= _LEAST_GAIN * limit_a and site.usable_a(fuse_a) > site.usable_a(limit_a)
    )


def _with_circuit_limits(site: Site, limits_a: Mapping[str, float]) -> Site:
    circuits = (
        replace(c, limit_a=round(limits_a.get(c.name, c.limit_a), 6)) for c in site.circuits
    )
    return replace(site, circuits=tuple(circuits))


def limits_imbalance(site: Site) -> bool:
    if site.has_equal_points:
        # On such a site, a gap as wide as the line limit is a way of writing that there is none.
        return site.max_gap_cars < site.cars_per_line
    return site.max_imbalance_a is not None


def other_limits(site: Site) -> list[str]:
    """What lowers the line limit at times, and stays when the fuse is changed."""
    return [
        name for name, has in (("timetable", site.timetable), ("supply limit", site.meter)) if has
    ]


def without_line_limit(site: Site) -> Site:
    return with_steps_a_line(site, steps_for(site, max(needed_a(site), *full_load_a(site))))


def without_imbalance_limit(site: Site) -> Site:
    return replace(site, max_imbalance_a=None) if limits_imbalance(site) else site


def without_circuit_limits(site: Site, names: Collection[str]) -> Site:
    """The circuits themselves stay, or the policy would work differently too."""
    return _with_circuit_limits(
        site, {name: max(site.limits_a[name], *full_load_a(site, name)) for name in names}
    )


def with_rotation(site: Site, visits: Sequence[Visit]) -> Site:
    """Boxes that all start on one line take turns, if some car uses only their first lines."""
    has_narrow_cars = any(visit.phases < len(site.points[visit.space].lines) for visit in visits)
    if not (shared_first_line(site) and has_narrow_cars):
        return site
    turns = count()

    def rotated(box: _Box) -> _Box:
        if not box.lines or len(box.lines) == 1:
            return box
        turn = next(turns) % len(box.lines)
        return replace(box, lines=box.lines[turn:] + box.lines[:turn])

    wallboxes = tuple(map(rotated, site.wallboxes))
    return replace(site, wallboxes=wallboxes, chargers=tuple(map(rotated, site.chargers)))


def evening_moves(site: Site, visits: Sequence[Visit]) -> dict[str, int]:
    """The new line of each space that must move for the lines' demand to be about even.

    Only a space on one line can move. They go in the site file's order, from the back, so that
    neighbours move together. Picking the heaviest users would take fewer moves, but would fit only
    this one log.
    """
    demand_kwh: dict[str, float] = dict.fromkeys(site.points, 0.0)
    line_kwh: dict[int, float] = dict.fromkeys(LINES, 0.0)
    for visit in visits:
        demand_kwh[visit.space] += visit.energy_kwh
        for line in (lines := site.points[visit.space].lines[: visit.phases]):
            line_kwh[line] += visit.energy_kwh / len(lines)
    total_kwh = sum(line_kwh.values())
    if max(line_kwh.values()) - min(line_kwh.values()) <= _EVEN_WITHIN * total_kwh:
        return {}
    even_kwh = total_kwh / len(LINES)
    moves = {}
    # A charger's connectors cannot be moved one by one.
    twins = {space for each in site.chargers if len(each.spaces) > 1 for space in each.spaces}
    givers = [
        (space, point.lines[0])
        for space, point in site.points.items()
        if len(point.lines) == 1 and line_kwh[point.lines[0]] > even_kwh and space not in twins
    ]
    for target in [line for line in LINES if line_kwh[line] < even_kwh]:
        for space, line in reversed(givers):
            kwh = demand_kwh[space]
            spare_kwh = min(line_kwh[line] - even_kwh, even_kwh - line_kwh[target])
            if space not in moves and 0 < kwh < 2 * spare_kwh:
                moves[space] = target
                line_kwh[line] -= kwh
                line_kwh[target] += kwh
    return moves


def with_moves(site: Site, moves: Mapping[str, int]) -> Site:
    """A master serves one line, so the moved spaces get masters of their own."""
    masters = [
        replace(master, spaces=kept)
        for master in site.masters
        if (kept := tuple(space for space in master.spaces if space not in moves))
    ]
    # A space keeps its bus, its circuit and its current.
    moved: defaultdict[Master, list[str]] = defaultdict(list)
    for line in LINES:
        for master in site.masters:
            alike = replace(master, address=0, line=line, spaces=())
            moved[alike] += [space for space in master.spaces if moves.get(space) == line]
    taken = {(d.bus, d.address) for d in (*site.bus_switches, site.meter) if d}
    for alike, spaces in moved.items():
        for first in range(0, len(spaces), MOST_SPACES_OF_A_MASTER):
            address = next(n for n in count(1) if (alike.bus, n) not in taken)
            taken.add((alike.bus, address))
            group = tuple(spaces[first : first + MOST_SPACES_OF_A_MASTER])
            masters.append(replace(alike, address=address, spaces=group))
    wallboxes = (_moved_box(box, moves.get(box.space)) for box in site.wallboxes)
    chargers = (
        replace(each, lines=(moves[each.spaces[0]],)) if each.spaces[0] in moves else each
        for each in site.chargers
    )
    return replace(
        site, masters=tuple(masters), wallboxes=tuple(wallboxes), chargers=tuple(chargers)
    )


def _moved_box(box: Wallbox, line: int | None) -> Wallbox:
    if line is None:
        return box
    return replace(box, lines=(line,)) if box.lines else replace(box, line=line)


def describe_moves(site: Site, moves: Mapping[str, int]) -> str:
    routes = Counter((site.points[space].lines[0], line) for space, line in moves.items())
    return ", ".join(f"{n} from line {old} to {new}" for (old, new), n in sorted(routes.items()))


def describe_circuits(names: Sequence[str]) -> str:
    """To follow "the"."""
    if len(names) > 1:
        return f"circuits {', '.join(names[:-1])} and {names[-1]}"
    return " ".join(["circuit", *names])
