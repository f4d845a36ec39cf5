"""The site file's `[[circuit]]` table, and a charging point's place in the wiring."""

from dataclasses import dataclass
from functools import cache

from edge.site.keys import key
from edge.text import shown

LINES = (1, 2, 3)
CIRCUIT_MEANING = "The circuit that it hangs on, if that is not the feeder."

# The root of the circuits. No `[[circuit]]` can have this name.
FEEDER = ""

# A circuit, and one of its lines.
Place = tuple[str, int]


@dataclass(frozen=True, kw_only=True)
class Circuit:
    name: str = key("What its devices, and the circuits below it, call it.")
    limit_a: float = key("The most that the cars on it may draw on one line.", least=1, most=100000)
    parent: str | None = key("The circuit above it, if that is not the feeder.", default=None)


@dataclass(frozen=True, kw_only=True)
class Point:
    """A space's charging point. One that is only on or off has the same least and most current."""

    space: str
    device: str
    # The site's lines at its terminals L1, L2 and L3. A car draws on the first one, two or three.
    lines: tuple[int, ...]
    min_a: float
    max_a: float
    # Its own circuit, then each one above, and the feeder last.
    circuits: tuple[str, ...]
    max_kw: float

    @property
    def is_adjustable(self) -> bool:
        return self.min_a < self.max_a

    def offer_within(self, current_a: float) -> float:
        """The highest offer that it can make without exceeding this current, which may be 0."""
        # Sums of currents such as 13.3 A are not exact.
        current_a += 1e-6
        if current_a >= self.max_a:
            return self.max_a
        return max(self.min_a, current_a // 1) if current_a >= self.min_a else 0.0


@cache
def places_of(circuits: tuple[str, ...], lines: tuple[int, ...]) -> tuple[Place, ...]:
    return tuple((circuit, line) for circuit in circuits for line in lines)


def check_lines(lines: tuple[int, ...], owner: str) -> None:
    if not lines:
        raise ValueError("lines: expected one to three lines, found none")
    for line in LINES:
        if lines.count(line) > 1:
            raise ValueError(f"lines: line {line} is named twice for {shown(owner)}")
