"""What must hold across the keys of a site file. Each check raises ValueError."""

import posixpath
from collections.abc import Collection, Hashable, Iterator
from typing import Any
from urllib.parse import urlsplit

from edge.site.circuits import Point
from edge.site.model import LEAST_WALLBOX_A, MODBUS_TCP, MOST_WALLBOX_A, RAW_RTU, Site, Wallbox
from edge.site.names import check_name
from edge.site.ocpp import LEAST_CHARGER_A, Charger
from edge.site.schema import keys_of, tables_of
from edge.text import shown, suggestion
from edge.typed.names import folded
from edge.typed.spelling import UnreadableError
from edge.typed.zones import read_zone

MOST_BUSES = 100
MOST_CHARGERS = 2000
MOST_CIRCUITS = 500
MOST_SPACES = 20_000
MOST_SPACES_OF_A_MASTER = 16
_MODBUS_TCP_PORT = 502
_MOST_PERIODS = 100
# Each hour of the week may have its own.
_MOST_RATES = 200


def check_site(site: Site) -> None:
    check_name(site.name, "[site], name")
    _check_buses(site)
    _check_addresses(site)
    _check_chargers(site)
    _check_spaces(site)
    _check_circuits(site)
    _check_currents(site)
    _check_limits(site)
    _check_hardware(site)
    _check_currency(site)


def zone_name(given: str) -> str:
    """The zone as the time-zone database spells it."""
    try:
        return read_zone(given).key
    except UnreadableError as error:
        raise ValueError(f"[site], timezone: {error}") from error


def _check_currency(site: Site) -> None:
    if site.billing and (code := site.billing.currency) and code.upper() != site.currency:
        raise ValueError(
            f"[billing], currency: expected {site.currency} as under [prices], found {code}"
        )


def _check_circuits(site: Site) -> None:
    if len(site.circuits) > MOST_CIRCUITS:
        raise ValueError(
            f"expected at most {MOST_CIRCUITS} [[circuit]] tables, found {len(site.circuits)}"
        )
    names: dict[Hashable, str] = {}
    parents = {circuit.name: circuit.parent for circuit in site.circuits}
    for number, circuit in enumerate(site.circuits, 1):
        place = f"[[circuit]] number {number}"
        check_name(circuit.name, f"{place}, name")
        _claim(names, folded(circuit.name), place, f"the name {shown(circuit.name)}")
        _expect_circuit(circuit.parent, parents, f"[[circuit]] {shown(circuit.name)}, parent")
    for name, parent in parents.items():
        way = dict.fromkeys([name])
        while parent is not None and parent not in way:
            way[parent], parent = None, parents[parent]
        if parent == name:
            raise ValueError(
                f"[[circuit]] {shown(name)}, parent: expected a way to the feeder, found a loop: "
                + " hangs on ".join(map(shown, [*way, name]))
            )
    for place, device in _devices(site):
        _expect_circuit(getattr(device, "circuit", None), parents, f"{place}, circuit")


def _expect_circuit(name: str | None, known: Collection[str], place: str) -> None:
    if name is not None and name not in known:
        raise ValueError(
            f"{place}: expected the name of a [[circuit]], found {shown(name)}"
            + (suggestion(name, known) or "; leave the key out for the feeder")
        )


def _check_currents(site: Site) -> None:
    for place, device in _devices(site):
        if not hasattr(device, "spaces"):
            continue
        point = site.points[device.spaces[0]]
        if not point.max_a:
            raise ValueError(
                f"{place}: expected max_current_a here or point_current_a under [site], "
                "found neither"
            )
        if isinstance(device, Wallbox) and not LEAST_WALLBOX_A <= point.max_a <= MOST_WALLBOX_A:
            raise ValueError(
                f"[site], point_current_a: expected {LEAST_WALLBOX_A} to {MOST_WALLBOX_A}, which "
                f"is what a [[wallbox]] can offer, found {site.point_current_a:g}"
            )
        if isinstance(device, Charger) and point.max_a < LEAST_CHARGER_A:
            raise ValueError(
                f"[site], point_current_a: expected at least {LEAST_CHARGER_A}, which is the least "
                f"that a [[charger]] can offer, found {site.point_current_a:g}"
            )
        if point.min_a > point.max_a:
            raise ValueError(
                f"{place}, min_current_a: expected at most its greatest current "
                f"({point.max_a:g}), found {point.min_a:g}"
            )


