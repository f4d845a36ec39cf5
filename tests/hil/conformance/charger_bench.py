"""Runs `conform --charger` on the rig's charger in virtual time, with a person at the breaker."""

import re
from functools import partial
from typing import NamedTuple

from edge.devices.ocpp.clocks import ServedClock
from edge.model.clock import Now
from hil.conformance.charger.proof import Proof
from hil.conformance.charger.session import Session
from hil.conformance.suite import CheckResult, Grade
from hil.devices.charger.charger import EmulatedCharger
from hil.devices.charger.quirks import Quirks
from hil.devices.park import EmulatedPark
from hil.model.timeline import Timeline
from tests.support.chargers import car, charger_site
from tests.support.parks import START_S

# The listener's ping finds a dead connection this late.
_PING_S = 15


class End:
    """Of a connection."""

    def __init__(self, timeline, take, end):
        self._timeline, self._take, self._end, self._is_dead = timeline, take, end, False

    def send(self, text):
        self._timeline.after(0.01, partial(self._take, text))

    def go_dead(self):
        self._is_dead = True

    def close(self):
        self._timeline.after(_PING_S if self._is_dead else 0.01, self._end)


class Run(NamedTuple):
    proof: Proof
    results: list[CheckResult]
    charger: EmulatedCharger

    def named(self, grade):
        return [result.name for result in self.results if result.grade is grade]

    @property
    def failed(self):
        return self.named(Grade.FAIL)


def switch_off_and_on(charger, timeline, off_s):
    charger.halt()
    timeline.after(off_s, charger.boot)


def prove(
    kind=EmulatedCharger,
    *,
    person=switch_off_and_on,
    max_a=32,
    cars=None,
    may_switch=True,
    on_result=lambda proof: None,
    **quirks,
):
    """`kind` is a class with no state of its own to set up."""
    timeline = Timeline(Now(START_S, 0))
    cars = [car("A", 10, kwh=80)] if cars is None else cars
    charger = EmulatedPark(charger_site({"max_current_a": max_a}), cars, timeline).chargers["CA"]

    class Time:
        now_s = staticmethod(lambda: timeline.mono_s)
        sleep = staticmethod(lambda duration_s: timeline.run_until(timeline.mono_s + duration_s))

    session = Session("CA", 1, ServedClock({}, START_S, 0, is_date_confirmed=True), Time)

    def dial(caller):
        socket = End(
            timeline,
            lambda text: session.receive("CA", line, text),
            lambda: session.disconnect("CA", line, ""),
        )
        line = End(timeline, partial(caller.received, socket), partial(caller.closed, socket))
        if session.admits("CA"):
            timeline.after(0.001, lambda: (session.connect("CA", line), caller.opened(socket)))
        else:
            line.close()
        return socket

    def say(text):
        if person and (told := re.search(r"breaker.* off for (\d+) s", text)):
            timeline.after(47, partial(person, charger, timeline, int(told[1])))

    charger.__class__, charger.uplink.dial, charger.quirks = kind, dial, Quirks(**quirks)
    proof, results = Proof(session, 230, say), []
    for result in proof.run(may_switch=may_switch):
        results.append(result)
        on_result(proof)
    Time.sleep(40)
    return Run(proof, results, charger)
