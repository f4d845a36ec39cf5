"""Every stay as a bar: when the car was parked, and when it charged."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from edge.site.totals import line_name, spaces_by_line
from hil.referee.figures import CHARGED_WITHIN_KWH
from hil.report.axis import LEFT, TOP, Axis
from hil.report.markup import legend, tag
from hil.study.replay import Replay, StayResult

_LEAST_ROW_HEIGHT, _MOST_ROW_HEIGHT = 11, 20
_SHORT_CHART_HEIGHT = 300
# With more spaces than this on a line, rows are thin and named only by their tooltips.
_MOST_NAMED_ROWS = 150
_THIN_ROW_HEIGHT = 3
_NAME_CHARACTERS = 9


def gantt(replay: Replay, axis: Axis) -> Iterator[Element]:
    by_space = defaultdict(list)
    for result in replay.results:
        visit = result.delivery.visit
        if visit.arrival_s < axis.end_s and result.left_s > axis.start_s:
            by_space[visit.space].append(result)
    yield legend(
        ("parked", "parked"),
        ("charging", "charging"),
        ("let-down", "parked, in a stay that ended short or late"),
        ("short", "left short, or charging after the due time"),
    )
    for line, spaces in spaces_by_line(replay.variant.site).items():
        if rows := {space: by_space[space] for space in spaces if space in by_space}:
            name = line_name(line)
            yield tag("details", tag("summary", name), _chart(name, rows, axis), open="")


def _chart(group: str, rows: dict[str, list[StayResult]], axis: Axis) -> Element:
    named = len(rows) <= _MOST_NAMED_ROWS
    roomy = min(_MOST_ROW_HEIGHT, _SHORT_CHART_HEIGHT // len(rows))
    height = max(_LEAST_ROW_HEIGHT, roomy) if named else _THIN_ROW_HEIGHT
    marks = []
    for index, (space, results) in enumerate(rows.items()):
        y = TOP + index * height
        if named:
            name = space if len(space) <= _NAME_CHARACTERS else f"…{space[1 - _NAME_CHARACTERS :]}"
            marks.append(tag("text", name, x=LEFT - 6, y=y + height * 0.4 + 3, class_="end small"))
        marks += [_stay(result, axis, y, height * 0.8) for result in results]
    return axis.chart(TOP + len(rows) * height, f"The stays on {group.lower()}", *marks)


def _stay(result: StayResult, axis: Axis, y: float, height: float) -> Element:
    delivery = result.delivery
    visit = delivery.visit
    bars = [(visit.arrival_s, result.left_s, "let-down" if delivery.is_short_or_late else "parked")]
    for _, start_s, end_s in delivery.stretches:
        bars.append((start_s, min(end_s, visit.due_s), "charging"))
        bars.append((max(start_s, visit.due_s), end_s, "short"))
    tooltip = (
        f"{visit.space}: {axis.when(visit.arrival_s)}, due {axis.when(visit.due_s)}; "
        f"got {delivery.delivered_kwh:.1f} of {visit.energy_kwh:.1f} kWh"
    )
    marks = list(_rectangles(bars, axis, y, height))
    # A car that charged until it left would otherwise show no sign of having left short.
    if delivery.missing_kwh > CHARGED_WITHIN_KWH and result.left_s <= axis.end_s:
        x = axis.x(result.left_s) - 2
        marks.append(tag("rect", x=x, y=y, width=2, height=height, class_="short"))
    return tag("g", tag("title", tooltip), *marks)


def _rectangles(
    bars: Sequence[tuple[float, float, str]], axis: Axis, y: float, height: float
) -> Iterator[Element]:
    for start_s, end_s, colour in bars:
        x, width = axis.x(start_s), axis.x(end_s) - axis.x(start_s)
        if width >= 0.05:
            yield tag("rect", x=x, y=y, width=width, height=height, class_=colour)
