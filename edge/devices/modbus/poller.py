"""Whose turn it is on a bus. The daemon and the simulator run this same code."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from operator import attrgetter
from typing import Protocol

from edge.devices.modbus.driver import Driver, MayBeOnError, WakesCars
from edge.devices.modbus.link import ExchangeError, Link
from edge.model.clock import Clock
from edge.model.reports import BusHealth, Miss, Observation, Wish

# Polling more often than this gains nothing that hurried turns do not.
LEAST_CYCLE_S = 0.5
# Time for a slave to act, before a hurried turn asks what became of it.
_LEAST_REPOLL_S = 0.1
# A device that is switching may jump the queue, but only this often, so the others keep their pace.
_HURRIES_PER_TURN = 0.25
_MOST_SAVED_HURRIES = 3.0
_BACKOFF_S = (LEAST_CYCLE_S, LEAST_CYCLE_S, LEAST_CYCLE_S, 2.0, 2.0, 3.0)
# A device that answers waits for no further time-out once others' have taken this long.
_MOST_WAIT_FOR_SILENT_S = 1.0
# While others answer, a silent device's time-outs take at most this share of the bus.
_SHARE_FOR_SILENT = 0.25
_HEALTH_EVERY_S = 2.0
_due_s = attrgetter("due_s")


class Control(Protocol):
    """What a bus needs of the controller."""

    def wish(self, device: str) -> Wish | None:
        """The offers that are about to be sent; None to look without commanding."""

    def wants_wake_up(self, device: str) -> bool:
        """Whether the last wish takes an offer away in order to wake a car."""

    def observe(self, observation: Observation) -> None: ...

    def hurried(self) -> Sequence[str]:
        """Devices, on any bus, with something to switch or to confirm; most urgent first."""


class BackgroundWork(Protocol):
    """Work that uses what the polls leave of the bus, such as a firmware transfer."""

    # The most that one exchange can take, with its time-out.
    longest_s: float

    def run(self, link: Link) -> bool:
        """Makes at most one exchange and raises nothing. False if there was nothing to do."""


@dataclass
class _Polled:
    device: Driver
    polled_s: float = -inf
    due_s: float = -inf
    misses: int = 0
    # How long its last poll took, and the bus's total time on background work and misses by then.
    poll_s: float = 0.0
    background_s: float = 0.0
    missing_s: float = 0.0


class Poller:
    def __init__(
        self, bus_name: str, link: Link, devices: Sequence[Driver], control: Control, clock: Clock
    ) -> None:
        self.background: BackgroundWork | None = None
        self._bus_name, self._link, self._control, self._clock = bus_name, link, control, clock
        self._entries = {device.name: _Polled(device) for device in devices}
        self._wakers = {each.name: each for each in devices if isinstance(each, WakesCars)}
        self._hurries = _MOST_SAVED_HURRIES
        self._background_s = self._missing_s = 0.0
        self._intervals_s: list[float] = []
        self._polls = self._failures = 0
        self._rests_until_s = -inf
        self._told_trouble = ""
        self._health_due_s = clock.now().mono_s + _HEALTH_EVERY_S

    def turn(self) -> float:
        """Serves one device. Returns how long the bus may rest before the next turn."""
        now_s = self._clock.now().mono_s
        # A lost port is told at once, before each of its devices gets an alarm for being silent.
        if now_s >= self._health_due_s or self._link.trouble != self._told_trouble:
            self._report_health(now_s)
        if now_s < self._rests_until_s:
            return self._rests_until_s - now_s
        oldest = self._next_in_turn()
        rest_s = oldest.due_s - now_s if oldest else inf
        if (rest_s > 0 or self._hurries >= 1) and (hurried := self._first_hurried(now_s)):
            if rest_s <= 0 and hurried is not oldest:
                self._hurries -= 1
            self._poll(hurried, now_s)
        elif self._run_background(None if rest_s > 0 else oldest, now_s):
            pass
        elif oldest and rest_s <= 0:
            self._hurries = min(self._hurries + _HURRIES_PER_TURN, _MOST_SAVED_HURRIES)
            if not oldest.misses and oldest.polled_s > -inf:
                self._intervals_s.append(now_s - oldest.polled_s)
            self._poll(oldest, now_s)
        else:
            return min(rest_s, _LEAST_REPOLL_S)
        return 0.0

    def _next_in_turn(self) -> _Polled | None:
        if kept := self._kept_waiting():
            # Of these, the last to have answered is the likeliest to answer again.
            return max(kept, key=lambda entry: entry.polled_s)
        return min(self._entries.values(), key=_due_s, default=None)

    def _kept_waiting(self) -> list[_Polled]:
        since_s = self._missing_s - _MOST_WAIT_FOR_SILENT_S
        entries = self._entries.values() if since_s > 0 else ()
        return [entry for entry in entries if entry.missing_s < since_s and not entry.misses]

    def _first_hurried(self, now_s: float) -> _Polled | None:
        for name in self._control.hurried():
            entry = self._entries.get(name)
            is_rested = entry and now_s - entry.polled_s >= _LEAST_REPOLL_S
            if entry and is_rested and not (entry.misses and self._kept_waiting()):
                return entry
        return None

    def _poll(self, entry: _Polled, now_s: float) -> None:
        name = entry.device.name
        observation: Observation | None
        self._polls += 1
        wish = self._control.wish(name)
        if waker := self._wakers.get(name):
            waker.want_wake_up(is_wanted=self._control.wants_wake_up(name))
        try:
            observation = entry.device.poll(self._link, wish)
        except ExchangeError as error:
            may_flow_a = error.may_flow_a if isinstance(error, MayBeOnError) else 0.0
            observation = Miss(name, str(error), may_flow_a, error.objection)
        if entry.device.rest_s:
            self._rests_until_s = self._clock.now().mono_s + entry.device.rest_s
        if observation is None:
            # It is halfway through something. One that is only being set up queues for the rest.
            entry.due_s = now_s if wish is None else min(entry.due_s, now_s)
            return
        if isinstance(observation, Miss):
            entry.misses += 1
            self._failures += 1
            self._missing_s += self._clock.now().mono_s - now_s
        else:
            if _backoff_s(entry.misses) > LEAST_CYCLE_S:
                # What silenced this device has probably let go of the others too.
                for other in self._entries.values():
                    other.due_s = min(other.due_s, other.polled_s + LEAST_CYCLE_S)
            entry.misses = 0
        entry.polled_s, entry.due_s = now_s, now_s + self._wait_s(entry, now_s)
        entry.missing_s = self._missing_s
        self._control.observe(observation)
        entry.poll_s, entry.background_s = self._clock.now().mono_s - now_s, self._background_s

    def _wait_s(self, entry: _Polled, polled_s: float) -> float:
        # A lost port costs no time-out, and leases are running out until it is found again.
        wait_s = LEAST_CYCLE_S if self._link.trouble else _backoff_s(entry.misses)
        if wait_s > LEAST_CYCLE_S and not all(other.misses for other in self._entries.values()):
            return max(wait_s, (self._clock.now().mono_s - polled_s) / _SHARE_FOR_SILENT)
        return wait_s

    def _run_background(self, waiting: _Polled | None, now_s: float) -> bool:
        """It gets a cycle's time at most between two polls of a device, so no cycle doubles."""
        work = self.background
        if work is None:
            return False
        if waiting and (used_s := self._background_s - waiting.background_s):
            cycle_s = sum(entry.poll_s for entry in self._entries.values() if not entry.misses)
            if used_s + work.longest_s > max(cycle_s, LEAST_CYCLE_S):
                return False
        if not work.run(self._link):
            return False
        self._background_s += self._clock.now().mono_s - now_s
        return True

    def _report_health(self, now_s: float) -> None:
        intervals_s, self._intervals_s = self._intervals_s, []
        cycle_s = sum(intervals_s) / len(intervals_s) if intervals_s else None
        self._health_due_s, self._told_trouble = now_s + _HEALTH_EVERY_S, self._link.trouble
        # Only an exchange reopens a port, so on a bus with no devices the trouble would never end.
        trouble = self._link.trouble if self._entries else ""
        self._control.observe(
            BusHealth(self._bus_name, cycle_s, self._polls, self._failures, trouble)
        )


def _backoff_s(misses: int) -> float:
    return _BACKOFF_S[min(misses, len(_BACKOFF_S) - 1)]
