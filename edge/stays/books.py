"""Opens and closes stays, and books their requests and their energy."""

from collections import deque
from collections.abc import Callable, Iterable
from copy import copy
from math import inf
from typing import NamedTuple

from edge.model.plan import PAST_S, PastStay
from edge.model.records import Memory, StoredValue
from edge.model.reports import PlugIn, PointReport
from edge.model.stay import Phase, Source, Stay
from edge.model.stored_keys import BOOKED
from edge.site.model import Site
from edge.stays.counter import Counter, Step
from edge.stays.energy import Counters, Sight, save_every_s
from edge.stays.habit import Habit
from edge.stays.history import History
from edge.stays.next_request import NextRequests
from edge.stays.phases import Sign
from edge.stays.space import Space
from edge.stays.unsaved import Unsaved

_MOST_PAST_STAYS = 50_000
# A counter may creep by this much with no car.
_CREEP_WH = 2
# Site time. What it counts with no car is gathered for this long.
_STRAY_WAITS_S = 120.0


class _Mark(NamedTuple):
    """A point's counts, up to which everything is in the books."""

    boots: int
    plugs: int
    counter_wh: int


class _Stray(NamedTuple):
    """Energy that was counted at an empty point. It gets a stay of its own."""

    space: Space
    plug_in: PlugIn
    counter: Counter
    step: Step
    since_s: float


