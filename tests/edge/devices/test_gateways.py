"""Behind gateways that queue, lack function 23, keep quiet, cache, or pass raw RTU."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest

from edge.devices.modbus.gateway_link import GatewayLink
from edge.site.model import Wallbox
from firmware_protocol.modbus import ILLEGAL_ADDRESS, Function, read
from hil.model.small_site import small_site
from tests.support.mixed import METER, mixed_site, on_line_1, play
from tests.support.parks import START_S, alarm_kinds, fault, flowing, order, stretches, visit

TCP, RAW = "tcp://gateway", "rtu+tcp://gateway:4196"
MBUSD = [fault("gateway_retries", "main"), fault("gateway_lacks_23", "main")]
QUIET = [fault("gateway_retries", "main"), fault("gateway_keeps_quiet", "main")]
GATEWAYS = pytest.mark.parametrize(
    ("port", "quirks"),
    [(TCP, []), (TCP, MBUSD), (TCP, QUIET), (RAW, [])],
    ids=["plain", "mbusd", "quiet", "raw"],
)


def boxes(count, port=TCP):
    wallboxes = tuple(
        Wallbox(bus="main", address=n, line=1 + n % 3, space=f"W{n}") for n in range(1, count + 1)
    )
    return small_site(lines=(), wallboxes=wallboxes, port=port, max_imbalance_a=None, cars=3)


@GATEWAYS
@pytest.mark.parametrize("dead", [1, 2])
def test_boxes_that_die_interrupt_no_other_car(port, quirks, dead):
    cars = [visit(f"W{n}") for n in range(1, 6)]
    deaths = [fault("wallbox_dies", f"main:{n}", 40) for n in range(6, 6 + dead)]
    park = play(boxes(5 + dead, port), *cars, faults=quirks + deaths)
    park.run_for(180)
    assert len(flowing(park)) == 5
    assert [len(stretches(park, car.space)) for car in cars] == [1] * 5
    assert alarm_kinds(park) - {"bus_slow"} == {"device_silent"}
    assert port == RAW or park.wires["main"].most_queued == 1


@GATEWAYS
def test_a_master_that_dies_while_it_is_being_switched_interrupts_no_other(port, quirks):
    cars = visit("A1"), visit("B1"), visit("W1"), visit("C1", 39), visit("A2", 70)
    faults = [*quirks, fault("master_dies", "main:3", 40)]
    park = play(mixed_site(port=port, cars=3, meter=METER), *cars, faults=faults)
    park.run_for(100)
    assert flowing(park) == {"A1", "A2", "B1", "W1"}
    assert [len(stretches(park, space)) for space in ("A1", "B1", "W1")] == [1, 1, 1]
    assert "meter_untrusted" not in alarm_kinds(park)


def test_twelve_full_masters_keep_their_cycle_behind_mbusd():
    site = small_site(spaces=16, lines=(1, 2, 3) * 4, port=TCP)
    park = play(site, visit("A1"), visit("L16", 40, leaves_s=60), faults=MBUSD)
    park.run_for(120)
    assert flowing(park) == {"A1"} and not alarm_kinds(park)
    assert stretches(park, "L16")[0][0] < 46 and len(stretches(park, "A1")) == 1


@pytest.mark.parametrize("reply", [None, ILLEGAL_ADDRESS._replace(code=1)], ids=["none", "refusal"])
def test_functions_16_and_3_also_get_round_other_ways_of_lacking_23(reply):
    park = play(small_site(port=TCP), visit("A1"))
    for master in park.park.masters.values():
        master.handle = lambda request, handle=master.handle: (
            reply if request.function == Function.WRITE_THEN_READ else handle(request)
        )
    park.run_for(5)
    assert flowing(park) == {"A1"}


def test_a_master_without_function_16_is_not_lost_to_one_lost_frame():
    park = play(small_site(port=TCP, lines=(1,)), visit("A1"))
    master, lost = park.park.masters["main:1"], []

    def handle(request, handle=master.handle):
        if request.function == Function.WRITE_THEN_READ and not lost:
            return lost.append(request)
        return ILLEGAL_ADDRESS if request.function == Function.WRITE else handle(request)

    master.handle = handle
    park.run_for(5)
    assert lost and flowing(park) == {"A1"}


def problems(park):
    return " ".join(alarm.problem for alarm in park.controller.alarms.active.values())


@pytest.mark.parametrize(
    ("site", "space", "quirks"),
    [
        (boxes(1), "W1", []),
        (small_site(port=TCP), "A1", MBUSD),
        (small_site(port=TCP, meter=METER), "A1", []),
    ],
    ids=["wallbox", "master", "meter"],
)
def test_a_cache_is_named_and_nothing_is_believed_until_the_gateway_has_restarted(
    site, space, quirks
):
    faults = [*quirks, fault("gateway_caches", "main", 0, 100)]
    park = play(site, visit(space), faults=faults, demands=on_line_1((0, 10)))
    park.run_for(30)
    assert "answers reads from a cache" in problems(park) and "non-storage mode" in problems(park)
    park.run_for(60)
    assert not flowing(park) or site.meter
    park.run_for(150)
    assert flowing(park) == {space} and not alarm_kinds(park)


def test_a_value_that_flickers_is_never_taken_for_a_cache():
    park, random = play(boxes(1)), Random(1)
    park.park.wallboxes["main:1"].handle = lambda request: (
        (0,) * (request.read_count - 1) + (random.random() < 0.5,)
    )
    link = GatewayLink(park.site.buses[0], park.ports["main"])
    assert not any(link.is_cached(read(1, 0, 6), (0,) * 6) for _ in range(500))


def test_a_bus_that_stays_too_slow_raises_an_alarm():
    site = small_site(spaces=16, lines=(1, 2, 3) * 8, port=TCP)
    park = play(site, visit("A1"), faults=[replace(each, for_s=100) for each in MBUSD])
    park.run_for(95)
    assert alarm_kinds(park) == {"bus_slow"} and flowing(park) == {"A1"}
    order(park, "stop", space="A1")
    park.run_for(30)
    assert not alarm_kinds(park) and not flowing(park)


def requests_of(park):
    """Each request's time, address, function and first register, as they reach the wire."""
    seen, wire = [], park.wires["main"]

    def note(address, frame):
        request, _ = wire.framing.parse_request(frame)
        seen.append((park.timeline.mono_s, request))
        return [(0.0, frame)]

    wire.request_mischief.append(note)
    return seen


