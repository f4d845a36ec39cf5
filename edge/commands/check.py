"""`chargepark check`: validates a site file and says what it amounts to."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

from edge.devices.modbus.cycle_time import check_cycle_times, cycle_s
from edge.site.advice import advise, spaces_per_line
from edge.site.firmware import trusted_keys
from edge.site.model import LINES, Site
from edge.site.reader import read_site
from edge.site.schema import tables_of
from edge.text import counted


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, metavar="SITE", help="the site file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    site = read_site(arguments.config)
    trusted_keys(site.firmware)
    check_cycle_times(site, arguments.config)
    if arguments.json:
        print(json.dumps(_facts(site)))
        return 0
    print(f"{arguments.config} is valid.")
    for label, text in _summary(site):
        print(f"  {label:<8}{text}")
    for note in advise(site):
        print(f"Note: {note}")
    return 0


def _facts(site: Site) -> dict[str, object]:
    return {
        "name": site.name,
        "spaces": len(site.space_lines),
        "spaces_per_line": spaces_per_line(site),
        "point_kw": site.point_kw,
        "cars_per_line": site.cars_per_line,
        "max_gap_cars": site.max_gap_cars,
        "notes": advise(site),
    }


def _summary(site: Site) -> Iterator[tuple[str, str]]:
    yield "Site", f"{site.name}, {site.timezone}"
    lines = ", ".join(
        f"{count} on line {line}" for line, count in zip(LINES, spaces_per_line(site), strict=True)
    )
    yield "Spaces", f"{len(site.space_lines)} at {site.point_kw:.3g} kW each: {lines}"
    used_a = site.cars_per_line * site.least_a
    yield (
        "Limits",
        f"{counted(site.cars_per_line, 'car')} a line ({used_a:g} of {site.line_limit_a:g} A); "
        f"lines differ by at most {counted(site.max_gap_cars, 'car')}",
    )
    for bus in site.buses:
        switches = [switch for switch in site.switches if switch.bus == bus.name]
        spaces = sum(len(switch.spaces) for switch in switches)
        yield (
            "Bus",
            f"{bus.name} at {bus.port}, {bus.baudrate} baud, parity {bus.parity}: "
            f"{counted(spaces, 'space')} on {counted(len(switches), 'device')}, "
            f"each polled every {cycle_s(bus, site):.1f} s",
        )
    yield "Plan", "may pause cars" if site.planner.pausing else "never pauses a car"
    extras = [
        table.header
        for table in tables_of(Site)
        if (table.default is None or table.name == "timetable") and getattr(site, table.attribute)
    ]
    if extras:
        yield "Also", ", ".join(extras)
