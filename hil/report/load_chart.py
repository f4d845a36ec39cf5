"""The load on each line of the feeder or of a circuit, under its limits."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from edge.site.circuits import FEEDER
from edge.site.model import LINES, Site
from hil.referee.flows import Load, loads
from hil.report.axis import LEFT, RIGHT, TOP, Axis
from hil.report.markup import legend, short, tag
from hil.study.changes import limits_imbalance
from hil.study.replay import Replay

_FEEDER_PANEL_HEIGHT, _CIRCUIT_PANEL_HEIGHT = 104, 56
_PANEL_GAP = 26


def load_chart(replay: Replay, axis: Axis, circuit: str = FEEDER) -> Element:
    site = replay.variant.site
    steps = list(loads(replay.flows, site, circuit))
    marks = [mark for line in LINES for mark in _panel(site, circuit, line, steps, axis)]
    height = TOP + len(LINES) * (_panel_height(circuit) + _PANEL_GAP)
    keys = [("charging", "load"), ("limit", "the circuit's limit" if circuit else "line limit")]
    if _shows_balance(site, circuit):
        keys.append(("barred", "barred by the imbalance limit at that moment"))
    label = f"The load on each line of {circuit}" if circuit else "The load on each line"
    return tag("figure", legend(*keys), axis.chart(height, label, *marks))


def _panel_height(circuit: str) -> int:
    return _FEEDER_PANEL_HEIGHT if circuit == FEEDER else _CIRCUIT_PANEL_HEIGHT


def _shows_balance(site: Site, circuit: str) -> bool:
    return circuit == FEEDER and limits_imbalance(site)


def _panel(
    site: Site, circuit: str, line: int, steps: Sequence[Load], axis: Axis
) -> Iterator[Element]:
    limit_a, height = site.limits_a[circuit], _panel_height(circuit)
    floor = TOP + line * (height + _PANEL_GAP)
    ceiling = floor - height
    index = line - 1

    def y(current_a: float) -> float:
        return floor - height * current_a / limit_a

    def allowed_a(currents_a: Sequence[float]) -> float:
        others_a = min(a for other, a in enumerate(currents_a) if other != index)
        return site.usable_a(min(limit_a, others_a + site.imbalance_limit_a))

    load_a = _peaks_a(steps, axis, lambda currents_a: currents_a[index])
    if _shows_balance(site, circuit):
        barred = [y(current_a) for current_a in _peaks_a(steps, axis, allowed_a)]
        yield tag("path", d=_outline(barred, y(site.usable_a(limit_a))), class_="barred")
    yield tag("path", d=_outline([y(current_a) for current_a in load_a], floor), class_="charging")
    yield tag("line", x1=LEFT, x2=RIGHT, y1=floor, y2=floor, class_="base")
    yield tag("line", x1=LEFT, x2=RIGHT, y1=ceiling, y2=ceiling, class_="limit")
    yield tag("text", f"{limit_a:g} A", x=LEFT - 6, y=ceiling + 4, class_="end")
    yield tag("text", "0", x=LEFT - 6, y=floor + 3, class_="end")
    yield tag("text", f"Line {line}", x=LEFT - 6, y=(floor + ceiling) / 2 + 4, class_="end strong")


def _peaks_a(
    steps: Sequence[Load], axis: Axis, current_of: Callable[[Sequence[float]], float]
) -> list[float]:
    """The highest value within each pixel, so that no peak is lost however long the log is."""
    peaks_a = [0.0] * (RIGHT - LEFT)
    idle = (0, 0, 0)
    for (from_s, currents_a, _), (to_s, *_) in pairwise(
        [Load(0, idle, idle), *steps, Load(axis.end_s, idle, idle)]
    ):
        if to_s > axis.start_s and from_s < axis.end_s:
            current_a = current_of(currents_a)
            first, last = (min(int(axis.x(t)), RIGHT - 1) - LEFT for t in (from_s, to_s))
            for pixel in range(first, last + 1):
                peaks_a[pixel] = max(peaks_a[pixel], current_a)
    return peaks_a


def _outline(ys: Sequence[float], edge_y: float) -> str:
    corners = (
        f"H{x}V{short(y)}"
        for x, (before, y) in enumerate(pairwise([edge_y, *ys]), LEFT)
        if y != before
    )
    return f"M{LEFT} {short(edge_y)}{''.join(corners)}H{RIGHT}V{short(edge_y)}Z"
