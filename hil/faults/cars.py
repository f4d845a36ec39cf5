"""Cars that misbehave. Each fault acts on the car that is in the space when it begins."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from random import Random
from typing import Any

from hil.devices.car import EmulatedCar
from hil.devices.outlet import Outlet
from hil.faults.fault import Fault, Kind, RigParts, Target, Undo, nothing_to_undo

_REPLUGS = 3


def _change(outlet: Outlet, car: EmulatedCar, **values: object) -> None:
    outlet.settle()
    for name, value in values.items():
        setattr(car, name, value)
    outlet.update()


def _sleeps(parts: RigParts, outlet: Outlet, car: EmulatedCar, fault: Fault) -> Undo:
    _change(outlet, car, sleeps_through=inf)
    return partial(_change, outlet, car, sleeps_through=0)


def _dozes(parts: RigParts, outlet: Outlet, car: EmulatedCar, fault: Fault) -> Undo:
    _change(outlet, car, sleeps_through=1)
    return nothing_to_undo


def _starts_slowly(parts: RigParts, outlet: Outlet, car: EmulatedCar, fault: Fault) -> Undo:
    return _take_habit(outlet, car, "start_delay_s", fault.delay_s)


def _overdraws(parts: RigParts, outlet: Outlet, car: EmulatedCar, fault: Fault) -> Undo:
    return _take_habit(outlet, car, "overdraw_a", fault.current_a)


def _adds_phases(parts: RigParts, outlet: Outlet, car: EmulatedCar, fault: Fault) -> Undo:
    _change(outlet, car, visit=replace(car.visit, phases=len(outlet.point.lines)))
    return nothing_to_undo


def _take_habit(outlet: Outlet, car: EmulatedCar, name: str, value: float) -> Undo:
    def set_to(value: float) -> None:
        changes: dict[str, Any] = {name: value}
        _change(outlet, car, habits=replace(car.habits, **changes))

    set_to(value)
    return partial(set_to, getattr(car.visit.habits, name))


def _fills_early(parts: RigParts, outlet: Outlet, car: EmulatedCar, fault: Fault) -> Undo:
    _change(outlet, car, needs_wh=0, always_asks=True)
    return partial(_change, outlet, car, always_asks=False)


def _wants_more(parts: RigParts, outlet: Outlet, car: EmulatedCar, fault: Fault) -> Undo:
    outlet.settle()
    # A full car that slept on would give no sign of it, and nothing could serve it.
    more_wh = fault.delay_s * outlet.point.max_kw / 3.6
    _change(outlet, car, needs_wh=max(0.0, car.needs_wh) + more_wh, sleeps_through=0)
    return nothing_to_undo


def _replugs(parts: RigParts, outlet: Outlet, car: EmulatedCar, fault: Fault) -> Undo:
    timeline = parts.park.timeline

    def pull(times: int) -> None:
        if outlet.car is car and times:
            outlet.unplug()
            timeline.at(timeline.site_s + fault.delay_s, partial(push, times, outlet.plugs))

    def push(times: int, plugs: int) -> None:
        if outlet.plugs == plugs and timeline.site_s < car.visit.departure_s:
            car.visit = replace(car.visit, arrival_s=timeline.site_s)
            outlet.plug(car)
            timeline.at(timeline.site_s + fault.delay_s, partial(pull, times - 1))

    pull(_REPLUGS)
    return nothing_to_undo


def _kind(act: Callable[[RigParts, Outlet, EmulatedCar, Fault], Undo]) -> Kind:
    def begin(parts: RigParts, fault: Fault, random: Random) -> Undo:
        outlet = parts.park.outlets[fault.target]
        return act(parts, outlet, outlet.car, fault) if outlet.car else nothing_to_undo

    return Kind(Target.SPACE, begin)


KINDS = {
    "car_sleeps": _kind(_sleeps),
    "car_dozes": _kind(_dozes),
    "car_starts_slowly": _kind(_starts_slowly),
    "car_overdraws": _kind(_overdraws),
    "car_adds_phases": _kind(_adds_phases),
    "car_fills_early": _kind(_fills_early),
    "car_wants_more": _kind(_wants_more),
    "car_replugs": _kind(_replugs),
}
