"""The load on each line, under its two limits."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from edge.site.model import LINES, Site
from hil.referee.flows import Load, loads
from hil.report.axis import LEFT, RIGHT, TOP, Axis
from hil.report.markup import legend, short, tag
from hil.study.changes import limits_imbalance
from hil.study.replay import Replay

_PANEL_HEIGHT = 104
_PANEL_GAP = 26


def load_chart(replay: Replay, axis: Axis) -> Element:
    site = replay.variant.site
    steps = list(loads(replay.flows, site))
    marks = [mark for line in LINES for mark in _panel(site, line, steps, axis)]
    height = TOP + len(LINES) * (_PANEL_HEIGHT + _PANEL_GAP)
    keys = [("charging", "load"), ("limit", "line limit")]
    if limits_imbalance(site):
        keys.append(("barred", "barred by the imbalance limit at that moment"))
    return tag("figure", legend(*keys), axis.chart(height, "The load on each line", *marks))


def _panel(site: Site, line: int, steps: Sequence[Load], axis: Axis) -> Iterator[Element]:
    floor = TOP + line * (_PANEL_HEIGHT + _PANEL_GAP)
    ceiling = floor - _PANEL_HEIGHT
    index = line - 1

    def y(cars: int) -> float:
        return floor - _PANEL_HEIGHT * cars * site.least_a / site.line_limit_a

    def allowed(cars: Sequence[int]) -> int:
        others = min(n for other, n in enumerate(cars) if other != index)
        return min(site.cars_per_line, others + site.max_gap_cars)

    load = _peaks(steps, axis, lambda cars: cars[index])
    if limits_imbalance(site):
        barred = [y(cars) for cars in _peaks(steps, axis, allowed)]
        yield tag("path", d=_outline(barred, y(site.cars_per_line)), class_="barred")
    yield tag("path", d=_outline([y(cars) for cars in load], floor), class_="charging")
    yield tag("line", x1=LEFT, x2=RIGHT, y1=floor, y2=floor, class_="base")
    yield tag("line", x1=LEFT, x2=RIGHT, y1=ceiling, y2=ceiling, class_="limit")
    yield tag("text", f"{site.line_limit_a:g} A", x=LEFT - 6, y=ceiling + 4, class_="end")
    yield tag("text", "0", x=LEFT - 6, y=floor + 3, class_="end")
    yield tag("text", f"Line {line}", x=LEFT - 6, y=(floor + ceiling) / 2 + 4, class_="end strong")


def _peaks(steps: Sequence[Load], axis: Axis, cars_of: Callable[[Sequence[int]], int]) -> list[int]:
    """The highest value within each pixel, so that no peak is lost however long the log is."""
    peaks = [0] * (RIGHT - LEFT)
    idle = (0, 0, 0)
    for (from_s, _, cars), (to_s, *_) in pairwise(
        [Load(0, idle, idle), *steps, Load(axis.end_s, idle, idle)]
    ):
        if to_s > axis.start_s and from_s < axis.end_s:
            value = cars_of(cars)
            first, last = (min(int(axis.x(t)), RIGHT - 1) - LEFT for t in (from_s, to_s))
            for pixel in range(first, last + 1):
                peaks[pixel] = max(peaks[pixel], value)
    return peaks


def _outline(ys: Sequence[float], edge_y: float) -> str:
    corners = (
        f"H{x}V{short(y)}"
        for x, (before, y) in enumerate(pairwise([edge_y, *ys]), LEFT)
        if y != before
    )
    return f"M{LEFT} {short(edge_y)}{''.join(corners)}H{RIGHT}V{short(edge_y)}Z"
