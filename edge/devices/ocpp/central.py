"""Joins a site's chargers to the controller. It does no I/O, and reads no clock but its host's."""

from collections.abc import Collection, Mapping, Sequence
from math import inf
from typing import Any, Protocol

from edge.devices.ocpp import troubles
from edge.devices.ocpp.backlog import Backlog
from edge.devices.ocpp.calls import Line
from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.driver import ChargerDriver
from edge.devices.ocpp.frames import call_frame
from edge.devices.ocpp.journal import KEY, Disk
from edge.devices.ocpp.removed import REMOVED, Removed
from edge.devices.ocpp.strangers import Known, Stranger, Strangers
from edge.devices.ocpp.twins import TWINS, DisplacedLines
from edge.errors import InputError
from edge.model.alarms import AlarmKind
from edge.model.clock import Clock, Now
from edge.model.json_type import Json
from edge.model.records import Memory
from edge.model.reports import Observation, Unbooked, Wish
from edge.model.stored_keys import values_under
from edge.site.model import Site
from edge.typed.names import Names

_MOST_TWINS = 4


class Control(Protocol):
    def observe_all(self, observations: Sequence[Observation]) -> None:
        """The guard decides once, after the last."""

    def wish(self, device: str) -> Wish | None: ...

    def hurried(self) -> Sequence[str]: ...

    def set_alarm(
        self, kind: AlarmKind, subject: str = "", *, on: bool, detail: str = ""
    ) -> None: ...


