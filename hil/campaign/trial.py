"""One seed of the campaign, from the first car to the last."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from edge.control.orders import apply_order
from edge.errors import InputError
from edge.model.reports import Observation, Report
from edge.planning.policies import make_policy
from edge.site.model import Wallbox
from hil.campaign.cases import START_S, Case, Reckless
from hil.campaign.judge import disturbances, long_imbalances, long_supply_overloads, overloads
from hil.faults.hardware import BOOT_S
from hil.simulation.simulator import Simulation

# After the last fault: the leases, and a start.
_RESUMES_WITHIN_S = 45.0
# Of polling, which is skipped while nothing can change.
_MOST_POLLING_S = 3000.0
# A counter has whole watt-hours, and is read a moment before the reply arrives.
_SLACK_WH_A_STAY, _READING_LAG_S = 1.0, 0.3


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
        self._spaces = {switch.name: switch.spaces for switch in case.site.switches}
        self._told_wh: dict[str, float] = {}
        self._unknowable_wh = dict.fromkeys(case.site.space_lines, 0.0)
        for fault in case.faults:
            if fault.kind == "counter_resets":
                # The counter is lost at the boot, and a welded relay draws until then.
                reset_s = START_S + fault.at_s + BOOT_S
                self.timeline.at(reset_s - 0.001, partial(self._note_reset, fault.target))

    def turn(self) -> None:
        if self.timeline.mono_s > _MOST_POLLING_S:
            raise _RestlessError
        super().turn()

    def observe(self, observation: Observation) -> None:
        if isinstance(observation, Report) and self.server_is_up:
            for space, point in zip(
                self._spaces[observation.device], observation.points, strict=True
            ):
                if point.plug_in:
                    self._told_wh[space] = self.park.outlets[space].energy_wh
        super().observe(observation)

    def _note_reset(self, target: str) -> None:
        crashes = any(f.kind in ("power_cut", "server_crashes") for f in self.case.faults)
        for space in next(spaces for spaces in self._spaces.values() if target in spaces):
            # A crash on top of it takes what was told since the last record, too.
            told_wh = 0.0 if crashes else self._told_wh.get(space, 0.0)
            lag_wh = _READING_LAG_S * self.site.point_kw / 3.6
            self._unknowable_wh[space] += self.park.outlets[space].energy_wh - told_wh + lag_wh

    def failures(self) -> list[str]:
        """Runs the trial. Empty if every promise was kept."""
        try:
            unfinished = self._play()
        except _RestlessError:
            unfinished = ["the controller never came to rest"]
        case = self.case
        trace, unbidden = self.trace(), self.park.unbidden.trace(self.timeline.site_s)
        return [
            *overloads(case, trace, unbidden),
            *long_imbalances(case, trace, unbidden),
            *long_supply_overloads(case, trace, unbidden),
            *unfinished,
        ]

    def _play(self) -> list[str]:
        """Returns what was left undone at the end."""
        case = self.case
        ends_s = [START_S + fault.end_s for fault in case.faults]
        calm_s = max([START_S, *ends_s, *(until_s for _, until_s in disturbances(case))]) + 0.01
        self.run(calm_s)
        closings = self._closings()
        while self.timeline.site_s < calm_s + _RESUMES_WITHIN_S and not self._hears_all():
            self.turn()
        self.run_for(1)
        self._clear_welds()
        # A wallbox holds its slot for as long as its last on may still be on its way.
        self.run(calm_s + (Wallbox.LATE_S if self.site.wallboxes else _RESUMES_WITHIN_S))
        stalls = list(self._stalled_lines(calm_s, closings))
        self.run()
        self.run_for(12 if self.controller.alarms.active else 1)
        self.controller.books.checkpoint()
        self.step()
        return [
            *stalls,
            *([] if self.park.is_done else ["a car was never charged"]),
            *self._stale_alarms(),
            *self._book_errors(),
        ]

    def _closings(self) -> int:
        return sum(outlet.closings for outlet in self.park.outlets.values())

    def _hears_all(self) -> bool:
        return all(device.ledger.heard for device in self.controller.devices.values())

    def _clear_welds(self) -> None:
        """The relays have been replaced, and the operator says so."""
        for space in self.site.space_lines:
            with suppress(InputError):
                order = {"action": "clear_weld", "space": space}
                apply_order(self.controller, order, self.timeline.now())

    def _stalled_lines(self, calm_s: float, closings_then: int) -> Iterator[str]:
        """The planner may hold a line back on purpose, but no policy leaves the whole park idle."""
        waiting = [
            outlet.space
            for outlet in self.park.outlets.values()
            if outlet.car and outlet.car.needs_s > 0 and outlet.car.visit.arrival_s < calm_s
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

    def _stale_alarms(self) -> Iterator[str]:
        for alarm in self.controller.alarms.active.values():
            # A car that was full before its turn came looks like one that sleeps, until it leaves.
            if not (alarm.kind == "no_current" and self.park.outlets[alarm.subject].car):
                yield f"an alarm stays: {alarm.problem}"

    def _book_errors(self) -> Iterator[str]:
        booked_wh: Counter[str] = Counter()
        stays: Counter[str] = Counter()
        still_open: Counter[str] = Counter()
        for stay in self.stays.values():
            booked_wh[stay.space] += stay.delivered_wh
            stays[stay.space] += 1
            still_open[stay.space] += stay.departure_s is None
        for space, outlet in self.park.outlets.items():
            slack_wh = _SLACK_WH_A_STAY * (stays[space] + 1)
            lacking_wh = outlet.energy_wh - booked_wh[space]
            if not -slack_wh <= lacking_wh <= slack_wh + self._unknowable_wh[space]:
                yield f"books: {space} has {booked_wh[space]} Wh, and drew {outlet.energy_wh:.1f}"
            if stays[space] > outlet.plugs:
                yield f"books: {space} has {stays[space]} stays for {outlet.plugs} plug-ins"
            if still_open[space] != (outlet.car is not None):
                yield f"books: {space} has {still_open[space]} open stays"
