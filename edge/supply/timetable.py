"""The site file's weekly timetable, as a limit over time."""

from math import inf

from edge.model.clock import Now
from edge.model.plan import LimitStep
from edge.site.model import Site
from edge.site.weekly import occurrences_s
from edge.typed.weekdays import WEEKDAYS

_DAY_S = 86400


class Timetable:
    def __init__(self, site: Site) -> None:
        self._site = site
        # The steps to come are the same all through this span.
        self._from_s, self._until_s = inf, -inf
        self._steps: list[LimitStep] = []

    def profile(self, line: int, now: Now) -> list[LimitStep]:
        if not self._from_s <= now.site_s < self._until_s:
            self._steps = self._week_from(now.site_s)
            self._from_s = now.site_s
            self._until_s = min([now.site_s + _DAY_S, *(step.from_s for step in self._steps[1:2])])
        return [LimitStep(now.site_s, self._steps[0].limit_a), *self._steps[1:]]

    def _week_from(self, now_s: float) -> list[LimitStep]:
        site = self._site
        horizon_s = now_s + (len(WEEKDAYS) + 1) * _DAY_S
        spans = [
            (start_s, end_s, period.line_limit_a)
            for period in site.timetable
            for start_s, end_s in occurrences_s(period, site.zone, now_s, horizon_s)
        ]
        edges_s = {edge_s for span in spans for edge_s in span[:2] if now_s < edge_s < horizon_s}
        steps: list[LimitStep] = []
        for at_s in [now_s, *sorted(edges_s)]:
            limits = (a for start_s, end_s, a in spans if start_s <= at_s < end_s)
            limit_a = site.usable_a(min([site.line_limit_a, *limits]))
            if not steps or limit_a != steps[-1].limit_a:
                steps.append(LimitStep(at_s, limit_a))
        return steps