class Books:
    def __init__(
        self, site: Site, memory: Memory, record: Callable[[Stay | StoredValue], None]
    ) -> None:
        self._site, self._record = site, record
        self._last_id = memory.last_stay_id
        self.habits: dict[str, Habit] = {}
        self.next_requests = NextRequests(memory.values, record)
        self.past = deque(memory.past, maxlen=_MOST_PAST_STAYS)
        self.history = History(memory, record)
        # By space, the energy that has been set aside since this was last cleared.
        self.doubted_wh: dict[str, int] = {}
        # Stays from before the computer booted had another clock, which this one's jumps spare.
        last_id = memory.last_inherited_id
        self._inherited = {s.id for s in memory.open_stays if last_id is None or s.id <= last_id}
        self._unsaved = Unsaved()
        self._strays: dict[str, _Stray] = {}
        self._is_restored = memory.is_restored
        self._counters = Counters(site, is_restored=memory.is_restored)
        self._booked_to = {
            key.removeprefix(BOOKED): _Mark(*value)
            for key, value in memory.values.items()
            if key.startswith(BOOKED)
        }

    def follow(self, space: Space, report: PointReport, sight: Sight, now_s: float) -> bool:
        """Books what the point reports. Returns whether a stay began, ended or asked anew."""
        counter, plug_in = self._counters.watch(space, report, sight, now_s), report.plug_in
        if plug_in is None or not report.online:
            return False
        counts = space.stay or self._booked_to.get(space.name)
        if counter is None:
            stored_wh = counts.counter_wh if counts else None
            counter = self._counters.begin(space, report, sight, now_s, stored_wh)
        has_booted = counts is not None and counts.boots != plug_in.boots
        if has_booted and plug_in.counter_wh == 0:
            counter.restart()
        may_be_wiped = counts is not None and has_booted and _may_hide_a_wipe(counts.boots, plug_in)
        if stay := space.stay:
            if has_booted:
                # A car that is there at the boot is the first plug-in, and is taken for ours.
                stay.boots, stay.plugs, stay.requests = plug_in.boots, min(plug_in.plugs, 1), 0
                stay.counter_wh = counter.shown_wh
                self.save(stay)
            is_new = stay.plugs != plug_in.plugs
        else:
            is_new = counts is None or plug_in.plugs != counts.plugs * (not has_booted)
        if stay and not is_new:
            step = counter.read(report.counter_wh, may_have_restarted=may_be_wiped)
            return self._follow_stay(space, stay, report, plug_in, counter, step, now_s)
        step = Step(0, 0)
        if is_new and plug_in.counter_wh is not None and (counts or report.plugged):
            # Unseen plug-ins can draw until the lease ends. That is this space's energy too.
            step = counter.read(plug_in.counter_wh, may_have_restarted=may_be_wiped)
        if stay:
            self._book(space, stay, counter, step, now_s)
            self._finish(space, stay, counter, min(now_s, plug_in.arrival_s, plug_in.left_s))
            step = Step(0, 0)
        more = counter.read(report.counter_wh, may_have_restarted=may_be_wiped)
        step = Step(step.billed_wh + more.billed_wh, step.doubtful_wh + more.doubtful_wh)
        if not (report.plugged or (is_new and counts is not None)):
            self._follow_empty(space, plug_in, counter, step, now_s)
            return False
        self._book_stray(space.name)
        # Otherwise the point's last plug-in is in the books already.
        is_dated = is_new or (report.plugged and plug_in.counter_wh is None)
        stay = self._open(space, plug_in, plug_in.arrival_s if is_dated else now_s, now_s)
        self._book(space, stay, counter, step, now_s)
        if report.plugged:
            self.next_requests.use_for(stay, now_s)
        self._take_request(space, stay, plug_in, now_s)
        if report.plugged:
            self._learn(space, stay)
            self.save(stay)
        else:
            self._finish(space, stay, counter, min(now_s, plug_in.left_s))
        return True

    def _follow_empty(
        self, space: Space, plug_in: PlugIn, counter: Counter, step: Step, now_s: float
    ) -> None:
        """A counter may lag behind its car, and a car may come and go unseen."""
        stray = self._strays.get(space.name)
        # Where no plug-ins are counted, only its energy shows such a car.
        may_have_come = counter.is_just_found and plug_in.counter_wh is None
        self._note_doubt(space, counter, step.doubtful_wh)
        if not may_have_come:
            step = Step(step.billed_wh, 0)
        if stray or any(step):
            before, since_s = (stray.step, stray.since_s) if stray else (Step(0, 0), now_s)
            step = Step(before.billed_wh + step.billed_wh, before.doubtful_wh + step.doubtful_wh)
            self._strays[space.name] = _Stray(space, plug_in, counter, step, since_s)
        # It stays short of that energy, so that a restart would find it again.
        self._mark(space.name, _Mark(plug_in.boots, plug_in.plugs, counter.shown_wh - sum(step)))

    def _book_stray(self, name: str) -> None:
        if name in self._strays:
            space, plug_in, counter, step, since_s = self._strays.pop(name)
            if step.billed_wh > _CREEP_WH or step.doubtful_wh > 0:
                stay = self._open(space, plug_in, since_s, since_s)
                stay.delivered_wh, stay.doubtful_wh = step.billed_wh, max(0, step.doubtful_wh)
                stay.counter_wh = counter.shown_wh
                self.close(space, stay, since_s)
            else:
                self._mark(name, _Mark(plug_in.boots, plug_in.plugs, counter.shown_wh))

    def _follow_stay(
        self,
        space: Space,
        stay: Stay,
        report: PointReport,
        plug_in: PlugIn,
        counter: Counter,
        step: Step,
        now_s: float,
    ) -> bool:
        if plug_in.may_be_another:
            space.doubt_the_car(now_s)
        if is_another := report.plugged and space.is_another_car(report):
            stay = self.begin_anew(space, stay, now_s)
        if counter.shown_wh != stay.counter_wh:
            self._book(space, stay, counter, step, now_s)
        if not report.plugged:
            self._finish(space, stay, counter, min(now_s, plug_in.left_s))
            return True
        if has_asked := self._take_request(space, stay, plug_in, now_s):
            self.save(stay)
        return has_asked or is_another

    def begin_anew(self, space: Space, stay: Stay, now_s: float) -> Stay:
        """For a car that has taken the place of this stay's, at a time that is not known."""
        self.close(space, stay, now_s)
        new = self._open(space, PlugIn(stay.boots, stay.plugs, now_s, None), now_s, now_s)
        new.counter_wh = stay.counter_wh
        self.next_requests.use_for(new, now_s)
        space.is_out_of_turn = True
        self.save(new)
        return new

    def close(self, space: Space | None, stay: Stay, departure_s: float) -> None:
        """`space` is None if it has been taken out of the site file."""
        stay.departure_s, stay.phase = max(departure_s, stay.arrival_s), Phase.GONE
        if space:
            space.end()
        self._mark(stay.space, _Mark(stay.boots, stay.plugs, stay.counter_wh))
        self.history.add(stay)
        self.save(stay)

    def forget_resident(self, space: Space) -> None:
        """Nothing more is learned from the stays so far, nor from one that is open."""
        self.history.forget(space.name, self._last_id)

    def save(self, stay: Stay) -> None:
        self._unsaved.remove(stay)
        self._record(copy(stay))

    def save_later(self, space: Space, stay: Stay, changed_s: float) -> None:
        """For what a restart would work out again from the point, which spares the SD card."""
        self._unsaved.add(stay, changed_s, save_every_s(space.traits))

    def checkpoint(self, now_s: float = inf) -> None:
        """Saves the stays that are due by then."""
        for name in tuple(self._strays):
            if abs(now_s - self._strays[name].since_s) >= _STRAY_WAITS_S:
                self._book_stray(name)
        for stay in self._unsaved.due(now_s):
            self.save(stay)

    def redate(self, stays: Iterable[Stay], jump_s: float) -> None:
        self._counters.redate(jump_s)
        for stay in stays:
            stay.since_s += jump_s
            stay.counted_s += jump_s
            stay.woke_s = stay.woke_s and stay.woke_s + jump_s
            if stay.id not in self._inherited:
                stay.arrival_s += jump_s
                if stay.source is Source.HABIT and (habit := self.habits.get(stay.space)):
                    stay.due_s = habit.due_s(stay.arrival_s, self._site.zone)
                elif stay.source is not Source.ORDER:
                    stay.due_s += jump_s
            self.save(stay)

    def _finish(self, space: Space, stay: Stay, counter: Counter, departure_s: float) -> None:
        self._book(space, stay, counter, Step(0, counter.take_uncounted_wh()), departure_s)
        self.close(space, stay, departure_s)

    def _mark(self, space: str, mark: _Mark) -> None:
        if mark != self._booked_to.get(space):
            self._booked_to[space] = mark
            self._record(StoredValue(BOOKED + space, list(mark)))

    def _open(self, space: Space, plug_in: PlugIn, arrival_s: float, now_s: float) -> Stay:
        # Milliseconds, so that ids are not used again even if the database is lost.
        self._last_id = max(self._last_id + 1, int(now_s * 1000))
        arrival_s = min(arrival_s, now_s)
        stay = Stay(
            id=self._last_id,
            space=space.name,
            arrival_s=arrival_s,
            due_s=arrival_s + self._site.default_stay_h * 3600,
            energy_kwh=self._site.default_energy_kwh,
            since_s=arrival_s,
            boots=plug_in.boots,
            plugs=plug_in.plugs,
            counted_s=now_s,
        )
        if habit := self.habits.get(space.name):
            stay.energy_kwh, stay.source = habit.energy_kwh, Source.HABIT
            stay.due_s = habit.due_s(arrival_s, self._site.zone)
        space.begin(stay)
        return stay

    def _take_request(self, space: Space, stay: Stay, plug_in: PlugIn, now_s: float) -> bool:
        is_new, stay.requests = stay.requests != plug_in.requests, plug_in.requests
        if not is_new or not (plug_in.energy_kwh or plug_in.due_after_s):
            return False
        stay.note_request(Source.POINT, has_due=bool(plug_in.due_after_s))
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

    def _book(self, space: Space, stay: Stay, counter: Counter, step: Step, now_s: float) -> None:
        began_s = max(stay.counted_s, stay.since_s) if space.is_on else stay.counted_s
        self.save_later(space, stay, began_s)
        stay.counter_wh, stay.counted_s = counter.shown_wh, now_s
        stay.delivered_wh += step.billed_wh
        if step.doubtful_wh:
            stay.doubtful_wh = max(0, stay.doubtful_wh + step.doubtful_wh)
            self._note_doubt(space, counter, step.doubtful_wh)

    def _note_doubt(self, space: Space, counter: Counter, doubtful_wh: int) -> None:
        # A restored backup has an alarm of its own, and says nothing against any counter.
        if doubtful_wh and not (self._is_restored and counter.is_just_found):
            self.doubted_wh[space.name] = self.doubted_wh.get(space.name, 0) + doubtful_wh


def _may_hide_a_wipe(last_boots: int, plug_in: PlugIn) -> bool:
    """A counter that was lost shows as zero only until the second plug-in or the next boot."""
    return plug_in.counter_wh is None or plug_in.plugs > 1 or plug_in.boots != last_boots + 1
