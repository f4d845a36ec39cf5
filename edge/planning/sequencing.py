"""Keeps the best order that is known, and asks for a search whenever somebody would be late."""

from collections import deque

from edge.model.plan import SearchWork
from edge.planning.fairness import question_of
from edge.planning.search import Queue, QueueSearch, Starts
from edge.site.model import LINES, PlannerSettings
from sched_core._population import Population


class Sequencing:
    def __init__(self, settings: PlannerSettings, seed: int, *, realtime: bool) -> None:
        self._settings, self._realtime = settings, realtime
        self._populations = [Population(settings.algorithm, seed + line) for line in LINES]
        self._starts_s: Starts = {}
        # The search's thread puts its latest answer here.
        self._found: deque[Starts] = deque(maxlen=1)
        self._search: QueueSearch | None = None
        self._untaken: QueueSearch | None = None
        self._searched_for: object = None
        self._saved_s = self._saving_s = 0.0

    @property
    def has_news(self) -> bool:
        return bool(self._found)

    def work(self) -> SearchWork:
        children = sum(population.children for population in self._populations)
        return SearchWork(children, self._saved_s + self._saving_s)

    def take_search(self) -> QueueSearch | None:
        search, self._untaken = self._untaken, None
        return search

    def rest(self) -> None:
        """Nobody would be late, or no order can help."""
        if self._search:
            self._search.call_off()
        self._search = self._untaken = self._searched_for = None
        self._found.clear()
        self._starts_s = {}
        self._saved_s, self._saving_s = self._saved_s + self._saving_s, 0.0

    def improve(self, queue: Queue) -> list[int]:
        if not self._settings.search_s:
            return queue.plain_order
        best = queue.played()
        if not best.is_open:
            self.rest()
            return queue.plain_order
        for starts_s in filter(None, [self._starts_s, self._found and self._found.pop()]):
            best.offer(queue.order_as_in(starts_s))
        order = best.order
        self._starts_s = queue.starts_s(best) if best.gain else {}
        # Each plan finds much the same gain again, so a busy spell counts with its greatest.
        self._saving_s = max(self._saving_s, best.gain)
        if best.is_open and (question := question_of(queue.snapshot)) != self._searched_for:
            if self._search:
                self._search.call_off()
            self._searched_for = question
            self._search = self._untaken = QueueSearch(
                queue,
                best,
                self._populations,
                self._found.append,
                self._settings,
                realtime=self._realtime,
            )
        return order
