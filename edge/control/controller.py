"""Joins the books, the plan and the guard. The daemon and the simulator run this same code."""

from collections.abc import Iterator
from copy import copy
from functools import partial
from math import inf

from edge.control.cars import car_of
from edge.control.devices import Device, car_load
from edge.control.health import IMBALANCE_ALARM_S, Health
from edge.control.restart import RestartRecorder
from edge.control.settings import Settings
from edge.model.alarms import Alarms
from edge.model.clock import Now
from edge.model.plan import LimitStep, Plan, Snapshot
from edge.model.records import Memory, Record
from edge.model.reports import BusHealth, MeterReading, Miss, Observation, Report
from edge.model.stay import Phase, Stay
from edge.safety.guard import ByLine, Guard, Point, count
from edge.safety.wiring import Wiring
from edge.site.model import LINES, Site
from edge.stays.books import Books
from edge.stays.phases import ON, QUEUED, TIMED, Sign
from edge.stays.space import Space
from edge.supply.limits import Limits, next_change_s
from edge.supply.meter import MeteredSupply
from edge.supply.timetable import Timetable

# The wait is time for a car to start, so it shrinks on a sped-up rig, down to what the bus needs.
_LEAST_BALANCE_WAIT_S = 1.0
_HANDOVER_S, _LEAST_HANDOVER_S = 3.0, 1.5
# With no news, the guard's timers are still looked at this often.
_LOOK_EVERY_S, _LOOK_EVERY_UNBALANCED_S = 1.0, 0.1
_CHECKPOINT_EVERY_S = 300.0


