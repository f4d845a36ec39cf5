"""`chargepark check`: validates a site file and says what it amounts to."""

import argparse
import json
from collections.abc import Iterator

from edge.devices.modbus.cycle_time import check_cycle_times, cycle_s, notes_on_cycles
from edge.errors import InputError
from edge.prices.reader import read_price_file
from edge.site.advice import advise
from edge.site.firmware import trusted_keys
from edge.site.model import LINES, Site
from edge.site.options import add_config_option
from edge.site.reader import read_site
from edge.site.schema import tables_of
from edge.site.totals import full_load_a, point_kinds, points_under, spaces_per_line
from edge.text import counted
from edge.tls import server_context


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_option(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    site = read_site(arguments.config)
    trusted_keys(site.firmware)
    server_context(site.ocpp)
    server_context(site.web)
    check_cycle_times(site, arguments.config)
    if arguments.json:
        print(json.dumps(_facts(site)))
        return 0
    print(f"{arguments.config} is valid.")
    for label, text in _summary(site):
        print(f"  {label:<8}{text}")
    for note in _notes(site):
        print(f"Note: {note}")
    return 0


def _notes(site: Site) -> list[str]:
    return [*advise(site), *notes_on_cycles(site), *_notes_on_prices(site)]


def _notes_on_prices(site: Site) -> Iterator[str]:
    """The daemon runs without the file, and another program may be about to write it."""
    if site.prices and site.prices.file:
        try:
            read_price_file(site.prices.file, site)
        except InputError as error:
            yield f"The file of prices cannot be used now: {error}."


def _facts(site: Site) -> dict[str, object]:
    return {
        "name": site.name,
        "spaces": len(site.points),
        "spaces_per_line": spaces_per_line(site),
        "point_kw": site.point_kw,
        "cars_per_line": site.cars_per_line,
        "max_gap_cars": site.max_gap_cars,
        "has_equal_points": site.has_equal_points,
        "points": [kind._asdict() | {"spaces": n} for kind, n in point_kinds(site).items()],
        "line_limit_a": site.line_limit_a,
        "max_imbalance_a": site.max_imbalance_a,
        "count_lines": site.count_lines,
        "circuits": [
            {
                "circuit": circuit.name,
                "parent": circuit.parent,
                "limit_a": circuit.limit_a,
                "spaces": len(points_under(site, circuit.name)),
                "full_load_a": full_load_a(site, circuit.name),
            }
            for circuit in site.circuits
        ],
        "buses": [
            {
                "bus": bus.name,
                "cycle_s": round(cycle_s(bus, site), 2),
                "timeout_s": round(bus.timeout_s, 2),
            }
            for bus in site.buses
        ],
        "chargers": len(site.chargers),
        "notes": _notes(site),
    }


def _summary(site: Site) -> Iterator[tuple[str, str]]:
    yield "Site", f"{site.name}, {site.timezone}"
    yield from _spaces(site)
    yield "Limits", _limits(site)
    for circuit in site.circuits:
        yield (
            "Circuit",
            f"{circuit.name}, under {circuit.parent or 'the feeder'}: {circuit.limit_a:g} A a line "
            f"for {counted(len(points_under(site, circuit.name)), 'space')}, "
            f"which could draw {max(full_load_a(site, circuit.name)):g} A",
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
        yield "", f"a silent device adds up to {bus.timeout_s:g} s to that"
    if server := site.ocpp_server:
        scheme = "wss" if server.cert_file else "ws"
        yield (
            "OCPP",
            f"{counted(len(site.chargers), 'charger')} at {scheme}://{server.listen}:{server.port}"
            f"/ocpp/ID, with a lease of {server.lease_s} s",
        )
    yield "Plan", "may pause cars" if site.planner.pausing else "never pauses a car"
    extras = [
        table.header
        for table in tables_of(Site)
        if (table.default is None or table.name in ("timetable", "tariff"))
        if getattr(site, table.attribute) and table.name != "ocpp"
    ]
    if extras:
        yield "Also", ", ".join(extras)


def _spaces(site: Site) -> Iterator[tuple[str, str]]:
    lines = ", ".join(
        f"{count} on line {line}" for line, count in zip(LINES, spaces_per_line(site), strict=True)
    )
    if site.has_equal_points:
        yield "Spaces", f"{len(site.points)} at {site.point_kw:.3g} kW each: {lines}"
        return
    yield "Spaces", f"{len(site.points)} in all: {lines}"
    for kind, count in point_kinds(site).items():
        yield "", f"{count} of {kind.describe()}"
    if site.count_lines == "seen":
        yield "", "a car counts only on the lines that it has been seen to use"


def _limits(site: Site) -> str:
    line, gap = f"{site.line_limit_a:g} A a line", f"{site.imbalance_limit_a:g} A"
    if site.has_equal_points:
        used = f"{site.usable_a(site.line_limit_a):g} of {site.line_limit_a:g} A"
        line = f"{counted(site.cars_per_line, 'car')} a line ({used})"
        gap = counted(site.max_gap_cars, "car")
    if site.max_imbalance_a is None:
        return f"{line}; no limit on imbalance"
    return f"{line}; lines differ by at most {gap}"
