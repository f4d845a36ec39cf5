"""What each line of the feeder may carry, now and later: never more than the site file says."""

from math import inf
from typing import NamedTuple, Protocol

from edge.model.clock import Now
from edge.model.plan import LimitStep
from edge.site.model import LINES, Site


class LimitSource(Protocol):
    def profile(self, line: int, now: Now) -> list[LimitStep]:
        """The line's limit from now on; the first step is at `now.site_s`."""


class LoweredLimit(NamedTuple):
    """An operator's lower limit for every line."""

    limit_a: float
    until_s: float


class Limits:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.lowered: LoweredLimit | None = None
        self.sources: list[LimitSource] = []

    def profiles(self, now: Now) -> dict[int, list[LimitStep]]:
        site = self._site
        own = [LimitStep(now.site_s, site.usable_a(site.line_limit_a))]
        if self.lowered and now.site_s < self.lowered.until_s:
            lowered_a = min(site.usable_a(self.lowered.limit_a), own[0].limit_a)
            own = [LimitStep(now.site_s, lowered_a), own[0]._replace(from_s=self.lowered.until_s)]
        if not self.sources:
            return dict.fromkeys(LINES, own)
        return {
            line: _lowest([own, *(source.profile(line, now) for source in self.sources)])
            for line in LINES
        }


def next_change_s(profiles: dict[int, list[LimitStep]]) -> float:
    return min((steps[1].from_s for steps in profiles.values() if len(steps) > 1), default=inf)


def _lowest(profiles: list[list[LimitStep]]) -> list[LimitStep]:
    changes = sorted(
        (step.from_s, index, step.limit_a) for index, steps in enumerate(profiles) for step in steps
    )
    current = [steps[0].limit_a for steps in profiles]
    by_time: dict[float, float] = {}
    for from_s, index, limit_a in changes:
        current[index] = limit_a
        by_time[from_s] = min(current)
    lowest: list[LimitStep] = []
    for from_s, limit_a in by_time.items():
        if not lowest or lowest[-1].limit_a != limit_a:
            lowest.append(LimitStep(from_s, limit_a))
    return lowest