class Controller:
    """Feed it with `observe`, `follow` and orders; call `step`; send what `wish` gives."""

    def __init__(self, site: Site, now: Now, memory: Memory) -> None:
        self.site = site
        self._records: list[Record] = []
        self.alarms = Alarms(self._records.append)
        # Spaces that are kept off for maintenance.
        self.reserved: set[str] = set()
        self.health = Health(self.alarms, (bus.name for bus in site.buses), self.reserved)
        self.devices = {switch.name: Device(switch, now.mono_s) for switch in site.switches}
        self.spaces = {s.name: s for device in self.devices.values() for s in device.spaces}
        self.points = {n: p for device in self.devices.values() for n, p in device.points.items()}
        self._ledgers = [device.ledger for device in self.devices.values()]
        balance_wait_s = max(site.balance_wait_s / site.speed, _LEAST_BALANCE_WAIT_S)
        self._wiring = Wiring(site, memory.values, now.mono_s, self._records.append)
        self.guard = Guard(
            self._ledgers, site.max_gap_cars, balance_wait_s, self._wiring.stale_until_s
        )
        self.books = Books(site, memory, self._records.append)
        self.limits = Limits(site)
        self.supply: MeteredSupply | None = None
        if site.meter:
            self.supply = MeteredSupply(
                site, site.meter, partial(car_load, self.devices.values(), site), self.alarms, now
            )
            self.limits.sources.append(self.supply)
        if site.timetable:
            self.limits.sources.append(Timetable(site))
        self.settings = Settings(self.points, self.books, self.limits, self._records.append)
        self.settings.restore(memory.values)
        self._restore_stays(memory, now)
        self.restart_recorder = RestartRecorder(self._records.append)
        self.plan = Plan()
        self.needs_plan = False
        self.hurried: list[str] = []
        self.limit_cars = dict.fromkeys(LINES, site.cars_per_line)
        # The site time at which something is due even if the buses report nothing new.
        self.next_timer_s = inf
        self._review_s = inf
        self._planned_for: object = None
        self._has_news = True
        self._looked_s = -inf
        self._checkpoint_s = now.site_s

    def _restore_stays(self, memory: Memory, now: Now) -> None:
        for stay in map(copy, memory.open_stays):
            if space := self.spaces.get(stay.space):
                self.books.close(space, stay.arrival_s)
                space.begin(stay)
            else:
                # The space has been taken out of the site file.
                stay.departure_s, stay.phase = max(now.site_s, stay.arrival_s), Phase.GONE
                self.books.save(stay)

    def wish(self, device: str, now: Now) -> int | None:
        """What to send to the device at once; see `Switch.poll`. From here on it counts."""
        if device not in self.devices:
            return None
        self.restart_recorder.note_wish(self.devices[device], now)
        return self.devices[device].send(now.mono_s)

    def observe(self, observation: Observation, now: Now) -> None:
        if isinstance(observation, BusHealth):
            self.health.note_bus(observation, now)
            return
        if isinstance(observation, MeterReading) or observation.device not in self.devices:
            if self.supply and not isinstance(observation, Report):
                self._has_news |= self.supply.observe(observation, now)
            return
        device = self.devices[observation.device]
        if isinstance(observation, Miss):
            device.ledger.miss()
            if observation.may_be_on:
                device.ledger.suspect(now.mono_s)
            device.trouble = observation.reason
            self._has_news = True
        else:
            self._believe(device, observation, now)
        if device.name in self.hurried and not device.urgency:
            self.hurried = [name for name in self.hurried if name != device.name]

    def _believe(self, device: Device, report: Report, now: Now) -> None:
        ledger, last = device.ledger, device.report
        if not ledger.heard:
            self.guard.note_answer()
        welded_before = ledger.welded
        before = ledger.misses, ledger.heard, ledger.held, ledger.unread, ledger.welded
        ledger.believe(report, now.mono_s)
        if ledger.welded != welded_before:
            self.settings.save_welds()
        self._has_news |= (
            before != (ledger.misses, ledger.heard, ledger.held, ledger.unread, ledger.welded)
            or last is None
            or report.differs_from(last)
        )
        device.report, device.trouble = report, ""
        for space, point in zip(device.spaces, report.points, strict=True):
            stay = space.stay
            if point.online and (point != space.report or (stay and stay.phase in TIMED)):
                if self.books.follow(space, point, now.site_s):
                    self.replan()
                # Without the plug-in it is not known whose car this is.
                if point.plug_in and space.follow(point, now.site_s) and space.stay:
                    self.books.save_later(space.stay)
                    self._has_news = True

    def follow(self, plan: Plan) -> None:
        self.plan, self._review_s = plan, plan.review_s
        self._has_news = True

    def replan(self) -> None:
        """To be called after anything that a plan depends on has been changed from outside."""
        self.needs_plan = self._has_news = True

    def redate(self, jump_s: float, now: Now) -> None:
        """Site time has just jumped by this much."""
        for space, stay in self.stays():
            space.redate(jump_s)
            self.books.redate(stay, jump_s)
        if self.supply:
            self.supply.redate(jump_s)
        lowered = self.limits.lowered
        if lowered and now.site_s - jump_s < lowered.until_s <= now.site_s:
            # It was set by the wrong date. A limit may last too long, but must not end early.
            self.settings.set_lowered_limit(lowered._replace(until_s=lowered.until_s + jump_s))
        self.health.note_jump(jump_s, now)
        self.replan()

    def step(self, now: Now) -> list[Record]:
        """Lets the guard decide, if anything calls for it. Returns what is to be stored."""
        balanced = self.guard.unbalanced_since_s is None
        look_every_s = _LOOK_EVERY_S if balanced else _LOOK_EVERY_UNBALANCED_S
        is_time = now.mono_s - self._looked_s >= look_every_s
        if self._has_news or is_time or now.site_s >= self.next_timer_s:
            self._decide(now)
            if is_time or self.alarms.active:
                self._looked_s = now.mono_s
                self.health.review(self.devices.values(), self._unbalanced_s(now), now)
        if abs(now.site_s - self._checkpoint_s) >= _CHECKPOINT_EVERY_S:
            self._checkpoint_s = now.site_s
            self.books.checkpoint()
        records = self._records[:]
        self._records.clear()
        return records

    def _decide(self, now: Now) -> None:
        now_s = now.site_s
        if self.supply:
            self.supply.review(now)
        profiles = self.limits.profiles(now)
        self.limit_cars = {line: steps[0].cars for line, steps in profiles.items()}
        stays = list(self.stays())
        for space, _ in stays:
            if now_s >= space.retry_s:
                space.signal(Sign.TIME_UP, now_s)
        queue = {stay.id: space for space, stay in stays if self.is_queued(space, stay)}
        self._wiring.review(now.mono_s)
        self.guard.decide(now.mono_s, self._wanted(queue), self.limit_cars)
        for space, stay in stays:
            ledger, bit = self.points[space.name]
            granted = bool(ledger.granted & bit)
            # Under a silent device a car goes on charging until the lease ends.
            if granted != (stay.phase in ON) and (ledger.heard or not self._may_be_on(space)):
                space.signal(Sign.GRANTED if granted else Sign.REVOKED, now_s)
                self.books.save_later(stay)
                if granted != (stay.id in self.plan.on) and stay.id not in self.plan.pause:
                    self.needs_plan = True
        planned_for = queue.keys(), self.limit_cars, self._taken()
        if planned_for != self._planned_for or now_s >= self._review_s:
            self._planned_for, self._review_s, self.needs_plan = planned_for, inf, True
        retry_s = min((space.retry_s for space, _ in stays), default=inf)
        self.next_timer_s = min(self._review_s, retry_s, next_change_s(profiles))
        urgencies = [(d.urgency, name) for name, d in self.devices.items()]
        self.hurried = [name for urgency, name in sorted(urgencies, reverse=True) if urgency]
        self._has_news = False

    def _wanted(self, queue: dict[int, Space]) -> list[Point]:
        plan = self.plan
        wanted = {
            stay_id: self.points[queue[stay_id].name] for stay_id in plan.on if stay_id in queue
        }
        for stay_id, space in queue.items():
            if self.points[space.name].granted and stay_id not in plan.pause:
                wanted.setdefault(stay_id, self.points[space.name])
        points = list(wanted.values())
        for device in self.devices.values():
            if device.report and device.report.unknown & device.ledger.granted:
                # Rule 7: found on, and its stay could not be read yet.
                points += [
                    self.points[space.name]
                    for space, point in zip(device.spaces, device.report.points, strict=True)
                    if space.stay is None and point.plugged and self.points[space.name].granted
                ]
        return points

    def stays(self) -> Iterator[tuple[Space, Stay]]:
        return ((space, space.stay) for space in self.spaces.values() if space.stay)

    def is_queued(self, space: Space, stay: Stay) -> bool:
        """Whether the car is charging or could be switched on."""
        ledger, bit = self.points[space.name]
        if stay.phase not in QUEUED or not ledger.online & bit & ~ledger.welded:
            return False
        return space.name not in self.reserved and space.name not in self.settings.stopped

    def _may_be_on(self, space: Space) -> bool:
        ledger, bit = self.points[space.name]
        return ledger.unread or bool(ledger.held & bit)

    def _taken(self) -> ByLine:
        """Slots that no plan can use."""
        return count(self._ledgers, (d.welded | d.held & ~d.online for d in self._ledgers))

    def _unbalanced_s(self, now: Now) -> float:
        since_s = self.guard.unbalanced_since_s
        return 0.0 if since_s is None else now.mono_s - since_s

    def is_at_rest(self, now: Now) -> bool:
        """Whether polls can change nothing until the park does, or `next_timer_s` comes."""
        return not (
            self._has_news
            or self.needs_plan
            or self.hurried
            or not self._wiring.is_saved
            or (self.supply is not None and not self.supply.is_at_rest)
            or (
                self.guard.unbalanced_since_s is not None
                and self._unbalanced_s(now) < IMBALANCE_ALARM_S + _LOOK_EVERY_S
            )
            or not all(device.is_at_rest for device in self.devices.values())
            or any(stay.phase in TIMED for _, stay in self.stays())
        )

    def snapshot(self, now: Now) -> Snapshot:
        """What a policy needs. Taking it answers `needs_plan`."""
        self.needs_plan = False
        taken, site = self._taken(), self.site
        return Snapshot(
            now_s=now.site_s,
            cars=tuple(
                car_of(space, stay, self.points[space.name], site, now)
                for space, stay in self.stays()
                if self.is_queued(space, stay)
            ),
            room=tuple(
                tuple(LimitStep(from_s, max(0, cars - taken[line])) for from_s, cars in steps)
                for line, steps in self.limits.profiles(now).items()
            ),
            max_gap_cars=site.max_gap_cars,
            handover_s=max(_HANDOVER_S, _LEAST_HANDOVER_S * site.speed),
            past=tuple(self.books.past),
            set_aside=frozenset(
                stay.id
                for space, stay in self.stays()
                if stay.phase in QUEUED and not self.is_queued(space, stay)
            ),
        )
