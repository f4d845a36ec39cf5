"""What must hold across the keys of a site file. Each check raises ValueError."""

import posixpath
from collections.abc import Hashable, Iterator
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from edge.site.model import Site
from edge.site.names import check_name, folded
from edge.site.schema import keys_of, tables_of
from edge.text import shown, suggestion

MOST_BUSES = 100
MOST_SPACES = 20_000
MOST_SPACES_OF_A_MASTER = 16
_MODBUS_TCP_PORT = 502
_LEAST_WALLBOX_A, _MOST_WALLBOX_A = 6, 16
_MOST_PERIODS = 100


def check_site(site: Site) -> None:
    check_name(site.name, "[site], name")
    _check_limits(site)
    _check_buses(site)
    _check_addresses(site)
    _check_spaces(site)
    _check_hardware(site)


def zone_name(given: str) -> str:
    """The zone as the time-zone database spells it."""
    try:
        return ZoneInfo(given).key
    except (KeyError, ValueError, OSError, ImportError, TypeError, RecursionError):
        known = {name.casefold(): name for name in available_timezones()}
    wanted = given.strip().replace(" ", "_").casefold()
    if wanted in known:
        return known[wanted]
    cities = [name for lower, name in sorted(known.items()) if lower.endswith("/" + wanted)]
    raise ValueError(
        f"[site], timezone: expected a zone such as 'Europe/Madrid', found {shown(given)}"
        + suggestion(cities[0] if cities else given, known.values())
    )


def _check_limits(site: Site) -> None:
    for name, cars, current_a in (
        ("line_limit_a", site.cars_per_line, site.line_limit_a),
        ("max_imbalance_a", site.max_gap_cars, site.max_imbalance_a),
    ):
        if cars < 1:
            raise ValueError(
                f"[site], {name}: expected at least point_current_a ({site.point_current_a:g}), "
                f"found {current_a:g}, under which no car could charge on its own"
            )


def _check_buses(site: Site) -> None:
    if not 0 < len(site.buses) <= MOST_BUSES:
        raise ValueError(f"expected 1 to {MOST_BUSES} [[bus]] tables, found {len(site.buses)}")
    names: dict[Hashable, str] = {}
    ports: dict[Hashable, str] = {}
    for number, bus in enumerate(site.buses, 1):
        place = f"[[bus]] number {number}"
        check_name(bus.name, f"{place}, name")
        _claim(names, folded(bus.name), place, f"the name {shown(bus.name)}")
        _claim(ports, port_identity(bus.port, place), place, f"the port {shown(bus.port)}")


def port_identity(port: str, place: str) -> Hashable:
    if port.isprintable() and port.startswith("/"):
        return posixpath.normpath(port)
    try:
        url = urlsplit(port)
        plain = port.isprintable() and " " not in port and "@" not in port
        bare = port.removesuffix("/") == f"tcp://{url.netloc}"
        if plain and bare and url.hostname and url.port != 0:
            return url.hostname, url.port or _MODBUS_TCP_PORT
    except ValueError:
        pass
    raise ValueError(
        f"{place}, port: expected a device such as '/dev/ttyUSB0' or a gateway such as "
        f"'tcp://host:502', found {shown(port)}"
    )


def _check_addresses(site: Site) -> None:
    buses = [bus.name for bus in site.buses]
    addresses: dict[Hashable, str] = {}
    for place, device in _devices(site):
        if device.bus not in buses:
            raise ValueError(
                f"{place}, bus: expected the name of a [[bus]], found {shown(device.bus)}"
                + suggestion(device.bus, buses)
            )
        what = f"address {device.address} on bus {shown(device.bus)}"
        _claim(addresses, (device.bus, device.address), place, what)


def _check_spaces(site: Site) -> None:
    if not site.switches:
        raise ValueError("expected at least one [[master]] or [[wallbox]] table, found none")
    count = sum(len(switch.spaces) for switch in site.switches)
    if count > MOST_SPACES:
        raise ValueError(f"expected at most {MOST_SPACES:,} spaces, found {count:,}")
    spaces: dict[Hashable, str] = {}
    for place, device in _devices(site):
        if not hasattr(device, "spaces"):
            continue
        if not 0 < len(device.spaces) <= MOST_SPACES_OF_A_MASTER:
            raise ValueError(
                f"{place}, spaces: expected 1 to {MOST_SPACES_OF_A_MASTER} spaces, "
                f"found {len(device.spaces)}"
            )
        for space in device.spaces:
            check_name(space, f"{place}, space")
            _claim(spaces, folded(space), place, f"the space {shown(space)}")


def _check_hardware(site: Site) -> None:
    if site.wallboxes and not _LEAST_WALLBOX_A <= site.point_current_a <= _MOST_WALLBOX_A:
        raise ValueError(
            f"[site], point_current_a: expected {_LEAST_WALLBOX_A} to {_MOST_WALLBOX_A}, which is "
            f"what a [[wallbox]] can offer, found {site.point_current_a:g}"
        )
    if site.meter and not site.cars_within(site.meter.supply_limit_a - site.meter.margin_a):
        raise ValueError(
            "[meter], supply_limit_a: expected at least point_current_a and margin_a "
            f"({site.point_current_a + site.meter.margin_a:g}), found {site.meter.supply_limit_a:g}"
        )
    if len(site.timetable) > _MOST_PERIODS:
        raise ValueError(
            f"expected at most {_MOST_PERIODS} [[timetable]] tables, found {len(site.timetable)}"
        )
    for number, period in enumerate(site.timetable, 1):
        if period.line_limit_a > site.line_limit_a:
            raise ValueError(
                f"[[timetable]] number {number}, line_limit_a: expected at most the site's "
                f"({site.line_limit_a:g}), which nothing can raise, found {period.line_limit_a:g}"
            )


def _devices(site: Site) -> Iterator[tuple[str, Any]]:
    """Every table that has a bus and an address, whatever its kind, and its place in the file."""
    for table in tables_of(Site):
        given = getattr(site, table.attribute)
        if not given or not {"bus", "address"} <= {key.name for key in keys_of(table.kind)}:
            continue
        if table.repeated:
            yield from ((f"{table.header} number {n}", each) for n, each in enumerate(given, 1))
        else:
            yield table.header, given


def _claim(owners: dict[Hashable, str], identity: Hashable, place: str, what: str) -> None:
    if identity in owners:
        first = "" if owners[identity] == place else f", here and in {owners[identity]}"
        raise ValueError(f"{place}: {what} is listed twice{first}")
    owners[identity] = place
