"""Lets a replay's controller know each day's prices from 13:00 on the day before."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from edge.prices.spans import PriceSpan, between
from hil.simulation.simulator import Simulation

_PUBLISHED_AT = time(13)
_DAY = timedelta(days=1)


class DayAhead:
    def __init__(self, spans: Sequence[PriceSpan], simulation: Simulation) -> None:
        self._spans, self._simulation = spans, simulation
        now = datetime.fromtimestamp(simulation.timeline.site_s, simulation.site.zone)
        self._last_known_day = now.date() + _DAY * (now.time() >= _PUBLISHED_AT)
        self._await_next()

    def start(self) -> None:
        simulation = self._simulation
        known = between(self._spans, simulation.timeline.site_s, self._known_until_s())
        simulation.controller.prices.follow_file(known)
        simulation.controller.replan()

    def is_at_rest(self) -> bool:
        return True

    def _publish(self) -> None:
        self._last_known_day += _DAY
        self.start()
        self._await_next()

    def _await_next(self) -> None:
        if self._known_until_s() < self._spans[-1].end_s:
            at_s = self._time_s(self._last_known_day, _PUBLISHED_AT)
            self._simulation.timeline.at(at_s, self._publish)

    def _known_until_s(self) -> float:
        return self._time_s(self._last_known_day + _DAY, time())

    def _time_s(self, day: date, at: time) -> float:
        return datetime.combine(day, at, self._simulation.site.zone).timestamp()
