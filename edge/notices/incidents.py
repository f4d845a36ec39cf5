"""Decides what one channel is told, and when. It does no I/O and reads no clock.

Nothing is queued. A notice is the difference between the alarms and what the channel has been told,
so a storm or a long outage ends in one message.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from edge.model.alarms import OVER_AFTER_S, AlarmKey
from edge.model.json_type import Json
from edge.site.notices import SEVERITIES

# All times are monotonic. An alarm must have been on for this long in all, if only in bits.
LASTS_S = 30.0
# After a notice the next waits this long, and after a few in a row for the longer time.
_GATHER_S, _PACE_S, _IN_A_ROW = 60.0, 900.0, 6
_FIRST_RETRY_S, _LONGEST_RETRY_S = 30.0, 900.0
# Of those that came and went while nothing could be sent, the newest are kept.
_MOST_MISSED = 100
_TOLD_KEYS = ("kind", "subject", "severity", "problem", "raised")


@dataclass(eq=False)
class _Incident:
    """An alarm, with every return of it that comes before it counts as over."""

    alarm: Json
    seen_s: float
    on_for_s: float = 0.0
    is_on: bool = True
    # The most spaces that it was told of with. To spread beyond that is news again.
    told_spaces: float = -inf

    @property
    def is_told(self) -> bool:
        return self.told_spaces >= 0


class Notice(NamedTuple):
    """Alarms as in the view, the worst first. One that was never told of may be in both lists."""

    raised: Sequence[Json] = ()
    cleared: Sequence[Json] = ()
    # How many are on, whether or not they are news.
    active: int = 0
    is_test: bool = False


class Incidents:
    def __init__(self, told: Iterable[Json], now_s: float) -> None:
        """`told` is what the last run left, whose alarms get time to be raised again."""
        self._incidents = {
            _key(alarm): _Incident({"spaces": []} | alarm, now_s, is_on=False, told_spaces=inf)
            for alarm in told
        }
        self._order: dict[AlarmKey, int] = {}
        self._not_before_s = self._rested_s = -inf
        self._retry_s = _FIRST_RETRY_S

    @property
    def told(self) -> list[Json]:
        alarms = (each.alarm for each in self._incidents.values() if each.is_told)
        return [{key: alarm[key] for key in _TOLD_KEYS} for alarm in alarms]

    def follow(self, alarms: Sequence[Json], now_s: float) -> None:
        self._order = {_key(alarm): place for place, alarm in enumerate(alarms)}
        for alarm in alarms:
            incident = self._incidents.setdefault(_key(alarm), _Incident(alarm, now_s))
            incident.on_for_s += (now_s - incident.seen_s) * incident.is_on
            incident.alarm, incident.seen_s = alarm, now_s
        missed = []
        for key, incident in list(self._incidents.items()):
            incident.is_on = key in self._order
            if _is_over(incident, now_s) and not incident.is_told:
                if _is_news(incident):
                    missed.append(key)
                else:
                    del self._incidents[key]
        for key in missed[:-_MOST_MISSED]:
            del self._incidents[key]

    def due(self, now_s: float) -> Notice | None:
        if now_s < self._not_before_s:
            return None
        incidents = sorted(self._incidents.values(), key=self._rank)
        if any(map(_is_news, incidents)):
            # Those of one storm go together, though some began a moment later.
            raised = [each for each in incidents if _is_news(each, share=0.5)]
        else:
            raised = []
        over = [e for e in incidents if _is_over(e, now_s) and (e.is_told or _is_news(e))]
        if not (raised or over):
            return None
        return Notice([e.alarm for e in raised], [e.alarm for e in over], len(self._order))

    def note_sent(self, notice: Notice, now_s: float) -> None:
        for alarm in notice.raised:
            self._incidents[_key(alarm)].told_spaces = len(alarm["spaces"])
        for alarm in notice.cleared:
            del self._incidents[_key(alarm)]
        self._rested_s = max(self._rested_s, now_s) + _PACE_S
        self._not_before_s = max(now_s + _GATHER_S, self._rested_s - (_IN_A_ROW - 1) * _PACE_S)
        self._retry_s = _FIRST_RETRY_S

    def note_failure(self, now_s: float) -> None:
        self._not_before_s = now_s + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _rank(self, incident: _Incident) -> tuple[int, float]:
        alarm = incident.alarm
        return SEVERITIES.index(alarm["severity"]), self._order.get(_key(alarm), inf)


def _key(alarm: Json) -> AlarmKey:
    return alarm["kind"], alarm["subject"]


def _is_over(incident: _Incident, now_s: float) -> bool:
    return not incident.is_on and now_s - incident.seen_s >= OVER_AFTER_S


def _is_news(incident: _Incident, share: float = 1.0) -> bool:
    alarm = incident.alarm
    is_known = len(alarm["spaces"]) <= incident.told_spaces or alarm["acknowledged"]
    return not is_known and incident.on_for_s >= share * LASTS_S
