"""Keeps the best order that is known, and asks for a search whenever somebody would be late."""

from collections import deque
from math import inf

from edge.model.plan import SearchWork
from edge.planning.fairness import question_of
from edge.planning.search import Queue, QueueSearch, Starts, TimeBox
from edge.site.model import LINES, PlannerSettings
from sched_core._population import Population
from sched_core.park.best_order import BestOrder

# For each car, how long an answer may wait for a first search.
_FIRST_SEARCH_S = 2e-4
_BETWEEN_SPELLS_S = 4 * 3600.0


class Sequencing:
    def __init__(self, settings: PlannerSettings, seed: int, *, realtime: bool) -> None:
        self._seed, self._box = seed, TimeBox(settings.search_s, settings.algorithm, realtime)
        self._populations = self._new_populations()
        self._starts_s: Starts = {}
        # The search's thread puts its latest answer here.
        self._found: deque[Starts] = deque(maxlen=1)
        # What the plan that is being made has taken from there.
        self._news_s: Starts = {}
        self._search: QueueSearch | None = None
        self._untaken: QueueSearch | None = None
        self._searched_for: object = None
        # In the busy spells that are over, and in this one.
        self._saved_s = self._saving_s = 0.0
        self._gained_s = -inf

    def take_news(self) -> bool:
        """Once for each plan, so that its order and its promises go by the same news."""
        self._news_s = self._found.pop() if self._found else {}
        return bool(self._news_s)

    def work(self) -> SearchWork:
        children = sum(population.children for population in self._populations)
        return SearchWork(children, self._saved_s + self._saving_s)

    def take_search(self) -> QueueSearch | None:
        search, self._untaken = self._untaken, None
        return search

    def rest(self) -> None:
        """Nobody would be late, or no order can help."""
        self._call_off()
        self._searched_for, self._starts_s = None, {}
        self._found.clear()

    def improve(self, queue: Queue) -> list[int]:
        if not (self._box.seconds and (best := queue.played()).is_open):
            self.rest()
            return queue.plain_order
        for starts_s in filter(None, [self._starts_s, self._news_s]):
            best.offer(queue.order_as_in(starts_s))
        if self._searched_for is None:
            self._search_briefly(queue, best)
        self._starts_s = {} if best.order is queue.plain_order else queue.starts_s(best)
        self._note_gain(best.gain, queue)
        if (question := question_of(queue.snapshot)) != self._searched_for:
            self._call_off()
            self._searched_for = question
            if best.is_open:
                search = QueueSearch(queue, best, self._populations, self._box, self._found.append)
                self._search = self._untaken = search
        return best.order

    def _note_gain(self, gain_s: float, queue: Queue) -> None:
        """Each plan finds much the same gain again, so a busy spell counts with its greatest."""
        now_s = queue.snapshot.now_s
        is_new_spell = now_s - self._gained_s > _BETWEEN_SPELLS_S
        if gain_s > (0.0 if is_new_spell else self._saving_s):
            # Cars that are held back are late together in a play, but will be let go before that.
            gain_s = min(gain_s, queue.played(holds_back=False).most_gain)
        if gain_s:
            if is_new_spell:
                self._saved_s, self._saving_s = self._saved_s + self._saving_s, 0.0
            self._saving_s, self._gained_s = max(self._saving_s, gain_s), now_s

    def _search_briefly(self, queue: Queue, best: BestOrder) -> None:
        """No order is known yet, and a start cannot be undone. The last search may still run."""
        seconds = min(self._box.seconds, _FIRST_SEARCH_S * len(queue.jobs))
        # By the clock, a busy processor would leave it no time at all.
        box = self._box._replace(seconds=seconds, is_real=False)
        QueueSearch(queue, best, self._new_populations(), box, lambda _: None).run()

    def _new_populations(self) -> list[Population]:
        return [Population(self._box.algorithm, self._seed + line) for line in LINES]

    def _call_off(self) -> None:
        if self._search:
            self._search.call_off()
        self._search = self._untaken = None
