"""Opens and closes stays, and books their requests and their energy."""

from collections import deque
from collections.abc import Callable
from copy import copy
from typing import NamedTuple

from edge.model.plan import PAST_S, PastStay
from edge.model.records import Memory, StoredValue
from edge.model.reports import PlugIn, PointReport
from edge.model.stay import Source, Stay
from edge.site.model import Site
from edge.stays.habit import Habit
from edge.stays.phases import Sign
from edge.stays.space import Space
from firmware_protocol.registers import COUNTER_WRAP_WH

_MOST_PAST_STAYS = 50_000
# A counter step is believed up to this many times the point's power, for at least this long.
_POWER_ALLOWANCE = 1.5
_LEAST_ELAPSED_S = 60.0
_MARK = "booked/"


class _Mark(NamedTuple):
    """A point's counts, up to which everything is in the books."""

    boots: int
    plugs: int
    counter_wh: int


class Books:
    def __init__(
        self, site: Site, memory: Memory, record: Callable[[Stay | StoredValue], None]
    ) -> None:
        self._site, self._record = site, record
        self._last_id = memory.last_stay_id
        self.habits: dict[str, Habit] = {}
        self.past = deque(memory.past, maxlen=_MOST_PAST_STAYS)
        # Stays from before the computer booted had another clock, which this one's jumps spare.
        last_id = memory.last_inherited_id
        self._inherited = {s.id for s in memory.open_stays if last_id is None or s.id <= last_id}
        self._unsaved: dict[int, Stay] = {}
        self._booked_to = {
            key.removeprefix(_MARK): _Mark(*value)
            for key, value in memory.values.items()
            if key.startswith(_MARK)
        }

    def follow(self, space: Space, report: PointReport, now_s: float) -> bool:
        """Books what the point reports. Returns whether a stay began, ended or asked anew."""
        plug_in, stay = report.plug_in, space.stay
        if plug_in is None:
            return False
        changed = False
        if stay:
            if stay.boots != plug_in.boots:
                # A car that is there at the boot is the first plug-in, and is taken for ours.
                stay.boots, stay.plugs = plug_in.boots, min(plug_in.plugs, 1)
                stay.requests = 0
                if plug_in.counter_wh == 0:
                    # It has lost its counter.
                    stay.counter_wh = 0
                self.save(stay)
            unseen_car = stay.plugs != plug_in.plugs
            self._book(stay, plug_in.counter_wh if unseen_car else report.counter_wh, now_s)
            if unseen_car or not report.plugged:
                self.close(space, min(now_s, plug_in.arrival_s) if unseen_car else now_s)
                changed = True
        else:
            mark = self._booked_to.get(space.name)
            unseen_car = mark is not None and plug_in.plugs != (
                mark.plugs if mark.boots == plug_in.boots else 0
            )
        if unseen_car and not report.plugged:
            # It came and went between two reports.
            stay = self._open(space, plug_in, now_s)
            self._book(stay, report.counter_wh, now_s)
            self._take_request(space, stay, plug_in, now_s)
            self.close(space, now_s)
        if report.plugged:
            stay = space.stay
            if stay is None:
                stay, changed = self._open(space, plug_in, now_s), True
                self._book(stay, report.counter_wh, now_s)
                self._take_request(space, stay, plug_in, now_s)
                self._learn(space, stay)
                self.save(stay)
            elif self._take_request(space, stay, plug_in, now_s):
                self.save(stay)
                changed = True
        else:
            self._mark(space, _Mark(plug_in.boots, plug_in.plugs, report.counter_wh))
        return changed

    def close(self, space: Space, departure_s: float) -> None:
        if stay := space.stay:
            stay.departure_s = max(departure_s, stay.arrival_s)
            space.end(stay.departure_s)
            self._mark(space, _Mark(stay.boots, stay.plugs, stay.counter_wh))
            self.save(stay)

    def save(self, stay: Stay) -> None:
        self._unsaved.pop(stay.id, None)
        self._record(copy(stay))

    def save_later(self, stay: Stay) -> None:
        """For what a restart would work out again from the point, which spares the SD card."""
        self._unsaved[stay.id] = stay

    def checkpoint(self) -> None:
        for stay in list(self._unsaved.values()):
            self.save(stay)

    def redate(self, stay: Stay, jump_s: float) -> None:
        stay.since_s += jump_s
        stay.counted_s += jump_s
        if stay.id not in self._inherited:
            stay.arrival_s += jump_s
            if stay.source is Source.HABIT and (habit := self.habits.get(stay.space)):
                stay.due_s = habit.due_s(stay.arrival_s, self._site.zone)
            elif stay.source is not Source.ORDER:
                stay.due_s += jump_s
        self.save(stay)

    def _mark(self, space: Space, mark: _Mark) -> None:
        if mark != self._booked_to.get(space.name):
            self._booked_to[space.name] = mark
            self._record(StoredValue(_MARK + space.name, list(mark)))

    def _open(self, space: Space, plug_in: PlugIn, now_s: float) -> Stay:
        # Milliseconds, so that ids are not used again even if the database is lost.
        self._last_id = max(self._last_id + 1, int(now_s * 1000))
        arrival_s = min(plug_in.arrival_s, now_s)
        stay = Stay(
            id=self._last_id,
            space=space.name,
            arrival_s=arrival_s,
            due_s=arrival_s + self._site.default_stay_h * 3600,
            energy_kwh=self._site.default_energy_kwh,
            since_s=arrival_s,
            boots=plug_in.boots,
            plugs=plug_in.plugs,
            counter_wh=plug_in.counter_wh,
            counted_s=arrival_s,
        )
        mark = self._booked_to.get(space.name)
        if mark and (mark.boots == plug_in.boots or plug_in.counter_wh):
            # Unseen plug-ins can draw until the lease ends. That is this space's energy too.
            stay.counter_wh = mark.counter_wh
            self._book(stay, plug_in.counter_wh, arrival_s)
        if habit := self.habits.get(space.name):
            stay.energy_kwh, stay.source = habit.energy_kwh, Source.HABIT
            stay.due_s = habit.due_s(arrival_s, self._site.zone)
        space.begin(stay)
        return stay

    def _take_request(self, space: Space, stay: Stay, plug_in: PlugIn, now_s: float) -> bool:
        is_new, stay.requests = stay.requests != plug_in.requests, plug_in.requests
        if not is_new or not (plug_in.energy_kwh or plug_in.due_after_s):
            return False
        stay.source = Source.POINT
        stay.energy_kwh = plug_in.energy_kwh or stay.energy_kwh
        if plug_in.due_after_s:
            stay.due_s = plug_in.arrival_s + plug_in.due_after_s
        space.signal(Sign.WANTS_MORE, now_s)
        return True

    def _learn(self, space: Space, stay: Stay) -> None:
        requested_s = stay.energy_kwh / space.point.max_kw * 3600
        self.past.append(PastStay(space.point.lines[0], stay.arrival_s, stay.due_s, requested_s))
        while self.past[0].arrival_s < stay.arrival_s - PAST_S:
            self.past.popleft()

    def _book(self, stay: Stay, counter_wh: int, now_s: float) -> None:
        """Sums checked differences, so a counter that wraps or resets books nothing false."""
        step_wh = (counter_wh - stay.counter_wh) % COUNTER_WRAP_WH
        if not step_wh:
            return
        elapsed_s = max(now_s - stay.counted_s, _LEAST_ELAPSED_S * self._site.speed)
        if step_wh <= _POWER_ALLOWANCE * self._site.points[stay.space].max_kw * elapsed_s / 3.6:
            stay.delivered_wh += step_wh
        stay.counter_wh, stay.counted_s = counter_wh, now_s
        self.save_later(stay)
