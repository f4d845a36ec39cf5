"""A small site for tests and benchmarks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from edge.site.model import LINES, Bus, Master, Site

_POINT_A = 16


def small_site(
    *,
    cars: int = 2,
    gap: int = 4,
    spaces: int = 4,
    lines: Sequence[int] = LINES,
    port: str = "/dev/ttyUSB0",
    **changes: Any,
) -> Site:
    """A master for each entry of `lines`. The first has spaces A1, A2...; the second B1..."""
    masters = tuple(
        Master(
            bus="main",
            address=index + 1,
            line=line,
            spaces=tuple(f"{chr(ord('A') + index)}{n + 1}" for n in range(spaces)),
        )
        for index, line in enumerate(lines)
    )
    site = Site(
        name="test",
        timezone="Europe/Madrid",
        voltage_v=230,
        point_current_a=_POINT_A,
        line_limit_a=_POINT_A * cars,
        max_imbalance_a=_POINT_A * gap,
        buses=(Bus(name="main", port=port),),
        masters=masters,
    )
    return replace(site, **changes)
