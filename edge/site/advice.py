"""What is allowed in a site file but worth a second look."""

import os
import re
from collections.abc import Iterator
from ipaddress import ip_address
from pathlib import Path

from edge.site.model import LINES, Site
from edge.site.ocpp import Charger, Ocpp
from edge.site.schema import keys_of, tables_of
from edge.site.totals import full_load_a, shared_first_line, spaces_by_line, spaces_per_line


def advise(site: Site) -> list[str]:
    on_balance = _on_cars_a_line if site.has_equal_points else _on_amperes_a_line
    topics = (on_balance, _on_phases, _on_circuits, _on_buses, _on_chargers, _on_files, _on_clock)
    return [note for topic in topics for note in topic(site)]


def _on_cars_a_line(site: Site) -> Iterator[str]:
    counts = spaces_per_line(site)
    fewest, most = min(counts), max(counts)
    lightest = counts.index(fewest) + 1
    reachable = fewest + site.max_gap_cars
    if reachable < min(site.cars_per_line, most):
        yield (
            f"Line {lightest} has {fewest} spaces, so max_imbalance_a holds the other lines to "
            f"{reachable} cars, not the {site.cars_per_line} that line_limit_a allows."
        )
    elif most > 2 * fewest and site.max_gap_cars < min(site.cars_per_line, most):
        yield (
            f"Line {lightest} has {fewest} spaces and line {counts.index(most) + 1} has {most}. "
            "The lightest line caps the others; `chargepark simulate --report` shows the cost."
        )


def _on_amperes_a_line(site: Site) -> Iterator[str]:
    loads_a = full_load_a(site)
    least_a = min(loads_a)
    reachable_a = least_a + site.imbalance_limit_a
    if reachable_a < min(site.line_limit_a, max(loads_a)):
        yield (
            f"The points on line {loads_a.index(least_a) + 1} draw at most {least_a:g} A, so "
            f"max_imbalance_a holds the other lines to {reachable_a:g} A, not the "
            f"{site.line_limit_a:g} A that line_limit_a allows."
        )


def _on_phases(site: Site) -> Iterator[str]:
    counts_seen = site.count_lines == "seen"
    if counts_seen and not spaces_by_line(site)[None]:
        yield 'count_lines = "seen" changes nothing, since every point is on one line.'
    several = [point.min_a for point in site.points.values() if len(point.lines) > 1]
    if several and site.imbalance_limit_a < 2 * max(several):
        yield (
            f"max_imbalance_a is below {2 * max(several):g} A, the least current of two cars. "
            "A car counts as single-phase until it has drawn, so one single-phase car may keep "
            "others from starting at all."
        )
    is_unbalancing = site.imbalance_limit_a < site.line_limit_a
    if (line := shared_first_line(site)) and (is_unbalancing or counts_seen):
        key = "max_imbalance_a" if is_unbalancing else "line_limit_a"
        yield (
            f"Every point on several lines has line {line} at its L1, so all their single-phase "
            f"cars draw on that line, and share the {getattr(site, key):g} A of {key}. Have the "
            "points wired in turn as [1, 2, 3], [2, 3, 1] and [3, 1, 2]."
        )


def _on_circuits(site: Site) -> Iterator[str]:
    used = {circuit for point in site.points.values() for circuit in point.circuits}
    for circuit in site.circuits:
        if circuit.name not in used:
            yield (
                f"Circuit {circuit.name} has no point, so its limit protects nothing. "
                "Name it as the `circuit` of the devices that hang on it."
            )


def _on_buses(site: Site) -> Iterator[str]:
    for bus in site.buses:
        if not bus.port.startswith("/"):
            continue
        if not _exists(Path(bus.port)):
            yield f"Bus {bus.name}: {bus.port} does not exist on this computer."
        if bus.parity != "N" and _may_be_mini_uart(Path(bus.port)):
            yield (
                f"Bus {bus.name}: on a Raspberry Pi before the 5, {bus.port} is usually the mini "
                "UART, which has no parity, so no device would answer. Put dtoverlay=disable-bt "
                "into config.txt and use /dev/ttyAMA0, or use a USB adapter."
            )
        if re.fullmatch(r"/dev/tty(USB|ACM)\d+", bus.port):
            yield (
                f"Bus {bus.name}: {bus.port} can change when the adapter is replugged. "
                "Its path under /dev/serial/by-id/ does not."
            )


def _on_chargers(site: Site) -> Iterator[str]:
    server = site.ocpp_server
    if server and not site.clock and ip_address(server.listen).is_loopback:
        yield (
            "Only this computer can dial in as a charger. For real ones, set listen and a "
            "password under [ocpp]."
        )
    if unproved := [c.id for c in site.chargers if c.when_silent == "stops" and not c.proved_for]:
        yield (
            f'when_silent = "stops" has no proved_for at {_some(unproved)}, so it is believed of '
            "any model and firmware. `chargepark conform` prints both keys."
        )
    if slow := [c.id for c in site.chargers if server and _is_too_slow(c, server)]:
        yield (
            f"applies_within_s is half of lease_s or more at {_some(slow)}, so an offer can end "
            "before its renewal is applied, and cars stop. Raise lease_s."
        )
    unlimited = [site.points[s] for c in site.chargers if c.when_silent == "full" for s in c.spaces]
    for circuit, limit_a in site.limits_a.items():
        own = [point for point in unlimited if circuit in point.circuits]
        most_a = max(sum(point.max_a for point in own if line in point.lines) for line in LINES)
        if most_a > limit_a:
            yield (
                f'The chargers with when_silent = "full" give {most_a:g} A on a line when they are '
                f"cut off, and {circuit or 'the feeder'} carries {limit_a:g} A. No software can "
                "prevent that. Lower their own limits."
            )


def _is_too_slow(charger: Charger, server: Ocpp) -> bool:
    lease_s = charger.lease_s or server.lease_s
    return charger.lease_form != "none" and charger.applies_within_s >= lease_s / 2


def _some(ids: list[str]) -> str:
    return f"charger {ids[0]}" + (f" and {len(ids) - 1} more" if ids[1:] else "")


def _may_be_mini_uart(port: Path) -> bool:
    """`serial0` is a link to the UART on the Pi's pins, and only there can it be followed."""
    return os.path.realpath(port) in ("/dev/ttyS0", "/dev/serial0")


def _on_files(site: Site) -> Iterator[str]:
    for table in tables_of(Site):
        given = getattr(site, table.attribute)
        for section in given if table.repeated else filter(None, [given]):
            for key in keys_of(table.kind):
                value = getattr(section, key.attribute)
                for path in (value or ()) if key.repeated else [value]:
                    if isinstance(path, Path) and not _exists(path):
                        yield f"{table.header}, {key.name}: {str(path)!r} cannot be found."


def _on_clock(site: Site) -> Iterator[str]:
    if re.fullmatch(r"Etc/GMT[+-][1-9]\d?", site.timezone):
        offset = site.timezone.removeprefix("Etc/GMT").translate(str.maketrans("+-", "-+"))
        yield (
            f"The time zone {site.timezone} is UTC{offset}, with no summer time. "
            "Name the zone of a city near the site."
        )
    if site.clock:
        yield "[clock] replaces the computer's time with the rig's. Remove it on a real site."


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