class CentralSystem:
    """Tell it of connections and frames, and give it a `turn` whenever `due_s` has come."""

    def __init__(
        self,
        site: Site,
        memory: Memory,
        served: ServedClock,
        control: Control,
        disk: Disk,
        clock: Clock,
    ) -> None:
        self._served, self._control, self._disk, self._clock = served, control, disk, clock
        stays, now = {stay.space: stay for stay in memory.open_stays}, clock.now()
        self.drivers = {
            each.id: ChargerDriver(
                each, site, memory.values.get(KEY + each.id), stays, served, disk, now
            )
            for each in site.chargers
        }
        self._removed = Removed(site, memory.values, disk, now.mono_s)
        known = _known_chargers(site, memory.values)
        for name, leftover in self._removed.by_id.items():
            known[name] = known.get(name, Known())._replace(connectors=leftover.connectors)
        # Those that were once listed do not count among the unknown, of which few are let in.
        self.former_count = len(known) - len(self.drivers)
        self._backlog = Backlog(memory.values, known, disk)
        self.strangers = Strangers(served, known, self._backlog, disk)
        self._displaced = DisplacedLines()
        # The ids under which several chargers are connected, and the connection of each driver.
        self._twins: set[str] = set()
        self._lines: dict[str, Line] = {}
        # Those with news, and the monotonic time at which each other one needs a turn.
        self._touched = dict.fromkeys(self.drivers)
        self._due_s: dict[str, float] = {}
        self._strangers_due_s = -inf
        self._busy: set[str] = set()
        self._alarms: dict[str, dict[AlarmKind, str]] = {}
        self._strangers_alarms: dict[tuple[AlarmKind, str], str] = {}
        self._may_flow_unbooked = False
        self._tell_of_unbooked(may_flow=bool(self._removed.by_id))
        for name in self.drivers:
            self._hand_over_backlog(name, now)

    def connect(self, charger_id: str, line: Line) -> None:
        now = self._clock.now()
        if driver := self._driver_in_control(charger_id):
            if old := self._lines.get(charger_id):
                driver.disconnect(old, "it has dialled again", now)
                self._displaced.call(charger_id, old, now.mono_s)
            self._lines[charger_id] = line
            driver.connect(line, now)
        else:
            most_lines = _MOST_TWINS if charger_id in self._twins else 1
            self.strangers.connect(charger_id, line, now.mono_s, most_lines=most_lines)

    def receive(self, charger_id: str, line: Line, text: str) -> None:
        now = self._clock.now()
        if line is self._lines.get(charger_id):
            self._touched[charger_id] = None
            self.drivers[charger_id].receive(line, text, now)
        elif self._displaced.is_answer(charger_id, line, text, now.mono_s):
            self._twins.add(charger_id)
            self.connect(charger_id, line)
            if other := self._lines.get(charger_id):
                self.disconnect(charger_id, other, "more than one charger has its id")
                self.connect(charger_id, other)
        else:
            self.strangers.receive(charger_id, line, text, now.mono_s)

    def disconnect(self, charger_id: str, line: Line, reason: str) -> None:
        now = self._clock.now()
        if line is self._lines.get(charger_id):
            del self._lines[charger_id]
            self._touched[charger_id] = None
            self.drivers[charger_id].disconnect(line, reason, now)
        else:
            self._displaced.disconnect(charger_id, line)
            self.strangers.disconnect(charger_id, line, now.mono_s)

    def note_refusal(self, charger_id: str, reason: str) -> None:
        """It has dialled, and has not been let in."""
        if driver := self._driver_in_control(charger_id):
            driver.note_refusal(reason)
        elif stranger := self.strangers.note(charger_id, self._clock.now().mono_s):
            stranger.refusal = reason

    @property
    def removed_ids(self) -> list[str]:
        """Of those that may still give current at a space that has left the site file."""
        return list(self._removed.by_id)

    def describe_unknown(self) -> list[Json]:
        strangers = list(self.strangers.by_id.values())
        return [each.describe() for each in strangers if each.id not in self.drivers]

    def declare_switched_off(self, charger_id: str) -> str:
        """Raises InputError."""
        stranger = self.strangers.by_id.get(charger_id)
        if charger_id in self._lines or (stranger and stranger.links):
            raise InputError(f"charger {charger_id} is connected, so it is not switched off")
        if charger_id in self._removed.by_id:
            self._removed.release(charger_id)
        if driver := self.drivers.get(charger_id):
            driver.declare_switched_off()
            self._touched[charger_id] = None
        self._strangers_due_s = -inf
        self.turn()
        return f"nothing is booked for charger {charger_id} until it dials in again"

    def follow_date(self, date_s: float) -> None:
        served, drivers, now_s = self._served, self.drivers.values(), self._clock.now().mono_s
        has_jumped, back_s = served.follow(date_s, now_s), 0.0
        if served.is_far_ahead and all(driver.is_vacant(now_s) for driver in drivers):
            back_s = served.step_back()
        if has_jumped or back_s:
            for driver in drivers:
                driver.note_clock_jump(back_s, now_s)
            self._touched = dict.fromkeys(self.drivers)
        self._show_alarms("", troubles.of_the_clock(served))

    @property
    def due_s(self) -> float:
        """Monotonic."""
        if self._touched or any(name in self.drivers for name in self._control.hurried()):
            return -inf
        return min(self._others_due_s, min(self._due_s.values(), default=inf))

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing is due but renewals and the usual samples."""
        return not (self._touched or self._busy) and self._others_due_s == inf

    def turn(self) -> None:
        control, drivers, now = self._control, self.drivers, self._clock.now()
        if now.mono_s >= self._others_due_s:
            self._review_strangers(now)
        awaited = self._hurried()
        due = dict.fromkeys(name for name, due_s in self._due_s.items() if due_s <= now.mono_s)
        names, self._touched = awaited | self._touched | due, {}
        reports = [
            report
            for name in names
            for report in drivers[name].take_reports(now, is_awaited=name in awaited)
        ]
        if reports:
            control.observe_all(reports)
        for name in self._hurried() | names:
            driver, now = drivers[name], self._clock.now()
            self._due_s[name] = driver.act(control.wish(name), now)
            (self._busy.discard if driver.is_at_rest else self._busy.add)(name)
            self._show_alarms(name, driver.alarms(now.mono_s))
        self._backlog.forget_taken()
        if records := self._served.records(now.mono_s):
            self._disk.put(records)

    def prepare_to_stop(self) -> None:
        self.turn()
        self._disk.put(self._served.records(self._clock.now().mono_s, is_last=True))

    def _hurried(self) -> dict[str, None]:
        return dict.fromkeys(name for name in self._control.hurried() if name in self.drivers)

    def _driver_in_control(self, charger_id: str) -> ChargerDriver | None:
        """It is given a turn."""
        if charger_id in self._twins or charger_id in self._removed.by_id:
            return None
        if driver := self.drivers.get(charger_id):
            self._touched[charger_id] = None
        return driver

    def _hand_over_backlog(self, name: str, now: Now) -> None:
        """As if its charger had dialled in just to say that, and had heard the answers before."""
        if calls := self._backlog.take(name):
            driver, line = self.drivers[name], _NoLine()
            driver.connect(line, now)
            for action, payload in calls:
                driver.receive(line, call_frame("kept", action, payload), now)
            driver.disconnect(line, "it has not dialled in", now)
            self._touched[name] = None

    def _show_alarms(self, name: str, details: dict[AlarmKind, str]) -> None:
        before, self._alarms[name] = self._alarms.get(name, {}), details
        for kind in before | details:
            if before.get(kind) != details.get(kind):
                self._control.set_alarm(
                    kind, name, on=kind in details, detail=details.get(kind, "")
                )

    @property
    def _others_due_s(self) -> float:
        """For all that no driver sees to."""
        return min(self._strangers_due_s, self.strangers.due_s, self._displaced.due_s)

    def _review_strangers(self, now: Now) -> None:
        now_s, strangers, removed = now.mono_s, self.strangers, self._removed
        self._displaced.review(now_s)
        strangers.act(now_s)
        off = {name for name, each in strangers.by_id.items() if each.is_off(now_s)}
        for name, leftover in list(removed.by_id.items()):
            if name in off or now_s >= leftover.end_s:
                removed.release(name)
        for name, stranger in list(strangers.by_id.items()):
            is_alone = len(stranger.links) < 2 and not stranger.is_owed_an_answer
            if name in self.drivers and name not in removed.by_id and is_alone:
                del strangers.by_id[name]
                self._twins.discard(name)
                self._hand_over_backlog(name, now)
                for line in stranger.links:
                    self.connect(name, line)
        self._tell_of_unbooked(may_flow=bool(removed.by_id or self._twins - off))
        self._show_strangers(off)
        ends_s = [each.end_s for each in removed.by_id.values()]
        self._strangers_due_s = min([inf, *ends_s, strangers.forgets_s])

    def _tell_of_unbooked(self, *, may_flow: bool) -> None:
        if may_flow != self._may_flow_unbooked:
            self._may_flow_unbooked = may_flow
            self._control.observe_all([Unbooked(may_flow)])

    def _show_strangers(self, off: Collection[str]) -> None:
        strangers, listed = self.strangers.by_id, Names(self.drivers)
        details = {}
        for name, each in strangers.items():
            if name not in self.drivers:
                near = listed.find(name)
                hint = f"; the site file has {near}, but an id must match exactly" if near else ""
                details[troubles.UNKNOWN, name] = each.detail + hint
        for name in self._twins:
            waiting = "no car starts or gets more current until they have been switched off"
            details[TWINS, name] = "they have been switched off" if name in off else waiting
        for name in self._removed.by_id:
            stranger = strangers.get(name) or Stranger(name)
            absence = stranger.refusal or "it is not connected"
            presence = "it is connected, but has not yet shown that it is off"
            details[REMOVED, name] = presence if stranger.links else absence
        before, self._strangers_alarms = self._strangers_alarms, details
        for key in before | details:
            if before.get(key) != details.get(key):
                self._control.set_alarm(*key, on=key in details, detail=details.get(key, ""))


class _NoLine:
    def send(self, text: str) -> None: ...

    def close(self) -> None: ...


def _known_chargers(site: Site, stored: Mapping[str, Any]) -> dict[str, Known]:
    earlier = {
        name: Known(len(state["connectors"]), state["setup"]["cleared_for"] or Known().profile)
        for name, state in values_under(KEY, stored).items()
    }
    return earlier | {each.id: Known(len(each.spaces), each.profile) for each in site.chargers}