def _check_limits(site: Site) -> None:
    """Every car must be able to start on its own, also one that draws on a single line."""
    for point in site.points.values():
        limits_a = {
            "[site], line_limit_a": site.line_limit_a,
            "[site], max_imbalance_a": site.imbalance_limit_a,
        } | {f"[[circuit]] {shown(c)}, limit_a": site.limits_a[c] for c in point.circuits[:-1]}
        for place, limit_a in limits_a.items():
            if limit_a < point.min_a:
                raise ValueError(
                    f"{place}: expected at least {_least_key(point, site)} ({point.min_a:g}), "
                    f"found {limit_a:g}, under which no car could charge on its own at "
                    + shown(point.space)
                )


def _least_key(point: Point, site: Site) -> str:
    """The key that sets its least current."""
    if point.is_adjustable:
        return "min_current_a"
    return "point_current_a" if point.min_a == site.point_current_a else "max_current_a"


def _check_buses(site: Site) -> None:
    if not (site.buses or site.chargers):
        raise ValueError("expected a [[bus]] or a [[charger]] table, found none")
    if len(site.buses) > MOST_BUSES:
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
        bare = port.removesuffix("/") in (MODBUS_TCP + url.netloc, RAW_RTU + url.netloc)
        if plain and bare and url.hostname and url.port != 0:
            return url.hostname, url.port or _MODBUS_TCP_PORT
    except ValueError:
        pass
    raise ValueError(
        f"{place}, port: expected a device such as '/dev/ttyUSB0' or a gateway such as "
        f"'tcp://host:502' or 'rtu+tcp://host:4196', found {shown(port)}"
    )


def _check_addresses(site: Site) -> None:
    buses = [bus.name for bus in site.buses]
    addresses: dict[Hashable, str] = {}
    for place, device in _devices(site):
        if isinstance(device, Charger):
            continue
        if device.bus not in buses:
            raise ValueError(
                f"{place}, bus: expected the name of a [[bus]], found {shown(device.bus)}"
                + suggestion(device.bus, buses)
            )
        what = f"address {device.address} on bus {shown(device.bus)}"
        _claim(addresses, (device.bus, device.address), place, what)


def _check_chargers(site: Site) -> None:
    if len(site.chargers) > MOST_CHARGERS:
        raise ValueError(
            f"expected at most {MOST_CHARGERS:,} [[charger]] tables, found {len(site.chargers):,}"
        )
    server = site.ocpp_server
    if server is None:
        return
    if site.web and site.web.port == server.port:
        raise ValueError(f"[ocpp], port: expected another than the page's, found {server.port}")
    names: dict[Hashable, str] = {}
    for place, device in _devices(site):
        _claim(names, folded(device.name), place, f"the name {shown(device.name)}")
        if isinstance(device, Charger):
            check_name(device.id, f"{place}, id")
            if server.needs_passwords and not (device.password or server.password):
                raise ValueError(
                    f"{place}: expected a password here or under [ocpp], since chargers dial in "
                    "over the network, found none. To do without, put "
                    "allow_chargers_without_password = true under [ocpp]"
                )


def _check_spaces(site: Site) -> None:
    if not site.switches:
        raise ValueError(
            "expected at least one [[master]], [[wallbox]] or [[charger]] table, found none"
        )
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
    if site.meter and not site.cars_within(site.meter.supply_limit_a - site.meter.margin_a):
        point = min(site.points.values(), key=lambda point: point.min_a)
        raise ValueError(
            f"[meter], supply_limit_a: expected at least {_least_key(point, site)} and margin_a "
            f"({point.min_a + site.meter.margin_a:g}), found "
            f"{site.meter.supply_limit_a:g}"
        )
    if len(site.timetable) > _MOST_PERIODS:
        raise ValueError(
            f"expected at most {_MOST_PERIODS} [[timetable]] tables, found {len(site.timetable)}"
        )
    if len(site.tariff) > _MOST_RATES:
        raise ValueError(
            f"expected at most {_MOST_RATES} [[tariff]] tables, found {len(site.tariff)}"
        )
    for number, period in enumerate(site.timetable, 1):
        if period.line_limit_a > site.line_limit_a:
            raise ValueError(
                f"[[timetable]] number {number}, line_limit_a: expected at most the site's "
                f"({site.line_limit_a:g}), which nothing can raise, found {period.line_limit_a:g}"
            )


def _devices(site: Site) -> Iterator[tuple[str, Any]]:
    """Every table that is a device, whatever its kind, and its place in the file."""
    for table in tables_of(Site):
        given = getattr(site, table.attribute)
        if not given or not {"address", "spaces"} & {key.name for key in keys_of(table.kind)}:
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
