"""What a fault is, and what it acts on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from math import inf
from random import Random
from typing import Protocol

from edge.site.keys import key
from edge.site.model import Site
from hil.devices.park import EmulatedPark
from hil.devices.wire import Wire

_YEAR_S = 366 * 86400


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Its fields are the keys of a `[[fault]]` table."""

    kind: str = key("What goes wrong.")
    target: str = key("A bus, a device or a space, as the kind needs.", default="")
    at_s: float = key("Site seconds after the first arrival.", least=0, most=10 * _YEAR_S)
    for_s: float = key("How long, in site seconds.", default=inf, least=0, most=10 * _YEAR_S)
    frames: str = key(
        "Which frames suffer.", default="both", choices=("commands", "replies", "both")
    )
    share: float = key("The share of them that does.", default=1, least=0, most=1)
    delay_s: float = key("How late, or how much longer.", default=1, least=0, most=_YEAR_S)
    current_a: float = key("How much more a car draws.", default=12, least=0, most=100)
    energy_kwh: float = key("How far a counter jumps.", default=30, least=0, most=1e6)
    quirk: str = key("The quirk that a charger has meanwhile.", default="")
    other: str = key("The master whose address the target takes.", default="")

    @property
    def end_s(self) -> float:
        return self.at_s + self.for_s


class Adapter(Protocol):
    def unplug(self) -> None: ...

    def replug(self) -> None: ...

    def stall(self) -> None:
        """It stays there but passes nothing, until it is opened again."""


class Server(Protocol):
    def crash_server(self, *, loses_power: bool = False) -> None: ...

    def start_server(self) -> None: ...

    def edit_site_file(self, edit: Callable[[Site], Site]) -> Callable[[], None]:
        """Reloads the server. Returns what takes the edit back, and reloads it again."""


@dataclass(frozen=True)
class RigParts:
    park: EmulatedPark
    wires: Mapping[str, Wire]
    adapters: Mapping[str, Adapter]
    # None where the server is a process of its own, which the rig leaves alone.
    server: Server | None = None


class Target(StrEnum):
    SITE = "no target"
    BUS = "a bus"
    GATEWAY = "a bus with a tcp:// port"
    TRAFFIC = "a bus or a device"
    DEVICE = "a device"
    MASTER = "a master"
    WALLBOX = "a wallbox"
    NETWORK = "no target, on a site with chargers"
    CHARGER = "a charger"
    METER = "the meter"
    SLAVE = "a space of a master"
    SPACE = "a space"

    def choices(self, site: Site) -> list[str]:
        buses = [bus.name for bus in site.buses]
        meters = [site.meter.name] if site.meter else []
        devices = [switch.name for switch in site.bus_switches] + meters
        return {
            Target.SITE: [""],
            Target.BUS: buses,
            Target.GATEWAY: [bus.name for bus in site.buses if bus.is_modbus_tcp],
            Target.TRAFFIC: buses + devices,
            Target.DEVICE: devices,
            Target.MASTER: [master.name for master in site.masters],
            Target.WALLBOX: [box.name for box in site.wallboxes],
            Target.NETWORK: [""] * bool(site.chargers),
            Target.CHARGER: [charger.id for charger in site.chargers],
            Target.METER: meters,
            Target.SLAVE: [space for master in site.masters for space in master.spaces],
            Target.SPACE: list(site.points),
        }[self]


Undo = Callable[[], None]


def nothing_to_undo() -> None:
    """For a fault that is over as soon as it has happened."""


@dataclass(frozen=True)
class Kind:
    target: Target
    begin: Callable[[RigParts, Fault, Random], Undo]
    # For a fault that comes between the server and a point: how long after its end, in real
    # seconds, the server may take to be in full control again. None for any other.
    recovery_s: float | None = None
    # False for one that is over at once, whatever its `for_s`.
    lasts: bool = True
