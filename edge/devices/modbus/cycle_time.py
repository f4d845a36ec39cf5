"""Judges a bus's cycle by the times that the guard promises."""

from collections.abc import Iterator
from pathlib import Path

from edge.devices.modbus.catalog import drivers_on, traits_of
from edge.devices.modbus.driver import Driver
from edge.devices.modbus.poller import LEAST_CYCLE_S
from edge.devices.modbus.sdm630 import Sdm630Driver
from edge.errors import InputError
from edge.model.clock import SystemClock
from edge.model.traits import longest_cycle_s
from edge.site.model import Bus, Site
from edge.text import shown
from firmware_protocol.frames import wire_time_s
from firmware_protocol.modbus import Function, write

# What a device and the computer take to turn a frame round.
_TURNAROUND_S = 0.005
# What mbusd leaves between two requests, unless it is told otherwise.
_GATEWAY_PAUSE_S = 0.1


def cycle_s(bus: Bus, site: Site) -> float:
    """How long it takes to poll every device once, while all answer and none is switching."""
    return max(sum(_poll_s(d, bus) + d.rest_s for d in _drivers(bus, site)), LEAST_CYCLE_S)


def slow_gateway_cycle_s(bus: Bus, site: Site) -> float:
    """The same at its longest, behind a gateway that pauses and does not pass function 23."""
    busy_s = 0.0
    for driver in _drivers(bus, site):
        busy_s += _poll_s(driver, bus) + max(driver.rest_s, _GATEWAY_PAUSE_S)
        if driver.routine.function == Function.WRITE_THEN_READ:
            command = write(driver.routine.address, driver.routine.write_at, driver.routine.values)
            busy_s += wire_time_s(command, bus.baudrate) + _GATEWAY_PAUSE_S
    return max(busy_s, LEAST_CYCLE_S)


def check_cycle_times(site: Site, path: Path) -> None:
    most_s = longest_cycle_s(traits_of(site).values())
    for bus in site.buses:
        # The rest after the meter refuses no site, and only earns it a note.
        spared_s = Sdm630Driver.rest_s * (site.meter is not None and site.meter.bus == bus.name)
        if (needed_s := cycle_s(bus, site)) > most_s + spared_s:
            has_wallboxes = any(box.bus == bus.name for box in site.wallboxes)
            raise InputError(
                f"{path}: bus {shown(bus.name)} is too crowded to keep the lease and the balance "
                f"time: expected a cycle of at most {most_s:g} s, found "
                f"{needed_s:.2f} s. Move devices to another bus"
                + ("." if has_wallboxes else ", or raise its baudrate.")
            )


def notes_on_cycles(site: Site) -> Iterator[str]:
    most_s = longest_cycle_s(traits_of(site).values())
    beyond = f"That is more than the {most_s:g} s that the 10 s for balance allow."
    for bus in site.buses:
        if bus.is_modbus_tcp and (slow_s := slow_gateway_cycle_s(bus, site)) > most_s:
            yield (
                f"Bus {bus.name}: behind a gateway that pauses between requests, as mbusd does, a "
                f"cycle may take {slow_s:.1f} s. {beyond} "
                + "Cars would keep stopping. " * (slow_s > 2 * most_s)
                + "Shorten the pause (`mbusd -R 10`)."
            )
        if len(_drivers(bus, site)) > 1 and (slow_s := cycle_s(bus, site) + bus.timeout_s) > most_s:
            remedy = (
                "Let the gateway give up sooner (`mbusd -N 0 -W 200`)."
                if bus.is_modbus_tcp
                else "Lower reply_timeout_s, or move devices to another bus."
            )
            yield (
                f"Bus {bus.name}: with a silent device's time-out, a cycle may take "
                f"{slow_s:.1f} s. {beyond} No car is interrupted, but a lower limit is obeyed "
                f"later. {remedy}"
            )


def _drivers(bus: Bus, site: Site) -> list[Driver]:
    return drivers_on(bus.name, site, SystemClock(), {})


def _poll_s(driver: Driver, bus: Bus) -> float:
    return wire_time_s(driver.routine, bus.baudrate) + _TURNAROUND_S
