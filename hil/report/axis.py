"""The time axis that the charts share."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

from hil.report.markup import scrolling, tag

WIDTH = 1040
LEFT, RIGHT = 64, WIDTH - 8
# Room above a chart for the axis's labels.
TOP = 22
_YEAR_MATTERS_S = 180 * 86400
_MOST_TICKS = 12
_TICK_HOURS = (1, 2, 3, 6, 12, 24, 48, 168, 336)


@dataclass(frozen=True)
class Axis:
    start_s: float
    end_s: float
    zone: ZoneInfo

    def x(self, time_s: float) -> float:
        share = (time_s - self.start_s) / (self.end_s - self.start_s)
        return LEFT + (RIGHT - LEFT) * min(1.0, max(0.0, share))

    def when(self, time_s: float) -> str:
        moment = datetime.fromtimestamp(time_s, self.zone)
        year = f" {moment.year}" if self.end_s - self.start_s > _YEAR_MATTERS_S else ""
        return f"{moment:%a} {moment.day} {moment:%b}{year} {moment:%H:%M}"

    def dates(self) -> str:
        first, last = (datetime.fromtimestamp(t, self.zone) for t in (self.start_s, self.end_s))
        return " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (first, last)))

    def chart(self, height: float, label: str, *marks: Element) -> Element:
        """`marks` lie between `TOP` and `height`."""
        grid = []
        for time_s, text in self._ticks():
            x = self.x(time_s)
            grid.append(tag("line", x1=x, x2=x, y1=6, y2=height, class_="grid"))
            if x < RIGHT - 64:
                grid.append(tag("text", text, x=x + 4, y=15))
        box = f"0 0 {WIDTH} {height + 6:g}"
        return scrolling(tag("svg", *grid, *marks, viewBox=box, role="img", aria_label=label))

    def _ticks(self) -> Iterator[tuple[float, str]]:
        """Steps are in wall-clock time, so ticks stay at midnight across summer time."""
        hours = (self.end_s - self.start_s) / 3600
        step_h = next((step for step in _TICK_HOURS if hours / step <= _MOST_TICKS), None)
        first = datetime.fromtimestamp(self.start_s, self.zone)
        moment = first.replace(hour=0, minute=0, second=0, microsecond=0)
        if step_h is None:
            moment = moment.replace(day=1)
        while moment.timestamp() <= self.end_s:
            if step_h is None:
                text = f"{moment:%b %Y}"
            else:
                text = f"{moment:%H:%M}" if moment.hour else f"{moment:%a} {moment.day} {moment:%b}"
            if moment.timestamp() >= self.start_s:
                yield moment.timestamp(), text
            if step_h is None:
                months = moment.month - 1 + int(hours / 730 / _MOST_TICKS) + 1
                moment = moment.replace(year=moment.year + months // 12, month=months % 12 + 1)
            else:
                moment += timedelta(hours=step_h)
