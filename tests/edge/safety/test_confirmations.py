"""A slot is given away only when its point is known to be off, and never lost for good."""

from copy import copy
from dataclasses import replace

import pytest

from edge.site.model import Bus
from firmware_protocol import registers as layout
from firmware_protocol.modbus import read, write
from firmware_protocol.registers import Command, Header, Verdict
from hil.model.small_site import small_site
from tests.support.parks import (
    alarm_kinds,
    fault,
    flowing,
    longest_imbalance_s,
    order,
    peak_cars,
    seen,
    simulation_of,
    stretches,
    visit,
)


def one_slot_for_two_stopped_cars():
    """A1 and B1 are under different masters, and neither has been switched on yet."""
    park = simulation_of(small_site(cars=1, lines=(1, 1)), visit("A1"), visit("B1"))
    for space in ("A1", "B1"):
        order(park, "stop", space=space)
    park.run_for(5)
    return park


def delay_all_but_probes(park, address, delay_s):
    """Whatever could switch that master sits in a gateway, while a mere look gets its answer."""
    wire = park.wires["main"]

    def mischief(to, frame):
        request, _ = wire.framing.parse_request(frame)
        is_command = to == address and request.write_at == layout.COMMAND_AT
        is_late = is_command and Command(*request.values).boot_id != layout.PROBE_BOOT_ID
        return [(delay_s if is_late else 0.0, frame)]

    wire.request_mischief.append(mischief)


def lose_replies(park, address):
    park.wires["main"].reply_mischief.append(
        lambda sender, frame: [] if sender == address else [(0.0, frame)]
    )


def with_last_master_on_a_second_bus(site):
    *others, last = site.masters
    return replace(
        site,
        buses=(*site.buses, Bus(name="second", port="/dev/ttyUSB1")),
        masters=(*others, replace(last, bus="second")),
    )


def hang_the_second_bus(park):
    """As when its thread blocks in the adapter: no poll ends, so none even fails."""
    del park.pollers["second"]


def run_until_it_is_read(park, space):
    for _ in range(100):
        if seen(park, space)["state"] != "offline":
            return
        park.run_for(0.1)
    pytest.fail(f"{space} stays offline")


def switch_first_point_on_by_hand(master):
    """As docs/protocol.md does it with mbpoll."""
    status = read(master.address, layout.STATUS_AT, layout.HEADER_SIZE)
    header = Header.decode(master.handle(status))
    command = Command(1, header.boot_id, header.token, 1)
    master.handle(write(master.address, layout.COMMAND_AT, command))
    assert Header.decode(master.handle(status)).verdict == Verdict.ACCEPTED


@pytest.mark.parametrize("delay_s", [6, 7.5, 9])
def test_a_point_that_reads_off_keeps_its_slot_while_an_on_is_still_on_its_way(delay_s):
    park = one_slot_for_two_stopped_cars()
    delay_all_but_probes(park, 1, delay_s)
    order(park, "release", space="A1")
    park.run_for(1)
    order(park, "stop", space="A1")
    order(park, "release", space="B1")
    park.run_for(delay_s - 1.5)
    assert not stretches(park, "A1")
    park.run_for(75)
    assert stretches(park, "A1"), "the late on was meant to act"
    assert peak_cars(park) == 1
    assert flowing(park) == {"B1"}


def test_an_on_that_was_never_answered_keeps_its_slot_for_both_leases():
    park = one_slot_for_two_stopped_cars()
    lose_replies(park, 1)
    order(park, "release", space="A1")
    park.run_for(1)
    order(park, "release", space="B1")
    assert flowing(park) == {"A1"}
    park.run_for(40)
    assert peak_cars(park) == 1
    assert flowing(park) == {"B1"}


def test_a_slot_on_a_bus_that_hangs_goes_to_the_next_car_after_both_leases():
    site = with_last_master_on_a_second_bus(small_site(cars=1, lines=(1, 1)))
    park = simulation_of(site, visit("B1"), visit("A1", 3))
    park.run_for(5)
    assert flowing(park) == {"B1"}
    hang_the_second_bus(park)
    park.run_for(40)
    assert flowing(park) == {"A1"}
    assert peak_cars(park) == 1
    assert seen(park, "B1")["state"] == "offline"
    assert "device_silent" in alarm_kinds(park)


def test_balance_returns_when_the_ballast_is_on_a_bus_that_hangs():
    site = with_last_master_on_a_second_bus(small_site(gap=1))
    cars = [visit(space) for space in ("A1", "A2", "B1", "C1")]
    park = simulation_of(site, *cars, policy="reckless")
    park.run_for(10)
    assert len(flowing(park)) == 4
    hang_the_second_bus(park)
    park.run_for(80)
    assert longest_imbalance_s(park) < 40
    assert flowing(park) == {"A1", "B1"}


@pytest.mark.parametrize("silent_s", [45, 46, 47])
def test_a_point_found_on_after_its_slot_has_gone_is_switched_off_and_displaces_nobody(silent_s):
    """Balance leaves room for one car on line 1, and the plan would rather have A1 than B1."""
    site = small_site(gap=1, lines=(1, 1))
    silence = fault("deaf", "main:1", 5, silent_s)
    park = simulation_of(site, visit("A1"), visit("B1", 3), faults=[silence], policy="reckless")
    park.run_for(4 + silent_s)
    assert flowing(park) == {"B1"}
    switch_first_point_on_by_hand(park.park.masters["main:1"])
    park.run_for(0.5)
    assert flowing(park) == {"A1", "B1"}
    run_until_it_is_read(park, "A1")
    park.run_for(2)
    assert flowing(park) == {"B1"}
    park.run_for(15)
    assert flowing(park) == {"B1"}
    assert len(stretches(park, "B1")) == 1


@pytest.mark.parametrize("restart_after_s", [0.8, 1.1, 1.4])
def test_a_restart_starts_no_car_beside_a_slave_that_cannot_be_read(restart_after_s):
    """The master's wish no longer shows A1, whose relay stays closed for the slave's lease."""
    faults = [
        fault("slave_cut_off", "A1", 5),
        fault("server_crashes", at_s=5 + restart_after_s, for_s=0.1),
    ]
    park = simulation_of(small_site(cars=1, lines=(1,)), visit("A1"), visit("A3", 1), faults=faults)
    park.run_for(7.9)
    assert "A1" in flowing(park)
    park.run_for(37)
    assert peak_cars(park) == 1
    assert flowing(park) == {"A3"}


def test_after_a_restart_another_master_at_the_address_does_not_vouch_for_the_first():
    park = simulation_of(small_site(cars=1, lines=(1, 1, 1)), visit("A1"), visit("B1", 5))
    park.run_for(10)
    first, _, third = park.park.masters.values()
    park.crash_server()
    first.address, third.address = 9, 1
    park.park.buses["main"].append(copy(third))
    park.park.buses["main"][-1].address = 3
    park.start_server()
    park.run_for(60)
    assert peak_cars(park) == 1 and "B1" in flowing(park)
