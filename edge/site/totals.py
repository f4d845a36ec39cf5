"""What a site's points add up to, by line and by circuit."""

from collections import Counter
from typing import NamedTuple

from edge.site.circuits import FEEDER, Point
from edge.site.model import LINES, Site
from edge.text import counted


class PointKind(NamedTuple):
    """The field names are JSON keys."""

    phases: int
    min_a: float
    max_a: float
    max_kw: float

    def describe(self) -> str:
        span = f"{self.min_a:g} to " if self.min_a < self.max_a else ""
        return f"{span}{self.max_a:g} A on {counted(self.phases, 'line')}, {self.max_kw:.3g} kW"


def point_kinds(site: Site) -> Counter[PointKind]:
    points = site.points.values()
    return Counter(PointKind(len(p.lines), p.min_a, p.max_a, p.max_kw) for p in points)


def points_under(site: Site, circuit: str) -> list[Point]:
    """With those of the circuits below it."""
    return [point for point in site.points.values() if circuit in point.circuits]


def spaces_per_line(site: Site) -> list[int]:
    """A space counts on each line that it is wired to."""
    return [sum(line in point.lines for point in site.points.values()) for line in LINES]


def full_load_a(site: Site, circuit: str = FEEDER) -> list[float]:
    """On each line, if every point gave its most."""
    points = points_under(site, circuit)
    return [round(sum(p.max_a for p in points if line in p.lines), 6) for line in LINES]


def spaces_by_line(site: Site) -> dict[int | None, list[str]]:
    """Each space once: under its line, or under None if it is wired to several."""
    groups: dict[int | None, list[str]] = {line: [] for line in (*LINES, None)}
    for space, point in site.points.items():
        groups[point.lines[0] if len(point.lines) == 1 else None].append(space)
    return groups


def line_name(line: int | None) -> str:
    """For a group of `spaces_by_line`."""
    return f"Line {line}" if line else "Several lines"


def shared_first_line(site: Site) -> int | None:
    """The line at L1 of all the points on several lines, if they are not rotated."""
    firsts = [point.lines[0] for point in site.points.values() if len(point.lines) > 1]
    return firsts[0] if len(firsts) > 1 and len(set(firsts)) == 1 else None
