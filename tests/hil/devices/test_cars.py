"""The rig's cars, each at a point that is simply switched on."""

import io
from datetime import UTC

import pytest

from edge.model.clock import Now
from hil.devices.park import EmulatedPark
from hil.devices.wallbox import WATCHDOG
from hil.model.timeline import Timeline
from hil.referee.flows import write_currents
from tests.support.garage import car, garage
from tests.support.parks import START_S


def flows_of(visit, *offers, until_s=1000, watchdog_ms=0):
    """Each offer is (seconds, amperes). The point is on lines 2, 3 and 1."""
    timeline = Timeline(Now(START_S, 0))
    park = EmulatedPark(garage((2, 3, 1)), [visit], timeline)
    park.wallboxes["main:11"].set(WATCHDOG, watchdog_ms)
    for at_s, offer_a in offers or [(0, 16)]:
        timeline.run_until(at_s)
        park.outlets["W1"].offer(offer_a)
    timeline.run_until(until_s)
    return park.referee.flows(timeline.site_s)


def spans(flows):
    return [
        (round(f.start_s - START_S), round(f.end_s - START_S), max(f.currents_a)) for f in flows
    ]


@pytest.mark.parametrize(
    ("habits", "expected"),
    [
        ({}, [(0, 360, 10)]),
        ({"start_delay_s": 120}, [(120, 480, 10)]),
        ({"timer_s": 300, "standby_a": 1.3}, [(0, 300, 1.3), (300, 660, 10), (660, 1000, 1.3)]),
        ({"rest_every_s": 300, "rest_for_s": 40}, [(0, 260, 10), (300, 400, 10)]),
        ({"taper_kwh": 0.023}, [(0, 338, 10), (338, 352, 8), (352, 370, 4), (370, 388, 2)]),
        ({"heating_kwh": 0.023, "heating_ahead_s": 100}, [(0, 360, 10), (800, 836, 10)]),
        ({"sleeps_deeply": True}, []),
    ],
)
def test_a_car_takes_exactly_its_energy_in_its_own_way(habits, expected):
    assert spans(flows_of(car("W1", kwh=0.23, phases=1, max_a=10, due_s=900, **habits))) == expected


def test_the_fault_state_ends_a_deep_sleep():
    flows = flows_of(car("W1", sleeps_deeply=True), watchdog_ms=15_000, until_s=20)
    assert spans(flows) == [(15, 20, 16)]


def test_a_car_may_overdraw_and_be_slow_to_come_down():
    flows = flows_of(
        car("W1", overdraw_a=2, follow_delay_s=4), (0, 16), (10, 6), (20, 8), until_s=30
    )
    assert spans(flows) == [(0, 10, 18), (10, 14, 18), (14, 20, 8), (20, 30, 10)]


def test_the_currents_file_has_a_row_for_each_constant_current_on_the_cars_own_lines():
    flows = flows_of(car("W1", phases=2, max_a=7.5), (0, 16), (10, 9), (20.25, 6), until_s=30)
    write_currents(flows, UTC, file := io.StringIO())
    assert file.getvalue().splitlines() == [
        "space,start,end,line1_a,line2_a,line3_a",
        "W1,2026-01-12T17:00:00.000000+00:00,2026-01-12T17:00:20.250000+00:00,0,7.5,7.5",
        "W1,2026-01-12T17:00:20.250000+00:00,2026-01-12T17:00:30.000000+00:00,0,6,6",
    ]
