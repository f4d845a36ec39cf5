"""Joins the books, the plan and the guard. The daemon and the simulator run this same code."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import partial
from math import inf

from edge.control.acknowledgements import Acknowledgements
from edge.control.cars import car_of
from edge.control.devices import Device
from edge.control.dormant_offers import DormantOffers
from edge.control.health import IMBALANCE_ALARM_S, Health
from edge.control.loads import car_load, sum_by_place, unplannable_a
from edge.control.point_test import PointTest
from edge.control.restart import RestartRecorder
from edge.control.settings import Settings
from edge.control.wanted import put_off_lowerings, wanted_offers
from edge.model.alarms import Alarms
from edge.model.balance import Currents
from edge.model.clock import Now
from edge.model.plan import LimitStep, Plan, Snapshot
from edge.model.records import Memory, Record
from edge.model.reports import (
    BusHealth,
    MeterReading,
    Miss,
    Observation,
    Report,
    Silence,
    Unbooked,
    Wish,
)
from edge.model.stay import Stay
from edge.model.traits import Traits, balance_wait_s, longest_cycle_s
from edge.safety.entry import Entry
from edge.safety.guard import Guard
from edge.safety.wiring import Wiring
from edge.site.circuits import FEEDER, Place
from edge.site.model import LINES, Site
from edge.stays.books import Books
from edge.stays.dormant_car import DormantCar
from edge.stays.energy import Sight
from edge.stays.phases import QUEUED
from edge.stays.space import Space
from edge.supply.headroom import METER_LAG_S
from edge.supply.limits import Limits, next_change_s
from edge.supply.meter import MeteredSupply
from edge.supply.prices import Prices
from edge.supply.timetable import Timetable

# The wait is time for a car to start, so it shrinks on a sped-up rig, down to what the bus needs.
_LEAST_BALANCE_WAIT_S = 1.0
_METER_CATCHES_UP_S = 2 * METER_LAG_S + 1
_HANDOVER_S, _LEAST_HANDOVER_S = 3.0, 1.5
# With no news, the guard's timers are still looked at this often.
_LOOK_EVERY_S, _LOOK_EVERY_UNBALANCED_S = 1.0, 0.1
# While none of them runs, it decides this often all the same.
_DECIDE_EVERY_S = 10.0


class Controller:
    """Feed it with `observe`, `follow` and orders; call `step`; send what `wish` gives."""

    def __init__(self, site: Site, traits: Mapping[str, Traits], now: Now, memory: Memory) -> None:
        self.site = site
        self._records: list[Record] = []
        self.alarms = Alarms(self._records.append)
        self.acknowledgements = Acknowledgements(memory.values, self._records.append)
        # The test of a point that is running, and the latest whether it runs or not.
        self.test: PointTest | None = None
        self.last_test: PointTest | None = None
        # Spaces that are kept off for maintenance.
        self.reserved: set[str] = set()
        cycle_s = longest_cycle_s([each for each in traits.values() if each.is_polled])
        self.health = Health(self.alarms, (bus.name for bus in site.buses), cycle_s, self.reserved)
        self.devices = {s.name: Device(s, site, traits[s.name], now) for s in site.switches}
        self.spaces = {s.name: s for device in self.devices.values() for s in device.spaces}
        ledgers = [device.ledger for device in self.devices.values()]
        self.entries = {entry.point.space: entry for each in ledgers for entry in each.entries}
        self._wiring = Wiring(site, traits, memory.values, now.mono_s, self._records.append)
        wait_s = balance_wait_s(traits.values())
        wait_s = max(wait_s / site.speed, min(wait_s, _LEAST_BALANCE_WAIT_S))
        self.guard = Guard(site, ledgers, wait_s, self._wiring.stale_until_s)
        self.books = Books(site, memory, self._records.append)
        self.limits = Limits(site)
        self.supply: MeteredSupply | None = None
        if site.meter:
            cars = partial(car_load, self.devices.values())
            self.supply = MeteredSupply(
                site, site.meter, cars, self.alarms, memory.values, self._records.append, now
            )
            self.limits.sources.append(self.supply)
        if site.timetable:
            self.limits.sources.append(Timetable(site))
        self.prices = Prices(site, memory.values, self._records.append)
        self.settings = Settings(
            self.entries, self.guard, self.books, self.limits, self._records.append
        )
        self.settings.restore(memory)
        self._restore_stays(memory, now)
        self._stays: list[tuple[Space, Stay]] | None = None
        self._dormant_offers = DormantOffers(site)
        self.restart_recorder = RestartRecorder(memory.values, self._records.append)
        self.plan = Plan()
        self.needs_plan = False
        self.hurried: list[str] = []
        # What the feeder may carry now, on each line.
        self.limits_a: Currents = (site.usable_a(site.line_limit_a),) * len(LINES)
        # The site time at which something is due even if the buses report nothing new.
        self.next_timer_s = inf
        self._review_s = inf
        self._planned_for: object = None
        self._has_news = True
        self._looked_s = -inf
        # By whichever clock gets there first, if no news comes before.
        self._decision_due = now
        # Without the chargers at which the last decision left nothing booked.
        self._busy = list(self.devices.values())

    def _restore_stays(self, memory: Memory, now: Now) -> None:
        for stay in map(copy, memory.open_stays):
            if space := self.spaces.get(stay.space):
                if space.stay:
                    self.books.close(space, space.stay, stay.arrival_s)
                space.begin(stay)
            else:
                self.books.close(None, stay, now.site_s)

    @property
    def waits_for_unlisted_points(self) -> bool:
        return self.guard.may_flow_unbooked or not self._wiring.is_saved

    def wants_wake_up(self, device: str) -> bool:
        """Whether the wish that was just given takes an offer away in order to wake a car."""
        return device in self.devices and self.devices[device].is_waking

    def wish(self, device: str, now: Now) -> Wish | None:
        """What to send to the device at once; see `PointDriver.poll`. From here on it counts."""
        if device not in self.devices:
            return None
        self.restart_recorder.note_wish(self.devices[device], now)
        return self.devices[device].send(now.mono_s)

    def observe(self, observation: Observation, now: Now) -> None:
        if isinstance(observation, BusHealth):
            self.health.note_bus(observation, now)
            return
        if isinstance(observation, Unbooked):
            self.guard.may_flow_unbooked, self._has_news = observation.may_flow, True
            return
        if isinstance(observation, MeterReading) or observation.device not in self.devices:
            if self.supply and isinstance(observation, MeterReading | Miss):
                self._has_news |= self.supply.observe(observation, now)
                if self.test and isinstance(observation, MeterReading):
                    self._measure_test(self.test, observation, now)
                others = [name for name in self.hurried if name != observation.device]
                self.hurried = self._hurried_meter() + others
            return
        device = self.devices[observation.device]
        if self.supply and device.hides_from_the_meter:
            self.guard.hold_raises_until(now.mono_s + _METER_CATCHES_UP_S)
        if isinstance(observation, Miss):
            device.ledger.miss(observation.may_flow_a, now.mono_s)
            device.trouble, device.objection = observation.reason, observation.objection
            self._has_news = True
        elif isinstance(observation, Silence):
            device.ledger.fall_silent(observation)
            device.trouble = observation.reason
            self._has_news = True
        else:
            self._believe(device, observation, now)
        if device.name in self.hurried and not device.urgency:
            self.hurried = [name for name in self.hurried if name != device.name]

    def _believe(self, device: Device, report: Report, now: Now) -> None:
        ledger = device.ledger
        if not ledger.heard:
            self.guard.note_answer()
        welds = [entry for entry in ledger.active if entry.is_welded]
        is_found, sight = not ledger.heard, Sight(*device.since_report_s(now, self.site.speed))
        if not (ledger.traits.is_polled or is_found):
            sight = sight._replace(is_routine=True)
        if device.believe(report, now):
            self._has_news = True
            if welds != [entry for entry in ledger.active if entry.is_welded]:
                self.settings.save_welds()
        self.restart_recorder.note_report(report)
        now_s = now.site_s
        for space, point in device.reported():
            if point is space.report and now_s < space.timer_s and not is_found:
                continue
            stay, entry = space.stay, self.entries[space.name]
            own = sight._replace(is_welded=True) if entry.is_welded else sight
            if self.books.follow(space, point, own, now_s):
                self.replan()
                if space.stay is not stay:
                    self._note_new_stay(space)
            # Without the plug-in it is not known whose car this is.
            if point.online and point.plug_in:
                timer_s = space.timer_s
                if space.follow(point, now_s) and space.stay:
                    self.books.save_later(space, space.stay, now_s)
                    self._has_news = True
                if space.timer_s != timer_s and space.timer_s > now_s:
                    self.next_timer_s = min(self.next_timer_s, space.timer_s)

    def _note_new_stay(self, space: Space) -> None:
        self._stays = None
        self.guard.overdraws.forgive(self.entries[space.name])

    def stay_to_ask_for(self, space: Space, stay: Stay, now_s: float) -> Stay:
        """A request shows that a car which may have taken a full one's place has really done so."""
        if space.may_be_another_car:
            stay = self.books.begin_anew(space, stay, now_s)
            self._note_new_stay(space)
        return stay

    def hand_over(self, space: Space, now_s: float) -> None:
        """To a new resident. A car that was stopped for overdraw is still the same car."""
        self.settings.forget_resident(space)
        self.books.hand_over(space, now_s)
        self._stays = None

    def follow(self, plan: Plan) -> None:
        self.plan, self._review_s = plan, plan.review_s
        for space, stay in self.stays():
            if space.is_out_of_turn and stay.id in plan.on:
                space.is_out_of_turn = False
        self._has_news = True

    def replan(self) -> None:
        """To be called after anything that a plan depends on has been changed from outside."""
        self.needs_plan = self._has_news = True

    def redate(self, jump_s: float, now: Now) -> None:
        """Site time has just jumped by this much."""
        for device in self.devices.values():
            device.redate(jump_s)
        self.books.redate((stay for _, stay in self.stays()), jump_s)
        self._dormant_offers.redate(jump_s)
        if self.supply:
            self.supply.redate(jump_s)
        self.settings.redate(jump_s, now.site_s)
        self.health.note_jump(jump_s, now)
        self.replan()

    def step(self, now: Now) -> list[Record]:
        """Lets the guard decide, if anything calls for it. Returns what is to be stored."""
        balanced = self.guard.unbalanced_since_s is None
        look_every_s = _LOOK_EVERY_S if balanced else _LOOK_EVERY_UNBALANCED_S
        is_time = now.mono_s - self._looked_s >= look_every_s
        if self._has_news or is_time or now.site_s >= self.next_timer_s:
            due = self._decision_due
            if self._has_news or now.site_s >= due.site_s or now.mono_s >= due.mono_s:
                self._decide(now)
            self._hurry(now)
            if is_time or self.alarms.active:
                self._looked_s = now.mono_s
                self.health.review(self._suspects(), self._unbalanced_s(now), now)
        self.books.checkpoint(now.site_s)
        return self.take_records()

    def _suspects(self) -> Iterable[Device]:
        """The devices at which an alarm may begin or end."""
        has_warning = self.alarms.active or any(space.has_warning for space, _ in self.stays())
        return self.devices.values() if has_warning else self._busy

    def prepare_to_stop(self, now: Now) -> None:
        self.books.checkpoint()
        self.restart_recorder.note_stop(self.devices.values(), now)

    def take_records(self) -> list[Record]:
        records = self._records[:]
        self._records.clear()
        return records

    def _decide(self, now: Now) -> None:
        now_s, self._has_news = now.site_s, False
        if self.supply:
            self.supply.review(now)
        self.settings.review(now_s)
        profiles = self.limits.profiles(now)
        self.limits_a = tuple(steps[0].limit_a for steps in profiles.values())
        stays, (queue, dormant, call_s) = self.stays(), self._sort_cars(now_s)
        self._wiring.review(now.mono_s)
        limits_a, active = self.guard.limits_a(self.limits_a), self.guard.active()
        wanted = wanted_offers(self.plan, queue, self.entries, self._busy)
        wanted = self._dormant_offers.add_to(wanted, dormant, active, limits_a, now_s)
        put_off_s = put_off_lowerings(wanted, self.spaces, now_s)
        if self.test:
            wanted = self._steer_test(self.test, wanted, limits_a, now)
        self.guard.decide(now, wanted, self.limits_a)
        self.health.note_doubts(self.books.doubted_wh, now)
        self.health.note_overdraws(self.guard.overdraws.stopped, now)
        active = self.guard.active()
        on = {entry.point.space for entry in active if entry.offer_a}
        for space, stay in stays:
            if (space.name in on) != space.is_on:
                self._follow_the_guard(space, stay, now_s)
        cars_seen, watch_s = self._watch_cars(active, now_s)
        planned_for = queue.keys(), self.limits_a, self._taken_a(active), cars_seen
        if planned_for != self._planned_for or now_s >= self._review_s:
            self._planned_for, self._review_s, self.needs_plan = planned_for, inf, True
        timers_s = [rested_s for _, car, _ in dormant if (rested_s := car.rested_s) > now_s]
        timers_s += [self._dormant_offers.timer_s, call_s, watch_s, put_off_s, self._review_s]
        devices = self.devices.values()
        self._busy = [d for d in devices if d.ledger.active or d.bus or d.ledger.unread]
        wait_s = 0.0 if self._has_timers(active, now) else _DECIDE_EVERY_S
        self._decision_due = Now(min(next_change_s(profiles), *timers_s), now.mono_s + wait_s)

    def _measure_test(self, test: PointTest, reading: MeterReading, now: Now) -> None:
        if test.note_meter(reading, self.devices.values(), now):
            # Once the test is over, the guard would book it on lines that it does not load.
            self.settings.set_stopped(self.spaces[test.entry.point.space], stopped=True)
            self.replan()

    def _steer_test(
        self,
        test: PointTest,
        wanted: dict[Entry, float],
        limits_a: Mapping[Place, float],
        now: Now,
    ) -> dict[Entry, float]:
        if not self.is_open(self.spaces[test.entry.point.space]):
            test.cut_short("the space is offline, stopped, welded or being updated")
        # The guard holds back only the listed lines while a device has yet to be read.
        if not any(device.ledger.unread for device in self._busy) or test.is_due_to_end(now):
            wanted = test.steer(wanted, self.guard.active(), limits_a, now)
        if test.is_over:
            self.test, self.needs_plan = None, True
            self.settings.note_test(None)
        return wanted

    def _has_timers(self, active: Iterable[Entry], now: Now) -> bool:
        """Whether monotonic time alone can change a decision. On a bus, no news is itself news."""
        return (
            bool(self.site.buses)
            or self.test is not None
            or not self._wiring.is_saved
            or self.guard.holds_raises(now.mono_s)
            or self.guard.unbalanced_since_s is not None
            or any(entry.overdrawn_a for entry in active)
            or any(device.ledger.unread for device in self._busy)
        )

    def _hurry(self, now: Now) -> None:
        """Finds the devices that need a turn. A space's timer needs only that, and no decision."""
        timers_s = [space.timer_s for space, _ in self.stays() if now.site_s < space.timer_s < inf]
        self.next_timer_s = min([self._decision_due.site_s, *timers_s])
        urgent = [(urgency, device.name) for device in self._busy if (urgency := device.urgency)]
        hurried = [name for _, name in sorted(urgent, reverse=True)]
        for name in hurried:
            self.restart_recorder.note_wish(self.devices[name], now)
        if self.site.chargers:
            awaited = [device.name for device in self._busy if device.is_awaited(now)]
            hurried = list(dict.fromkeys(hurried + awaited))
        self.hurried = self._hurried_meter() + hurried

    def _sort_cars(
        self, now_s: float
    ) -> tuple[dict[int, Space], list[tuple[Space, DormantCar, Entry]], float]:
        """Those in the queue by stay, the dormant ones that may want power, and the next call."""
        queue, dormant, call_s = {}, [], inf
        for space, stay in self.stays():
            if space.has_warning:
                if space.make_last_call(now_s):
                    self.books.save_later(space, stay, now_s)
                elif now_s < space.last_call_s:
                    call_s = min(call_s, space.last_call_s)
            if space.dormant is None:
                if self.is_open(space):
                    queue[stay.id] = space
            elif (space.has_warning or space.may_want_power) and self.is_open(space):
                dormant.append((space, space.dormant, self.entries[space.name]))
        return queue, dormant, call_s

    def _follow_the_guard(self, space: Space, stay: Stay, now_s: float) -> None:
        entry, ledger = self.entries[space.name], self.devices[space.point.device].ledger
        is_on = entry.offer_a > 0
        # Under a silent device a car goes on charging until the lease ends.
        is_known = ledger.heard or not (ledger.unread or entry.held_a)
        if is_known and space.note_offer(now_s, is_on=is_on):
            self.books.save_later(space, stay, now_s)
            if is_on != (stay.id in self.plan.on) and stay.id not in self.plan.pause:
                self.needs_plan = True

    def _watch_cars(self, active: Iterable[Entry], now_s: float) -> tuple[set[object], float]:
        """What is known of the charging cars beyond their points, and when more will be known."""
        seen: set[object] = set()
        next_s = inf
        for entry in active:
            space = self.spaces[entry.point.space]
            draw, own_limit = entry.draw, space.own_limit
            drawn_a = draw.top_a if draw.answered_a == entry.offer_a > 0 else 0.0
            if drawn_a == entry.offer_a and own_limit.is_blank and len(entry.point.lines) == 1:
                continue
            own_limit.follow(drawn_a, entry.offer_a, now_s)
            next_s = min(next_s, own_limit.due_s, draw.narrows_s)
            is_telling = own_limit.current_a < inf or (draw.lines and len(entry.point.lines) > 1)
            # No plan hears of a dormant car, and at chargers dozens take turns all night.
            if entry.offer_a and is_telling and (space.traits.is_polled or not space.dormant):
                seen.add((entry, own_limit.current_a, draw.shares, draw.booked_lines))
            if space.is_resting:
                seen.add(entry)
        return seen, next_s

    def _hurried_meter(self) -> list[str]:
        return [self.supply.meter.name] if self.supply and self.supply.needs_second_look else []

    def stays(self) -> Sequence[tuple[Space, Stay]]:
        if self._stays is None:
            self._stays = [(space, space.stay) for space in self.spaces.values() if space.stay]
        return self._stays

    def is_queued(self, space: Space, stay: Stay) -> bool:
        """Whether the car is charging or could be switched on."""
        return stay.phase in QUEUED and self.is_open(space)

    def is_open(self, space: Space) -> bool:
        entry = self.entries[space.name]
        return (
            entry.is_online
            and not entry.is_welded
            and entry not in self.guard.overdraws.stopped
            and space.name not in self.reserved
            and space.name not in self.settings.stopped
        )

    def _taken_a(self, active: Iterable[Entry]) -> dict[Place, float]:
        return sum_by_place(active, partial(unplannable_a, self.guard.overdraws))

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
            or self.guard.holds_raises(now.mono_s - _LOOK_EVERY_S)
            or (self.supply is not None and not self.supply.is_at_rest)
            or (
                self.guard.unbalanced_since_s is not None
                and self._unbalanced_s(now) < IMBALANCE_ALARM_S + _LOOK_EVERY_S
            )
            or not all(device.is_at_rest for device in self._busy)
            or any(
                now.site_s >= space.timer_s and self.entries[space.name].is_online
                for space, _ in self.stays()
            )
        )

    def snapshot(self, now: Now) -> Snapshot:
        """What a policy needs. Taking it answers `needs_plan`."""
        self.needs_plan = False
        taken_a, site = self._taken_a(self.guard.active()), self.site
        queued = [(space, stay) for space, stay in self.stays() if stay.phase in QUEUED]
        set_aside = frozenset(stay.id for space, stay in queued if not self.is_open(space))
        return Snapshot(
            now_s=now.site_s,
            cars=tuple(
                car_of(space, stay, self.entries[space.name], self.settings, site.voltage_v, now)
                for space, stay in queued
                if stay.id not in set_aside
            ),
            site=site,
            feeder=tuple(
                tuple(
                    LimitStep(from_s, max(0.0, limit_a - taken_a.get((FEEDER, line), 0.0)))
                    for from_s, limit_a in steps
                )
                for line, steps in self.limits.profiles(now).items()
            ),
            taken_a=taken_a,
            handover_s=max(_HANDOVER_S, _LEAST_HANDOVER_S * site.speed),
            past=tuple(self.books.past),
            set_aside=set_aside,
            prices=self.prices.steps(now.site_s),
            history=self.books.history.by_space,
        )
