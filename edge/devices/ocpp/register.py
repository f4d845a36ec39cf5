"""Turns a connector's energy readings into one total, whatever their order and however repeated."""

from dataclasses import dataclass, field
from typing import NamedTuple

from edge.model.json_type import Json

# The total starts here, so that it stays clear of zero even if the register falls.
_FIRST_TOTAL_WH = 2**30
# Samples are often coarser than the readings at a start or a stop.
ROUNDING_WH = 100
_MOST_RUNS = 8
# What can have flowed is worked out for at least this long, since a clock may stand still.
_LEAST_SPAN_S = 3600.0
# A stamp from longer ago is that of a clock which had not been set.
OLDEST_S = 31 * 86400.0


class _Reading(NamedTuple):
    wh: int
    # By the charger's clock.
    stamp_s: float


@dataclass
class Register:
    """Most count on for ever, and so have one run. Some start each transaction from zero."""

    total_wh: int = _FIRST_TOTAL_WH
    # The latest reading since each start from zero, by the id of the transaction that began there.
    runs: dict[int, _Reading] = field(default_factory=dict)
    run: int = 0
    # The earliest reading, if the register was not first seen at zero.
    first: _Reading | None = None

    def to_json(self) -> Json:
        runs = [[key, *run] for key, run in self.runs.items()]
        return {
            "total_wh": self.total_wh,
            "runs": runs,
            "run": self.run,
            "first": self.first and list(self.first),
        }

    @classmethod
    def from_json(cls, stored: Json) -> "Register":
        runs = {key: _Reading(wh, stamp_s) for key, wh, stamp_s in stored["runs"]}
        first = _Reading(*stored["first"]) if stored.get("first") else None
        return cls(stored["total_wh"], runs, stored["run"], first)

    def catch_up(self, counted_wh: int, now_s: float) -> None:
        """The books are saved more often than this, and have got as far as `counted_wh`."""
        if run := self.runs.get(self.run):
            self.runs[self.run] = _Reading(run.wh + max(0, counted_wh - self.total_wh), now_s)
            self.total_wh = max(self.total_wh, counted_wh)

    def begin_run(self, key: int, stamp_s: float, *, is_latest: bool) -> None:
        self.runs[key] = _Reading(0, stamp_s)
        if is_latest:
            self.run = key
        for old in [each for each in self.runs if each != self.run][:-_MOST_RUNS]:
            del self.runs[old]

    def reach_back(self, wh: float, stamp_s: float, most_w: float) -> None:
        """For the reading at a start, which the very first reading may have overtaken."""
        if self.first is None or not wh:
            return
        step_wh, span_s = self.first.wh - int(wh), self.first.stamp_s - stamp_s
        if 0 <= span_s < OLDEST_S and 0 < step_wh <= most_w * max(_LEAST_SPAN_S, span_s) / 3600:
            self.first = _Reading(int(wh), stamp_s)
            self.total_wh += step_wh

    def read(self, key: int, wh: float, stamp_s: float, most_w: float) -> None:
        run = self.runs.get(key)
        if run is None:
            if key == self.run and wh:
                self.runs[key] = _Reading(int(wh), stamp_s)
                self.first = _Reading(int(wh), stamp_s)
            return
        if not wh:
            # That is what many chargers show when they have no reading.
            return
        step_wh = int(wh + 1e-6) - run.wh
        # A fall in a newer reading is the books' to judge. An older one is covered already.
        if step_wh < 0 and (step_wh >= -ROUNDING_WH or stamp_s <= run.stamp_s):
            return
        self.runs[key] = _Reading(run.wh + step_wh, stamp_s)
        most_wh = most_w * max(_LEAST_SPAN_S, stamp_s - run.stamp_s) / 3600
        if not run.wh and step_wh > most_wh:
            # The zero at the start was a blank, and the register has counted on.
            steps_wh = (step_wh - other.wh for each, other in self.runs.items() if each != key)
            step_wh = min((each for each in steps_wh if 0 <= each <= most_wh), default=0)
        self.total_wh += step_wh
