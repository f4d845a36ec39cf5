"""Joins a site's chargers to the controller. It does no I/O, and reads no clock but its host's."""

from collections.abc import Sequence
from math import inf
from typing import Protocol

from edge.devices.ocpp import troubles
from edge.devices.ocpp.calls import Line
from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.driver import ChargerDriver
from edge.devices.ocpp.journal import KEY, Disk
from edge.devices.ocpp.strangers import Strangers
from edge.errors import InputError
from edge.model.alarms import AlarmKind
from edge.model.clock import Clock
from edge.model.records import Memory
from edge.model.reports import Observation, Wish
from edge.site.model import Site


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
        self.strangers = Strangers(served)
        # Those with news, and the monotonic time at which each other one needs a turn.
        self._touched = dict.fromkeys(self.drivers)
        self._due_s: dict[str, float] = {}
        self._busy: set[str] = set()
        self._alarms: dict[str, dict[AlarmKind, str]] = {}
        self._shown_strangers: dict[str, str] = {}

    def connect(self, charger_id: str, line: Line) -> None:
        now = self._clock.now()
        if driver := self._touch(charger_id):
            driver.connect(line, now)
        else:
            self.strangers.connect(charger_id, line, now.mono_s)

    def receive(self, charger_id: str, line: Line, text: str) -> None:
        now = self._clock.now()
        if driver := self._touch(charger_id):
            driver.receive(line, text, now)
        else:
            self.strangers.receive(charger_id, line, text, now.mono_s)

    def disconnect(self, charger_id: str, line: Line, reason: str) -> None:
        now = self._clock.now()
        if driver := self._touch(charger_id):
            driver.disconnect(line, reason, now)
        else:
            self.strangers.disconnect(charger_id, line, now.mono_s)

    def note_refusal(self, charger_id: str, reason: str) -> None:
        """It has dialled, and has not been let in."""
        if driver := self._touch(charger_id):
            driver.note_refusal(reason)
        elif stranger := self.strangers.note(charger_id, self._clock.now().mono_s):
            stranger.refusal = reason

    def declare_switched_off(self, charger_id: str) -> str:
        """Raises InputError."""
        driver = self.drivers[charger_id]
        if driver.is_connected:
            raise InputError(f"charger {charger_id} is connected, so it is not switched off")
        driver.declare_switched_off()
        self._touch(charger_id)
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
        return min(self._due_s.values(), default=inf)

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing is due but renewals and the usual samples."""
        return not (self._touched or self._busy)

    def turn(self) -> None:
        control, drivers, now = self._control, self.drivers, self._clock.now()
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
        self._show_strangers(now.mono_s)
        if records := self._served.records(now.mono_s):
            self._disk.put(records)

    def prepare_to_stop(self) -> None:
        self.turn()
        self._disk.put(self._served.records(self._clock.now().mono_s, is_last=True))

    def _hurried(self) -> dict[str, None]:
        return dict.fromkeys(name for name in self._control.hurried() if name in self.drivers)

    def _touch(self, charger_id: str) -> ChargerDriver | None:
        if driver := self.drivers.get(charger_id):
            self._touched[charger_id] = None
        return driver

    def _show_alarms(self, name: str, details: dict[AlarmKind, str]) -> None:
        before, self._alarms[name] = self._alarms.get(name, {}), details
        for kind in before | details:
            if before.get(kind) != details.get(kind):
                self._control.set_alarm(
                    kind, name, on=kind in details, detail=details.get(kind, "")
                )

    def _show_strangers(self, now_s: float) -> None:
        self.strangers.review(now_s)
        details = {name: each.detail for name, each in self.strangers.by_id.items()}
        before, self._shown_strangers = self._shown_strangers, details
        for name in before | details:
            if before.get(name) != details.get(name):
                detail = details.get(name, "")
                self._control.set_alarm(troubles.UNKNOWN, name, on=name in details, detail=detail)
