"""`conform --charger`, on the rig's charger in virtual time."""

from functools import partial

import pytest

from edge.devices.ocpp.clocks import ServedClock
from edge.model.clock import Now
from hil.conformance.charger.proof import Proof
from hil.conformance.charger.session import Session
from hil.conformance.suite import Grade
from hil.devices.charger.quirks import Quirks
from hil.devices.park import EmulatedPark
from hil.model.timeline import Timeline
from tests.support.chargers import car, charger_site
from tests.support.parks import START_S

PROVED = {"when_silent": "stops", "proved_for": "chargepark rig 1"}


class End:
    """Of a connection."""

    def __init__(self, timeline, take, end):
        self.send = lambda text: timeline.after(0.01, partial(take, text))
        self.close = self.go_dead = lambda: timeline.after(0.01, end)


def prove(quirks, may_switch=True, has_car=True):
    timeline = Timeline(Now(START_S, 0))
    site = charger_site({"max_current_a": 32})
    park = EmulatedPark(site, [car("A", 10, kwh=50)] * has_car, timeline)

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
        timeline.after(0.001, lambda: (session.connect("CA", line), caller.opened(socket)))
        return socket

    park.chargers["CA"].uplink.dial, park.chargers["CA"].quirks = dial, Quirks(**quirks)
    proof = Proof(session, 230, print)
    results = list(proof.run(may_switch=may_switch))
    Time.sleep(40)
    return proof, [r.name for r in results if r.grade is Grade.FAIL], park, results


@pytest.mark.parametrize(
    ("quirks", "failed", "keys"),
    [
        ({}, [], PROVED),
        ({"starts_by_itself": True, "refuses_connector_0": True}, [], PROVED),
        ({"takes_first_period_only": True}, [], {"lease_form": "duration"} | PROVED),
        ({"ends_transactions_at_zero": True}, [], {"profile": "default"} | PROVED),
        ({"ignores_first_limit": True}, [], {"repeat_first_offer": True} | PROVED),
        ({"takes_watts_only": True}, [], {"min_current_a": 18} | PROVED),
        ({"sums_currents": True}, [], {"sums_currents": True} | PROVED),
        ({"labels_kwh_as_wh": True}, [], {"energy_unit": "kWh"} | PROVED),
        ({"applies_after_s": 12}, [], {"applies_within_s": 13} | PROVED),
        ({"forgets_profiles_offline": True}, ["cut off"], {"when_silent": "full"}),
        ({"resumes_after_power_cut": True}, ["reset"], {"when_silent": "full"}),
        ({"own_clock_s": -3600}, ["lease"], {"lease_form": "none", "when_silent": "holds"}),
        ({"ignores_profiles": True}, ["floor"], {}),
        ({"refuses_profiles": True}, ["floor"], {}),
    ],
    ids=str,
)
def test_a_charger_earns_the_keys_that_it_needs(quirks, failed, keys):
    proof, found, _, results = prove(quirks)
    assert (found, proof.keys) == (failed, keys), results


def test_without_consent_no_car_draws_and_nothing_is_earned():
    proof, failed, park, _ = prove({}, may_switch=False)
    assert not (failed or proof.keys or park.outlets["A"].energy_wh)


def test_it_says_so_if_no_car_comes():
    proof, failed, _, results = prove({}, has_car=False)
    assert failed == ["floor"] and "no car" in results[2].detail and not proof.keys


def test_the_car_is_left_off():
    assert prove({})[2].outlets["A"].offer_a == 0
