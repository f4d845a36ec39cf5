"""Small sites of OCPP chargers in virtual time."""

from dataclasses import replace

from edge.site.model import Site
from edge.site.ocpp import Charger, Ocpp
from hil.devices.charger.quirks import Quirks
from hil.referee.flows import loads
from tests.support.parks import START_S, simulation_of, visit

KW = 11.04


def charger_site(*keys, limit_a=16, lease_s=60, **more):
    """A three-phase charger of 16 A for each dict of keys. Charger CA has the space A."""
    chargers = tuple(
        Charger(**{"id": f"C{name}", "spaces": (name,), "lines": (1, 2, 3)} | own)
        for name, own in zip("ABCD", keys or ({}, {}), strict=False)
    )
    return Site(
        name="test",
        timezone="UTC",
        voltage_v=230,
        point_current_a=16,
        line_limit_a=limit_a,
        chargers=chargers,
        ocpp=Ocpp(lease_s=lease_s),
        **more,
    )


def car(space, at_s=0, kwh=5.0, phases=3, **more):
    return replace(visit(space, at_s, **more), energy_kwh=kwh, announced_kwh=kwh, phases=phases)


def park_of(site, *cars, policy="equal", faults=(), **quirks):
    """The quirks are those of the first charger."""
    park = simulation_of(site, *cars, policy=policy, faults=faults)
    if quirks:
        park.park.chargers[site.chargers[0].id].quirks = Quirks(**quirks)
    return park


def give_quirks(park, **quirks):
    """To the first charger, besides those that it has."""
    charger = park.park.chargers[park.site.chargers[0].id]
    charger.quirks = replace(charger.quirks, **quirks)


def until(park, time_s):
    """With no poll left out, so that both clocks show that time."""
    park.run_for(time_s - (park.timeline.site_s - START_S))
    return park


def drawn_a(park):
    return tuple(outlet.current_a for outlet in park.park.outlets.values())


def booked_a(park):
    return tuple(entry.booked_a for entry in park.controller.entries.values())


def peak_a(park):
    return max((max(step.currents_a) for step in loads(park.flows(), park.site)), default=0)


def billed_wh(park, space):
    park.controller.books.checkpoint()
    park.step()
    return [stay.delivered_wh for stay in park.stays.values() if stay.space == space]


def problems(park):
    return " ".join(alarm.problem for alarm in park.controller.alarms.active.values())


def sent_to(park, charger_id):
    """From now on, each call to it is added to the list, as its action and its payload."""
    charger, calls = park.park.chargers[charger_id], []
    answer = charger.answer
    charger.answer = lambda *call: (calls.append(call), answer(*call))[1]
    return calls
