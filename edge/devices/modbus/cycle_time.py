"""Refuses a bus whose cycle is too long for the times that the guard promises."""

from pathlib import Path

from edge.devices.modbus.catalog import drivers_on, traits_of
from edge.devices.modbus.poller import LEAST_CYCLE_S
from edge.errors import InputError
from edge.model.clock import SystemClock
from edge.model.traits import BALANCE_S, balance_wait_s
from edge.site.model import Bus, Site
from edge.text import shown
from firmware_protocol.frames import wire_time_s

# What a device and the computer take to turn a frame round.
_TURNAROUND_S = 0.005


def cycle_s(bus: Bus, site: Site) -> float:
    """How long it takes to poll every device once, while all answer and none is switching."""
    busy_s = sum(
        wire_time_s(driver.routine, bus.baudrate) + _TURNAROUND_S + driver.rest_s
        for driver in drivers_on(bus.name, site, SystemClock(), {})
    )
    return max(busy_s, LEAST_CYCLE_S)


def longest_cycle_s(site: Site) -> float:
    """An imbalance takes a cycle to notice and one to mend, besides the wait and the obeying.

    That also leaves three polls within the time after which a lease is no longer renewed.
    """
    traits = traits_of(site).values()
    return (BALANCE_S - balance_wait_s(traits) - max(each.obey_s for each in traits)) / 2


def check_cycle_times(site: Site, path: Path) -> None:
    for bus in site.buses:
        if (needed_s := cycle_s(bus, site)) > longest_cycle_s(site):
            has_wallboxes = any(box.bus == bus.name for box in site.wallboxes)
            raise InputError(
                f"{path}: bus {shown(bus.name)} is too crowded to keep the lease and the balance "
                f"time: expected a cycle of at most {longest_cycle_s(site):g} s, found "
                f"{needed_s:.2f} s. Move devices to another bus"
                + ("." if has_wallboxes else ", or raise its baudrate.")
            )
