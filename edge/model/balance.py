"""The arithmetic of balance: by how much one line can exceed another."""

from functools import lru_cache
from itertools import permutations

from edge.site.model import LINES

# Amperes on lines 1 to 3.
Currents = tuple[float, ...]
# For each of `PAIRS`, the amperes by which its first line exceeds its second.
Gaps = tuple[float, ...]

PAIRS = tuple(permutations(range(len(LINES)), 2))
NOTHING: Currents = (0.0,) * len(LINES)
NO_GAPS: Gaps = (0.0,) * len(PAIRS)


@lru_cache(maxsize=4096)
def gaps_of(
    draws: tuple[Currents, ...],
    may_rise_to_a: float = 0,
    wired: tuple[int, ...] = (),
    seen: tuple[int, ...] = (),
) -> Gaps:
    """The most that one car adds to each gap. A car that draws on both lines adds nothing.

    It draws any one of `draws`, or rises to that current on the lines that it was `seen` on. One
    that has not been seen may use the first one, two or three of the `wired` lines.
    """
    choices = [seen] if seen else [wired[:count] for count in range(1, len(wired) + 1)]
    if may_rise_to_a:
        draws += tuple(on_lines(lines, may_rise_to_a) for lines in choices)
    return tuple(max(draw[busy] - draw[light] for draw in draws) for busy, light in PAIRS)


def on_lines(lines: tuple[int, ...], current_a: float) -> Currents:
    return tuple(current_a if line in lines else 0.0 for line in LINES)
