"""One seed of the campaign, from the first car to the last."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

from edge.control.orders import apply_order
from edge.errors import InputError
from edge.model.clock import iso
from edge.model.reports import Observation, Report
from edge.planning.policies import make_policy
from hil.campaign.audit import book_errors, counter_faults, is_swap_unseen
from hil.campaign.cases import START_S, Case, Lowering, Reckless
from hil.campaign.evidence import Evidence
from hil.campaign.judge import broken_promises
from hil.campaign.lost_energy import LostEnergy
from hil.campaign.reach import Reach
from hil.campaign.traps import MISWIRINGS
from hil.devices.charger.profiles import DEFAULT
from hil.devices.gateway import Gateway
from hil.model.habits import Habits
from hil.model.visit import Visit
from hil.simulation.simulator import Simulation

# After the last fault: the leases, and a start.
_RESUMES_WITHIN_S = 45.0
# Of polling, which is skipped while nothing can change.
_MOST_POLLING_S = 3000.0
_LATE_OFFER_S = 90.0
_TO_START_S = 3.0
# A car that is being woken has no offer for up to this long.
_WAKE_UP_S = 25.0
# A charger that has not been seen to follow at once stays booked for 32 s, and must show a sample.
_UNPROVED_S = 40.0
_NO_CURRENT_KINDS = ("car_sleeps", "car_dozes", "car_starts_slowly", "stuck_open")
# A car that was taken for full is tried every two hours. Those in front of it need minutes.
_CHARGED_WITHIN_S = 3 * 3600.0
# Under a meter, room returns after five minutes, and in up to three steps for one car.
_ROOM_RETURNS_S = 420.0
# A step of the cars is measured from this long before it until this long after.
_STEP_S = 5.0


class _RestlessError(Exception):
    """The controller never came to rest."""


class Trial(Simulation):
    """Also notes what the bus has told the server, since that is all that the books can hold."""

    def __init__(self, case: Case, seed: int) -> None:
        policy = (
            Reckless()
            if case.policy == "reckless"
            else make_policy(case.policy, case.site.planner, seed=seed)
        )
        super().__init__(
            case.site, case.visits, policy, framed=True, faults=case.faults, demands=case.demands
        )
        self.case = case
        self._lowerings = [case.period] if case.period else []
        self._spaces = {switch.name: switch.spaces for switch in case.site.switches}
        # Behind a slow gateway, each change at a silent device is polled for until its next try.
        slow_s = sum(fault.for_s for fault in case.faults if fault.kind == "gateway_retries")
        self._most_polling_s = _MOST_POLLING_S + slow_s
        self._lost_energy = LostEnergy(case, self.park)
        for space, counted_wh in case.counters_wh.items():
            self.park.outlets[space].miscounted_wh = counted_wh
        for name, quirks in case.quirks.items():
            self.park.chargers[name].quirks = quirks
        for name, (connector, level) in case.foreign_defaults.items():
            # Of 0 A, since nothing is promised of what flows before a charger has dialled in.
            self.park.chargers[name].keep_foreign(DEFAULT, connector, level, 0.0)

    def turn(self) -> None:
        if self.timeline.mono_s > self._most_polling_s:
            raise _RestlessError
        super().turn()

    def observe(self, observation: Observation) -> None:
        if isinstance(observation, Report) and self.server_is_up and not self._may_be_cached():
            for space, point in zip(
                self._spaces[observation.device], observation.points, strict=True
            ):
                if point.plug_in and point.online:
                    self._lost_energy.note_reading(space, is_fresh=point.settled)
        super().observe(observation)

    def _may_be_cached(self) -> bool:
        return any(isinstance(wire, Gateway) and wire.cache_s for wire in self.wires.values())

    def failures(self) -> list[str]:
        """Runs the trial. Empty if every promise was kept."""
        try:
            unfinished = self._play()
        except _RestlessError:
            unfinished = ["the controller never came to rest"]
        return [*broken_promises(self.evidence(), self._lowerings), *unfinished]

    def evidence(self) -> Evidence:
        return Evidence(self.case, self.flows(), self.park.referee.plug_ins)

    def _play(self) -> list[str]:
        """Returns what was left undone at the end."""
        case = self.case
        ends_s = [START_S + fault.end_s for fault in case.faults]
        ends_s += [each.until_s for each in (case.order, case.period) if each]
        calm_s = max([START_S, *ends_s, Reach(case).calm_from_s]) + 0.01
        self.run_for(case.warm_up_s)
        if case.order:
            self.run(case.order.from_s)
            self._give(case.order)
        self.run(calm_s)
        calm_s, closings = self.timeline.site_s, self._closings()
        while self.timeline.site_s < calm_s + _RESUMES_WITHIN_S and not self._hears_all():
            self.turn()
        self.run_for(1)
        self._repair()
        self.is_framed = False
        # A wallbox stays booked for as long as its last offer may still be on its way.
        self.run(calm_s + (_LATE_OFFER_S if self.site.wallboxes else _RESUMES_WITHIN_S))
        stalls = list(self._stalled_lines(calm_s, closings))
        if stalls:
            self.run(self._room_returns_s(calm_s))
            stalls = list(self._stalled_lines(calm_s, closings))
        changes_s = [v.departure_s for v in case.visits if v.departure_s < inf]
        changes_s += [v.due_s for v in case.visits if v.habits.heating_kwh]
        self.run(max(changes_s, default=0) + 1)
        self.run(give_up_after_s=_CHARGED_WITHIN_S)
        self.run_for(12 if self.controller.alarms.active else 1)
        self.controller.books.checkpoint()
        self.step()
        self._lost_energy.note_zeros()
        evidence = self.evidence()
        return [
            *stalls,
            *self._uncharged(),
            *self._stale_alarms(),
            *book_errors(evidence, self.park, self.stays.values(), self._lost_energy.wh),
        ]

    def _room_returns_s(self, calm_s: float) -> float:
        """When room that is rightly held at this moment is free."""
        if self.site.meter:
            return calm_s + _ROOM_RETURNS_S
        now_s, wallboxes = self.timeline.site_s, {box.space for box in self.site.wallboxes}
        # An offer to a car that left before it drew shows in no current, and may be on its way.
        left_s = [v.departure_s for v in self.case.visits if v.space in wallboxes]
        wait_s = _UNPROVED_S if self.site.chargers else _WAKE_UP_S
        return max(
            [now_s + wait_s, *(s + _LATE_OFFER_S + _TO_START_S for s in left_s if s < now_s)]
        )

    def _give(self, order: Lowering) -> None:
        """A server that is down takes no order."""
        if self.server_is_up and self.timeline.site_s < order.until_s:
            until = iso(order.until_s, self.site.zone)
            fields = {"action": "limit", "limit_a": order.limit_a, "until": until}
            apply_order(self.controller, fields, self.timeline.now())
            self.step()
            self._lowerings.append(order._replace(from_s=self.timeline.site_s))

    def _closings(self) -> int:
        return sum(outlet.closings for outlet in self.park.outlets.values())

    def _hears_all(self) -> bool:
        return all(device.ledger.heard for device in self.controller.devices.values())

    def _repair(self) -> None:
        """The relays have been replaced and the cars checked, and the operator says so."""
        for space in self.site.points:
            for action in ("clear_weld", "release"):
                with suppress(InputError):
                    order = {"action": action, "space": space}
                    apply_order(self.controller, order, self.timeline.now())

    def _stalled_lines(self, calm_s: float, closings_then: int) -> Iterator[str]:
        """The planner may hold a line back on purpose, but no policy leaves the whole park idle."""
        waiting = [
            outlet.space
            for outlet in self.park.outlets.values()
            if outlet.car
            and outlet.car.needs_wh > 0
            and outlet.car.visit.arrival_s < calm_s
            and not self._may_be_dormant(outlet.space, outlet.car.visit)
        ]
        is_overdue = any(
            car.visit.due_s < calm_s and car.visit.announced_due_s
            for space in waiting
            if (car := self.park.outlets[space].car)
        )
        must_charge = is_overdue if self.case.policy == "plan" else waiting
        has_flowed = any(stretch.end_s > calm_s for stretch in self.trace())
        # A slot can also be rightly taken by a car that is being woken.
        is_closed = any(outlet.driven for outlet in self.park.outlets.values())
        is_offered = is_closed or self._closings() > closings_then
        if must_charge and not (has_flowed or is_offered):
            yield f"charging did not resume for {', '.join(waiting)}"

    def _may_be_dormant(self, space: str, visit: Visit) -> bool:
        """A car that did not take what it was offered, or seems to be that car, may rest."""
        faults = (fault for fault in self.case.faults if fault.target == space)
        return (
            visit.habits != Habits()
            or any(fault.kind in _NO_CURRENT_KINDS for fault in faults)
            or is_swap_unseen(self.evidence(), space, self.park.referee.plug_ins[space])
        )

    def _uncharged(self) -> Iterator[str]:
        for space, outlet in self.park.outlets.items():
            if outlet.car and outlet.car.needs_wh > 0:
                yield f"the car at {space} was never charged"

    def _stale_alarms(self) -> Iterator[str]:
        for alarm in self.controller.alarms.active.values():
            # A car that was full before its turn came looks like one that sleeps, until it leaves.
            if alarm.kind == "no_current" and self.park.outlets[alarm.subject].car:
                continue
            # It stands for a day, so that the operator sees it.
            if alarm.kind == "energy_in_doubt" and counter_faults(self.case, alarm.subject):
                continue
            # A meter stays in doubt until cars make a step, and the last may have been made.
            if not (alarm.kind == "meter_untrusted" and self._may_doubt_the_meter()):
                yield f"an alarm stays: {alarm.problem}"

    def _may_doubt_the_meter(self) -> bool:
        """Whether it has really shown steps wrongly: by a fault, or as the building jumped."""
        kinds = (*MISWIRINGS, "meter_freezes", "late", "doubled")
        steps_s = [time_s for flow in self.flows() for time_s in (flow.start_s, flow.end_s)]
        return any(fault.kind in kinds for fault in self.case.faults) or any(
            abs(demand.time_s - step_s) < _STEP_S
            for demand in self.case.demands[1:]
            for step_s in steps_s
        )
