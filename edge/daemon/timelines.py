"""Writes each stay's timeline: what it was offered, what it drew, and why it waited."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Self

from edge.control.conditions import Condition, conditions
from edge.control.controller import Controller
from edge.model.records import LoadSample, Moment
from edge.model.stay import Stay
from edge.store.reader import reading
from edge.store.store import Store
from edge.store.writer import DISK_ERRORS

MOST_MOMENTS = 200
# Up to the first number, changes of current are noted too. From the second on, a state must last
# a while to be noted, and twice as long with every few more. So the long ones always find room.
_WITH_CURRENTS, _AT_ONCE, _DOUBLES_EVERY = 80, 120, 6
# Site time.
_LOOK_EVERY_S, _LEAST_LASTING_S = 5.0, 60.0
_OFFER_EVERY_S, _CURRENT_EVERY_S, _CURRENT_STEP_A = 60.0, 300.0, 2.0
# A restart or a poll that takes less than this explains nothing.
_UNSEEN_S = 120.0
# Real time, which counts on a sped-up rig.
_TICK_WITHIN_S = 3.0
_MINUTE_S = 60


@dataclass(slots=True)
class _Track:
    count: int = 0
    last: Moment | None = None
    # The beginning of a state that has yet to last long enough.
    candidate: Moment | None = None


class Timelines:
    def __init__(
        self, earlier: Mapping[int, Sequence[Moment]], stopped_s: float, now_s: float, speed: float
    ) -> None:
        """`earlier` has the open stays' timelines, and `stopped_s` is when the last run ended."""
        self._tracks = {
            stay_id: _Track(len(moments), moments[-1] if moments else None)
            for stay_id, moments in earlier.items()
        }
        self._stopped_s, self._started_s = stopped_s, now_s
        self._tick_s = _TICK_WITHIN_S * speed
        self._unseen = set(earlier)
        self._looked_s = -inf

    @classmethod
    def resume(cls, store: Store, now_s: float, speed: float) -> Self:
        earlier: dict[int, list[Moment]] = {stay.id: [] for stay in store.memory().open_stays}
        moments, loads = store.unwritten(Moment), store.unwritten(LoadSample)
        # Every minute in which the daemon runs leaves a sample of the load.
        minutes_s: list[float] = [load.time_s for load in loads if load.time_s <= now_s]
        with suppress(*DISK_ERRORS), reading(store.path) as reader:
            earlier = reader.timelines(earlier.keys())
            minutes_s.append(reader.last_load_s(now_s) or -inf)
        for moment in moments:
            earlier.get(moment.stay_id, []).append(moment)
        return cls(earlier, max(minutes_s, default=-inf) + _MINUTE_S, now_s, speed)

    def redate(self, jump_s: float) -> None:
        self._started_s += jump_s

    def note(self, controller: Controller, finished: Iterable[Stay], now_s: float) -> list[Moment]:
        """`finished` are the stays that have ended since the last call."""
        moments: list[Moment] = []
        for stay in finished:
            if (point := controller.site.points.get(stay.space)) and stay.departure_s:
                moments += self._unseen_time(stay, point.max_kw, stay.departure_s)
            self._tracks.pop(stay.id, None)
        if abs(now_s - self._looked_s) >= _LOOK_EVERY_S and controller.stays():
            self._looked_s = now_s
            for stay, condition in conditions(controller):
                moments += self._unseen_time(stay, condition.point_kw, now_s)
                moments += self._follow(stay, condition, now_s)
        return moments

    def _unseen_time(self, stay: Stay, point_kw: float, until_s: float) -> Iterator[Moment]:
        """For a stay that this run sees for the first time."""
        if stay.id in self._tracks and stay.id not in self._unseen:
            return
        track, from_s = self._tracks.setdefault(stay.id, _Track()), stay.arrival_s
        if stay.id in self._unseen:
            self._unseen.remove(stay.id)
            noted_s = stay.arrival_s + (track.last.after_s if track.last else 0)
            from_s, until_s = max(noted_s, self._stopped_s), min(until_s, self._started_s)
        state = "down" if from_s < self._started_s else "offline"
        if until_s - from_s >= _UNSEEN_S + self._tick_s:
            had_wh = stay.delivered_wh if track.last else 0
            after_s = round(from_s - stay.arrival_s)
            moment = Moment(stay.id, after_s, state, "", 0, 0, point_kw, point_kw, had_wh)
            yield from _added(track, moment)

    def _follow(self, stay: Stay, condition: Condition, now_s: float) -> Iterator[Moment]:
        track = self._tracks[stay.id]
        last = track.last
        after_s = max(round(now_s - stay.arrival_s), last.after_s if last else 0)
        moment = Moment(stay.id, after_s, *condition, stay.delivered_wh)
        if last and _is_same_state(last, moment):
            track.candidate = None
            if track.count < _WITH_CURRENTS and _has_other_current(last, moment):
                yield from _added(track, moment)
            return
        if not (track.candidate and _is_same_state(track.candidate, moment)):
            track.candidate = moment
        doublings = (track.count - _AT_ONCE) / _DOUBLES_EVERY
        if doublings < 0 or after_s - track.candidate.after_s >= _LEAST_LASTING_S * 2**doublings:
            yield from _added(track, track.candidate)


def _added(track: _Track, moment: Moment) -> Iterator[Moment]:
    if track.count < MOST_MOMENTS:
        track.count, track.last, track.candidate = track.count + 1, moment, None
        yield moment


def _is_same_state(one: Moment, other: Moment) -> bool:
    return one.state == other.state and one.reason == other.reason


def _has_other_current(last: Moment, moment: Moment) -> bool:
    """A car that takes nothing is offered power on and off all night, which is no news."""
    if moment.state != "charging":
        return False
    if moment.current_a and not last.current_a:
        return True
    since_s = moment.after_s - last.after_s
    if moment.offer_a != last.offer_a or moment.car_kw != last.car_kw:
        return since_s >= _OFFER_EVERY_S
    return since_s >= _CURRENT_EVERY_S and abs(moment.current_a - last.current_a) >= _CURRENT_STEP_A
