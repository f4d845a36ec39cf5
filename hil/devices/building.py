"""The rest of the building, which draws on each line beside the cars."""

from collections.abc import Sequence
from functools import partial

from edge.model.balance import NOTHING
from hil.model.demand import Demand
from hil.model.timeline import Timeline


class Building:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self.has_news = False
        self.currents_a: tuple[float, ...] = NOTHING
        self._drawn_ah, self._since_s = 0.0, timeline.site_s

    @property
    def drawn_ah(self) -> float:
        drawing_a = sum(max(0.0, current_a) for current_a in self.currents_a)
        return self._drawn_ah + drawing_a * (self._timeline.site_s - self._since_s) / 3600

    def draw(self, currents_a: tuple[float, ...]) -> None:
        self._drawn_ah, self._since_s = self.drawn_ah, self._timeline.site_s
        self.currents_a, self.has_news = currents_a, True

    def follow(self, demands: Sequence[Demand], index: int = 0) -> None:
        """`demands` are in order of time. Before the first, the building draws nothing."""
        while index < len(demands) and demands[index].time_s <= self._timeline.site_s:
            self.draw(demands[index].currents_a)
            index += 1
        if index < len(demands):
            self._timeline.at(demands[index].time_s, partial(self.follow, demands, index))
