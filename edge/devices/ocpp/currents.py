"""What flows at one connector, from samples that each may tell only a part of it."""

from collections.abc import Mapping
from math import ceil, inf

from edge.devices.ocpp.samples import Sample, Shape
from edge.model.reports import DRAWING_FROM_A
from edge.site.circuits import Point

_NONE = (0.0, 0.0, 0.0)
# A line's power may be this many times that of its offer: a tenth each for current and voltage.
_MOST_POWER_SHARE = 1.25
# A car that gives up one of three lines loses more of its power than this.
_FALLEN_TO = 0.8
# After so many samples in a row of a poorer shape, the better one is no longer waited for.
_MOST_PASSED_OVER = 20


class Currents:
    """Times are monotonic."""

    def __init__(self, point: Point) -> None:
        self._wired = len(point.lines)
        self._phases, self._power = _Phases(self._wired), _Power(point)
        # At L1 to L3, and the time of the oldest value among them.
        self.on_terminals_a: tuple[float, ...] = _NONE
        self.top_a, self.taken_s = 0.0, -inf
        self._shape, self._passed_over = Shape.POWER, 0
        # Its car has drawn at a terminal that the site file does not list.
        self.is_miswired = False

    @property
    def is_worst_case(self) -> bool:
        """Only a power is known, which may also be that of less current on more lines."""
        return self._shape is Shape.POWER and self._power.least_lines < self._wired

    def stop(self, now_s: float = -inf) -> None:
        """Nothing is known to flow. No sample from before `now_s` changes that."""
        self.on_terminals_a, self.top_a, self.taken_s = _NONE, 0.0, max(self.taken_s, now_s)
        self._power.forget()

    def note(
        self, sample: Sample, voltage_v: float, taken_s: float, booked_a: float, *, is_lowered: bool
    ) -> bool:
        """Returns whether that makes a new reading of all lines."""
        if taken_s < self.taken_s or self._is_passed_over(sample.shape):
            return False
        if told_a := sample.by_terminal_a(voltage_v):
            reading = self._phases.note(told_a, taken_s)
            if reading is None or reading[1] < self.taken_s:
                return False
            currents_a, taken_s = reading
        else:
            on_one_a = (sample.power_w or 0.0) / voltage_v
            most_a = self._power.most_a(on_one_a, booked_a, is_lowered=is_lowered)
            currents_a = sample.on_terminals_a(self._wired, most_a, voltage_v)
        if max(currents_a[self._wired :], default=0.0) >= DRAWING_FROM_A:
            self.is_miswired |= currents_a[0] >= DRAWING_FROM_A and self._phases.has_named_first
            currents_a = (max(currents_a), *currents_a[1:])
        self.on_terminals_a, self.top_a, self.taken_s = currents_a, max(currents_a), taken_s
        return True

    def _is_passed_over(self, shape: Shape) -> bool:
        """A neutral's current or a power may come in a message of its own, after the lines'."""
        if shape < self._shape and self._passed_over < _MOST_PASSED_OVER:
            self._passed_over += 1
            return True
        self._shape, self._passed_over = shape, 0
        return False


class _Phases:
    """Gathers the phases of one reading, which may each come in a message of its own."""

    def __init__(self, wired: int) -> None:
        self._wired = wired
        self._awaited = set(range(wired))
        self._told_a: dict[int, float] = {}
        self._since_s = inf
        self.has_named_first = False

    def note(
        self, told_a: Mapping[int, float], taken_s: float
    ) -> tuple[tuple[float, ...], float] | None:
        """The currents and their time, once all the phases that this charger tells are there."""
        self.has_named_first |= 0 in told_a
        if 0 in told_a or not self._told_a.keys().isdisjoint(told_a):
            # Every car draws on L1, so the others alone show nothing.
            if 0 in self._told_a or not self.has_named_first:
                self._awaited = set(self._told_a)
            self._told_a, self._since_s = {}, inf
        self._told_a.update(told_a)
        self._since_s = min(self._since_s, taken_s)
        if self.has_named_first:
            self._awaited.add(0)
        if not self._awaited <= self._told_a.keys():
            return None
        # A phase that is not told may carry as much as any other.
        top_a = max(self._told_a.values())
        currents_a = tuple(self._told_a.get(n, top_a * (n < self._wired)) for n in range(3))
        return currents_a, self._since_s


class _Power:
    """The most that one line can carry, where only the power of all lines is told."""

    def __init__(self, point: Point) -> None:
        self._wired, self._max_a = len(point.lines), point.max_a
        self.forget()

    def forget(self) -> None:
        # Fewer lines could not have carried the car's power within what was booked.
        self.least_lines = 1
        self._peak_a = 0.0

    def most_a(self, on_one_a: float, booked_a: float, *, is_lowered: bool) -> float:
        """`on_one_a` is the current that would give the power on one line."""
        if on_one_a > self._wired * _MOST_POWER_SHARE * booked_a:
            # The offer is not kept, so it proves nothing.
            self.forget()
            booked_a = self._max_a
        elif is_lowered:
            self._peak_a = 0.0
        elif on_one_a < _FALLEN_TO * self._peak_a:
            # Nothing has asked for that, so the car may have given up a line.
            self.forget()
        self._peak_a = max(self._peak_a, on_one_a)
        if on_one_a:
            lines = ceil(on_one_a / (_MOST_POWER_SHARE * booked_a))
            self.least_lines = min(self._wired, max(self.least_lines, lines))
        return min(on_one_a / self.least_lines, booked_a)
