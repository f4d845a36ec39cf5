"""Rule 8: a meter must see the cars. Each step in their current is a test of it."""

from collections import deque
from enum import StrEnum
from math import inf
from typing import NamedTuple

from edge.model.balance import NOTHING, Currents
from edge.site.model import LINES
from edge.supply.headroom import METER_LAG_S

# A smaller step is lost among the building's own.
LEAST_STEP_A = 5.0
# A point is read again within this long, so a step may be that much older than its report.
_REPORT_LAG_S = 3.5
# A slow ramp is taken as one step. Over a longer one, the building changes too much.
_LONGEST_STEP_S = 120.0
# How much the building moves by itself is judged from this long before a step.
_DRIFT_S = 10.0
# A step is wrong beyond this error. A meter that is not believed must come within half of it.
_ERROR_SHARE, _ERROR_A = 0.3, 2.5
# The building may hide one step by chance, but hardly two in a row.
_WRONG_STEPS = 2


class Mistake(StrEnum):
    """The values are stored."""

    OTHER_LINE = "other_line"
    BACKWARDS = "backwards"
    NOTHING = "nothing"
    OTHER_SIZE = "other_size"


class Doubt(NamedTuple):
    """What the meter last made of a step on one line."""

    mistake: Mistake
    words: str
    wrong_steps: int


class _Sample(NamedTuple):
    time_s: float
    cars_a: Currents
    meter_a: Currents


class StepTest:
    def __init__(self, doubts: dict[int, Doubt]) -> None:
        # By line.
        self.doubts = doubts
        # Since the cars' current last changed.
        self._steady: deque[_Sample] = deque(maxlen=64)
        # From before the report of the step that is being watched, if one is.
        self._before: list[_Sample] = []
        self._began_s = -inf
        self._drift_a = NOTHING
        # The cars have changed since they last kept still for long enough to be judged.
        self.is_watching = False

    def is_at_rest(self, cars_a: Currents | None) -> bool:
        """Whether more of the same readings would tell nothing, and a step could be judged."""
        last = list(self._steady)[-3:]
        if not last or cars_a is None:
            return True
        is_level = max(abs(a) for a in _change(last[0].meter_a, last[-1].meter_a)) < 1
        return not self.is_watching and last[-1].cars_a == cars_a and is_level

    @property
    def verdict(self) -> str:
        """Why the meter is not to be believed, if it is not."""
        return next((d.words for d in self.doubts.values() if d.wrong_steps >= _WRONG_STEPS), "")

    def convict(self) -> None:
        """For doubts that no further step could clear."""
        self.doubts = {n: d._replace(wrong_steps=_WRONG_STEPS) for n, d in self.doubts.items()}

    def forget(self) -> None:
        """The cars' current or the meter's is not known for now."""
        self._steady.clear()
        self._before, self.is_watching = [], False

    def take(self, time_s: float, cars_a: Currents, meter_a: Currents) -> None:
        steady = self._steady
        if steady and max(abs(a) for a in _change(steady[0].cars_a, cars_a)) >= 1:
            if not self._before or time_s - self._began_s > _LONGEST_STEP_S:
                self._begin(time_s)
            self.is_watching = True
            steady.clear()
        steady.append(_Sample(time_s, cars_a, meter_a))
        has_shown = len(steady) > 2 and steady[-2].time_s >= steady[0].time_s + METER_LAG_S
        if self.is_watching and has_shown:
            self.is_watching = False
            step_a = max(map(abs, _change(self._before[0].cars_a, cars_a)))
            if step_a >= LEAST_STEP_A:
                self._judge(self._before, list(steady))
            # A small step may be the start of a ramp. One car in the place of another is none.
            if not 1 <= step_a < LEAST_STEP_A:
                self._before = []
            self._steady = deque([steady[-1]], steady.maxlen)

    def _begin(self, time_s: float) -> None:
        steady = list(self._steady)
        older = sum(sample.time_s <= time_s - _REPORT_LAG_S for sample in steady)
        self._before, self._began_s = steady[max(0, older - 1) :], time_s
        calm = [s.meter_a for s in steady[:older] if s.time_s >= time_s - _REPORT_LAG_S - _DRIFT_S]
        self._drift_a = tuple(max(a) - min(a) for a in zip(*calm, strict=True)) or NOTHING

    def _judge(self, befores: list[_Sample], afters: list[_Sample]) -> None:
        before, after = befores[0], afters[-1]
        steps_a = _change(before.cars_a, after.cars_a)
        shown_a = _change(before.meter_a, after.meter_a)
        # The building may have changed just before or after, and one reading may be a stray one.
        readings_a = [_change(old.meter_a, new.meter_a) for old in befores for new in afters]
        for line, step_a in zip(LINES, steps_a, strict=True):
            doubt = self.doubts.get(line)
            if abs(step_a) < LEAST_STEP_A:
                continue
            error_a = min(abs(reading_a[line - 1] - step_a) for reading_a in readings_a)
            allowed_a = _allowed_a(step_a) + self._drift_a[line - 1]
            if error_a > allowed_a:
                wrong_steps = min(doubt.wrong_steps + 1, _WRONG_STEPS) if doubt else 1
                self.doubts[line] = Doubt(*_mistake(line, steps_a, shown_a), wrong_steps)
            elif doubt and (doubt.wrong_steps < _WRONG_STEPS or error_a <= _allowed_a(step_a) / 2):
                # A step on several lines at once looks the same if they are mixed up.
                is_alone = sum(_is_like(other_a, step_a) for other_a in steps_a) == 1
                if is_alone or doubt.mistake is not Mistake.OTHER_LINE:
                    del self.doubts[line]


def _mistake(line: int, steps_a: Currents, shown_a: Currents) -> tuple[Mistake, str]:
    step_a, own_a = steps_a[line - 1], shown_a[line - 1]
    for other, other_step_a, other_a in zip(LINES, steps_a, shown_a, strict=True):
        if _is_like(other_a, step_a) and not _is_like(other_step_a, step_a):
            return Mistake.OTHER_LINE, (
                f"it shows the cars of line {line} on line {other}, so its phases are mixed up"
            )
    if _is_like(-own_a, step_a):
        return Mistake.BACKWARDS, (
            f"it shows the cars of line {line} as export, as if it were connected backwards"
        )
    if abs(own_a) < 1:
        return Mistake.NOTHING, f"it does not show the cars of line {line} at all"
    return Mistake.OTHER_SIZE, (
        f"it shows {own_a:+.0f} A where the cars of line {line} changed by {step_a:+.0f} A, so its "
        "current transformers' ratio may be set wrongly"
    )


def _allowed_a(step_a: float) -> float:
    return max(_ERROR_SHARE * abs(step_a), _ERROR_A)


def _is_like(shown_a: float, step_a: float) -> bool:
    return abs(shown_a - step_a) <= _allowed_a(step_a)


def _change(before_a: Currents, after_a: Currents) -> Currents:
    return tuple(after - before for before, after in zip(before_a, after_a, strict=True))