def test_the_bus_rests_after_the_meter():
    park = play(small_site(meter=METER), visit("A1"))
    seen = requests_of(park)
    park.run_for(10)
    gaps_s = [b[0] - a[0] for a, b in pairwise(seen) if a[1].address == 30]
    assert len(gaps_s) > 10 and min(gaps_s) > 0.1


def test_a_refused_box_is_written_only_what_differs_and_ever_more_rarely():
    park = play(boxes(1, "/dev/a"), visit("W1"), faults=[fault("wrong_watchdog", "main:1", 0, 700)])
    seen = requests_of(park)
    park.run_for(600)
    written = [request.write_at for at_s, request in seen if request.values and at_s > 60]
    assert set(written) == {257} and len(written) <= 4
    park.run_for(600)
    assert flowing(park) == {"W1"}


@pytest.mark.parametrize("port", ["/dev/a", TCP])
@pytest.mark.parametrize("at_s", [30, 400])
@pytest.mark.parametrize(("for_s", "stretches_each"), [(5, 1), (10, 1), (20, 2)])
def test_a_port_that_is_back_before_their_watchdogs_act_stops_no_box(
    port, at_s, for_s, stretches_each
):
    cars = [visit(f"W{n}") for n in range(1, 7)]
    park = play(boxes(6, port), *cars, faults=[fault("adapter_unplugged", "main", at_s, for_s)])
    park.run(START_S + at_s + 200)
    assert len(flowing(park)) == 6
    assert [len(stretches(park, car.space)) for car in cars] == [stretches_each] * 6


def test_a_bus_so_slow_that_cars_stop_is_blamed_and_not_its_devices():
    site = small_site(spaces=16, lines=(1, 2, 3) * 8, port=TCP)
    park = play(site, visit("A1"), faults=MBUSD)
    park.run_for(0.1)
    park.wires["main"].pause_s = 0.3
    park.run_for(50)
    assert alarm_kinds(park) == {"bus_slow"}


def test_a_meter_behind_a_gateway_that_renews_each_register_now_and_then_is_not_believed():
    renewals = [fault("meter_freezes", METER.name, at_s, 14.5) for at_s in (20, 35, 50)]
    park = play(small_site(port=TCP, meter=METER), visit("A1"), faults=renewals)
    park.run_for(27)
    assert "storage mode" in problems(park)
