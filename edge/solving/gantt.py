"""Draws a schedule under its capacity curve, as SVG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

from edge.solving.instance import Instance
from edge.solving.rows import Bar, lay_in_rows
from sched_core import Problem

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 1100, 60, 30, 72, 48
_ROW_HEIGHT, _MOST_HEIGHT, _DIGIT_WIDTH = 32, 640, 6.5
_ON_TIME, _LATE, _INK, _UNUSED = "#9cc3e6", "#f0934f", "#1f2933", "#eef1f4"


@dataclass(frozen=True)
class _Frame:
    until: int
    rows: int

    @property
    def height(self) -> int:
        return min(_MOST_HEIGHT, _ROW_HEIGHT * self.rows)

    def x(self, time: int) -> float:
        return round(_LEFT + (_WIDTH - _LEFT - _RIGHT) * time / self.until, 2)

    def y(self, level: float) -> float:
        return round(_TOP + self.height * (1 - min(level, self.rows) / self.rows), 2)


def gantt_svg(instance: Instance, starts: Sequence[int], title: str) -> str:
    problem = instance.problem
    bars = lay_in_rows(problem, starts)
    until = max(bar.end for bar in bars)
    peak = int(problem.capacities[problem.step_times < until].max())
    frame = _Frame(until, min(peak, 2 * len(starts)))
    height = _TOP + frame.height + _BOTTOM
    curve = _capacity_path(problem, frame)
    title = escape("".join(each if each.isprintable() else "?" for each in title))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}" font-family="sans-serif" font-size="13" fill="{_INK}">',
        f"<title>{title}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="{_LEFT}" y="26" font-size="17">{title}</text>',
        *_legend(),
        f'<path d="{curve}V{frame.y(0)}H{_LEFT}Z" fill="{_UNUSED}"/>',
        *(_bar(instance, starts[bar.job], bar, frame) for bar in bars),
        f'<path d="{curve}" fill="none" stroke="{_INK}" stroke-width="2"/>',
        *_axes(frame),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _capacity_path(problem: Problem, frame: _Frame) -> str:
    steps = zip(problem.step_times.tolist(), problem.capacities.tolist(), strict=True)
    corners = (f"H{frame.x(time)}V{frame.y(level)}" for time, level in steps if time < frame.until)
    first = frame.y(int(problem.capacities[0]))
    return f"M{_LEFT} {first}{''.join(corners)}H{frame.x(frame.until)}"


def _bar(instance: Instance, start: int, bar: Bar, frame: _Frame) -> str:
    name, due = instance.job_ids[bar.job], int(instance.problem.dues[bar.job])
    end = start + int(instance.problem.durations[bar.job])
    left, right, top = frame.x(bar.begin), frame.x(bar.end), frame.y(bar.row + 1)
    height = frame.height / frame.rows
    gap = min(1, (right - left) / 5, height / 5)

    def box(since: float, colour: str) -> str:
        return (
            f'<rect x="{since}" y="{top + gap:.2f}" width="{max(0, right - since - gap):.2f}" '
            f'height="{height - gap:.2f}" fill="{colour}"/>'
        )

    late = f", {end - due} late" if end > due else ""
    parts = [f"<title>job {name}: {start} to {end}, due {due}{late}</title>", box(left, _ON_TIME)]
    if bar.end > due:
        parts.append(box(frame.x(max(due, bar.begin)), _LATE))
    if height >= 12 and right - left >= _DIGIT_WIDTH * len(str(name)) + 2:
        parts.append(
            f'<text x="{(left + right) / 2:.2f}" y="{top + height / 2 + 4:.2f}" font-size="10" '
            f'text-anchor="middle">{name}</text>'
        )
    return f"<g>{''.join(parts)}</g>"


def _legend() -> Iterator[str]:
    keys = (_ON_TIME, 12, "before its due time"), (_LATE, 12, "after it"), (_INK, 2, "capacity")
    for left, (colour, height, label) in zip((0, 175, 270), keys, strict=True):
        x = _LEFT + left
        yield f'<rect x="{x}" y="{48 - height / 2}" width="20" height="{height}" fill="{colour}"/>'
        yield f'<text x="{x + 26}" y="52">{label}</text>'


def _axes(frame: _Frame) -> Iterator[str]:
    floor = frame.y(0)
    yield f'<path d="M{_LEFT} {_TOP}V{floor}H{_WIDTH - _RIGHT}" fill="none" stroke="{_INK}"/>'
    for time in _ticks(frame.until, 12):
        x, label = frame.x(time), f"{time}" if frame.until < 10**7 else f"{time:.3g}"
        yield f'<path d="M{x} {floor}v5" stroke="{_INK}"/>'
        yield f'<text x="{x}" y="{floor + 19}" text-anchor="middle">{label}</text>'
    for level in _ticks(frame.rows, 10):
        yield f'<text x="{_LEFT - 7}" y="{frame.y(level) + 4}" text-anchor="end">{level}</text>'
    yield f'<text x="{_WIDTH / 2}" y="{floor + 40}" text-anchor="middle">time</text>'
    middle = frame.y(frame.rows / 2)
    yield f'<text transform="translate(16 {middle}) rotate(-90)" text-anchor="middle">jobs</text>'


def _ticks(highest: int, most_gaps: int) -> range:
    spacings = (digit * 10**power for power in range(20) for digit in (1, 2, 5))
    return range(0, highest + 1, next(each for each in spacings if each * most_gaps >= highest))
