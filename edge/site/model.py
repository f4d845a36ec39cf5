"""What a site file says."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from math import inf
from pathlib import Path
from zoneinfo import ZoneInfo

from edge.site.circuits import CIRCUIT_MEANING, FEEDER, Circuit, Point, check_lines
from edge.site.circuits import LINES as LINES
from edge.site.firmware import FirmwareSettings
from edge.site.keys import key, table
from edge.site.mqtt import Mqtt
from edge.site.notices import Email, Webhook
from edge.site.ocpp import LEAST_CHARGER_A, Charger, Ocpp
from edge.site.prices import PriceSettings, Rate
from edge.site.supply import Meter, Period
from edge.site.web import Web

LEAST_WALLBOX_A, MOST_WALLBOX_A = 6, 16


# How a bus's `port` begins if it is a gateway.
MODBUS_TCP, RAW_RTU = "tcp://", "rtu+tcp://"
# For its own tries at a silent device. mbusd's take up to 2.3 s.
_GATEWAY_TIMEOUT_S = 3.0
_NETWORK_S = 0.2


@dataclass(frozen=True, kw_only=True)
class Bus:
    name: str = key("What the devices on this bus call it.")
    port: str = key(
        "A serial device, `tcp://host:502` for a Modbus TCP gateway, or `rtu+tcp://host:port` for "
        "a gateway that passes RTU frames as they are."
    )
    baudrate: int = key(
        "Speed of the RS-485 wire, also behind a gateway.", default=19200, least=1200, most=921600
    )
    parity: str = key("Even, odd or none.", default="E", choices=("E", "O", "N"))
    stop_bits: int = key(
        "Modbus asks for 2 where there is no parity, but many devices use 1.",
        default=1,
        choices=(1, 2),
    )
    reply_timeout_s: float = key(
        "How long to wait for a reply, beyond its time on the wire. An `rtu+tcp://` gateway gets "
        f"{_NETWORK_S:g} s more. A `tcp://` gateway does this waiting itself, and gets "
        f"{_GATEWAY_TIMEOUT_S:g} s for it.",
        default=0.1,
        least=0.02,
        most=2,
    )

    @property
    def is_modbus_tcp(self) -> bool:
        return self.port.startswith(MODBUS_TCP)

    @property
    def is_gateway(self) -> bool:
        return self.port.startswith((MODBUS_TCP, RAW_RTU))

    @property
    def timeout_s(self) -> float:
        """The most that a silent device costs."""
        if self.is_modbus_tcp:
            return _GATEWAY_TIMEOUT_S
        return self.reply_timeout_s + _NETWORK_S * self.is_gateway


@dataclass(frozen=True, kw_only=True)
class Master:
    bus: str = key("The name of its bus.")
    address: int = key("Its Modbus address.", least=1, most=247)
    line: int = key("The line that all its points hang on.", choices=LINES)
    spaces: tuple[str, ...] = key("The names of its spaces: up to 16, in slave order.")
    circuit: str | None = key(CIRCUIT_MEANING, default=None)
    max_current_a: float | None = key(
        "What each of its points draws while it is on, if that is not `point_current_a`.",
        default=None,
        least=1,
        most=63,
    )

    @property
    def name(self) -> str:
        return f"{self.bus}:{self.address}"

    @property
    def wired_lines(self) -> tuple[int, ...]:
        return (self.line,)


@dataclass(frozen=True, kw_only=True)
class Wallbox:
    bus: str = key("The name of its bus.")
    address: int = key("Its Modbus address.", least=1, most=247)
    model: str = key("Its make.", default="heidelberg", choices=("heidelberg",))
    line: int | None = key(
        "The one line that it is wired to, for a box that is only switched on and off.",
        default=None,
        choices=LINES,
    )
    lines: tuple[int, ...] | None = key(
        "In place of `line`, for a box whose current is adjusted: the site's lines at its L1, L2 "
        "and L3, or at as many of those as are wired.",
        default=None,
        choices=LINES,
    )
    space: str = key("The name of its space.")
    circuit: str | None = key(CIRCUIT_MEANING, default=None)
    min_current_a: int | None = key(
        f"With `lines`: the least that a car is offered, by default {LEAST_WALLBOX_A}.",
        default=None,
        least=LEAST_WALLBOX_A,
        most=MOST_WALLBOX_A,
    )
    max_current_a: float | None = key(
        "The most that a car is offered on each line, if that is not `point_current_a`.",
        default=None,
        least=LEAST_WALLBOX_A,
        most=MOST_WALLBOX_A,
    )

    def __post_init__(self) -> None:
        if (self.line is None) == (self.lines is None):
            found = "neither" if self.line is None else "both"
            raise ValueError(f"expected either line or lines, found {found}")
        if self.lines is None and self.min_current_a is not None:
            raise ValueError(
                "min_current_a: expected only with lines, since a box with line is just on or off"
            )
        check_lines(self.wired_lines, self.space)

    @property
    def name(self) -> str:
        return f"{self.bus}:{self.address}"

    @property
    def spaces(self) -> tuple[str, ...]:
        return (self.space,)

    @property
    def wired_lines(self) -> tuple[int, ...]:
        return (self.line,) if self.line else self.lines or ()


# A device that switches points.
Switch = Master | Wallbox | Charger


@dataclass(frozen=True, kw_only=True)
class PlannerSettings:
    pausing: bool = key("Whether the plan may interrupt a car for another.", default=False)
    least_on_min: float = key(
        "With pausing: a car charges this long before it is paused.", default=15, least=1, most=1440
    )
    least_off_min: float = key(
        "With pausing: a paused car rests this long.", default=10, least=1, most=1440
    )
    most_pauses: int = key("With pausing: planned pauses per stay.", default=3, least=0, most=100)
    algorithm: str = key(
        "The memetic algorithm that improves the order of turns; `ma` is the paper's.",
        default="best",
        choices=("best", "ma"),
    )
    search_s: float = key(
        "The longest that it searches after a change; 0 turns it off.", default=2, least=0, most=60
    )


@dataclass(frozen=True, kw_only=True)
class Storage:
    keep_stays_days: int = key(
        "Finished stays are deleted after this many days of running; 0 keeps them for ever.",
        default=0,
        least=0,
        most=36500,
    )
    keep_history_days: int = key(
        "Line loads and cleared alarms are deleted after this many days of running.",
        default=90,
        least=1,
        most=36500,
    )
    keep_backups: int = key(
        "How many [nightly backups](install.md#backup) are kept; 0 makes none.",
        default=3,
        least=0,
        most=14,
    )
    backup_folder: Path | None = key(
        "A folder for this site's nightly backups alone, which must exist. Without it: `backups` "
        "in the state folder.",
        default=None,
    )


@dataclass(frozen=True, kw_only=True)
class RigClock:
    start: datetime = key("Site time at the moment `real_start`.")
    real_start: datetime = key("When the rig started, by the computer's clock.")
    speed: float = key("Site time runs this many times as fast.", default=1, least=0.01, most=10000)


@dataclass(frozen=True, kw_only=True)
class Site:
    """The keys of `[site]`, then the other tables."""

    name: str = key("Names the site in topics and on the page.")
    timezone: str = key("The site's time zone, such as `Europe/Madrid`.")
    voltage_v: float = key("Voltage from a line to neutral.", least=50, most=1000)
    point_current_a: float | None = key(
        "The `max_current_a` of every device that gives none.", default=None, least=1, most=63
    )
    line_limit_a: float = key("The most that the cars on one line may draw.", least=1, most=100000)
    max_imbalance_a: float | None = key(
        "The most by which the busiest line may exceed the lightest. Leave it out for no limit.",
        default=None,
        least=0,
        most=100000,
    )
    count_lines: str = key(
        "Whether a car counts on all the lines of its point, or only on those that it has been "
        "seen to use. Read [Safety](safety.md#what-is-promised) before you choose `seen`.",
        default="wired",
        choices=("wired", "seen"),
    )
    default_energy_kwh: float = key(
        "Assumed for a car whose driver says nothing.", default=15, least=0.1, most=500
    )
    default_stay_h: float = key(
        "Such a car is due this long after it arrives.", default=10, least=0.1, most=720
    )

    circuits: tuple[Circuit, ...] = table(
        "circuit", "One for each sub-board or cable with a limit of its own.", default=()
    )
    buses: tuple[Bus, ...] = table("bus", "One for each RS-485 bus or gateway.", default=())
    masters: tuple[Master, ...] = table("master", "One for each master.", default=())
    wallboxes: tuple[Wallbox, ...] = table(
        "wallbox", "One for each wallbox; see [Hardware](hardware.md).", default=()
    )
    chargers: tuple[Charger, ...] = table(
        "charger", "One for each OCPP charger; see [Chargers](chargers.md).", default=()
    )
    ocpp: Ocpp | None = table("ocpp", "Where and how those chargers dial in.", default=None)
    meter: Meter | None = table(
        "meter", "A meter at the building's supply; see [Hardware](hardware.md).", default=None
    )
    timetable: tuple[Period, ...] = table(
        "timetable", "One for each time of the week with a lower line limit.", default=()
    )
    prices: PriceSettings | None = table(
        "prices", "Prices that change from day to day; see [Prices](prices.md).", default=None
    )
    tariff: tuple[Rate, ...] = table(
        "tariff",
        "One for each time of the week with its own price. Where two overlap, the later holds.",
        default=(),
    )
    planner: PlannerSettings = table("planner", "How cars are planned.", default=PlannerSettings())
    storage: Storage = table("storage", "How records are kept.", default=Storage())
    mqtt: Mqtt | None = table("mqtt", "The broker; see [MQTT](mqtt.md).", default=None)
    email: Email | None = table(
        "email", "Sends [alarms](operator.md#getting-alarms-sent) by e-mail.", default=None
    )
    webhook: Webhook | None = table(
        "webhook", "Posts [alarms](operator.md#getting-alarms-sent) to an address.", default=None
    )
    firmware: FirmwareSettings | None = table(
        "firmware", "Who may sign images; see [firmware](firmware.md).", default=None
    )
    web: Web | None = table(
        "web",
        "The [page](operator.md). Without this table, a free port stands in for a taken 8080.",
        default=None,
    )
    clock: RigClock | None = table(
        "clock", "Written by `chargepark hil`. Never set it on a real site.", default=None
    )

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def speed(self) -> float:
        """Site seconds in a real one."""
        return self.clock.speed if self.clock else 1.0

    @property
    def has_prices(self) -> bool:
        """Prices may also be sent to a site whose file says nothing of them."""
        return bool(self.prices or self.tariff)

    @property
    def currency(self) -> str | None:
        return self.prices.currency.upper() if self.prices and self.prices.currency else None

    @property
    def switches(self) -> tuple[Switch, ...]:
        return self.bus_switches + self.chargers

    @property
    def bus_switches(self) -> tuple[Master | Wallbox, ...]:
        return self.masters + self.wallboxes

    @property
    def ocpp_server(self) -> Ocpp | None:
        """`[ocpp]` alone is enough, so that the first charger can dial in and be shown."""
        return self.ocpp or (Ocpp() if self.chargers else None)

    @cached_property
    def points(self) -> dict[str, Point]:
        """By space."""
        return {
            space: self._point(switch, space) for switch in self.switches for space in switch.spaces
        }

    @cached_property
    def spaces_by_device(self) -> dict[str, tuple[str, ...]]:
        return {switch.name: switch.spaces for switch in self.switches}

    @cached_property
    def limits_a(self) -> dict[str, float]:
        """For one line of the feeder and of each circuit."""
        return {FEEDER: self.line_limit_a} | {c.name: c.limit_a for c in self.circuits}

    @property
    def imbalance_limit_a(self) -> float:
        return inf if self.max_imbalance_a is None else self.max_imbalance_a

    @cached_property
    def least_a(self) -> float:
        """The least current on which any car can charge."""
        return min(point.min_a for point in self.points.values())

    @cached_property
    def has_equal_points(self) -> bool:
        """Whether every point is on or off, on one line, and at one and the same current."""
        return all(len(p.lines) == 1 and p.max_a == self.least_a for p in self.points.values())

    @cached_property
    def point_kw(self) -> float:
        """The power of the strongest point."""
        return max(point.max_kw for point in self.points.values())

    @property
    def cars_per_line(self) -> int:
        return self.cars_within(self.line_limit_a)

    @property
    def max_gap_cars(self) -> int:
        gap_a = self.max_imbalance_a
        return self.cars_within(self.line_limit_a if gap_a is None else gap_a)

    def cars_within(self, current_a: float) -> int:
        """How many cars this current can charge at once, each at the least current."""
        # Sums of currents such as 13.3 A are not exact.
        return max(0, int((current_a + 1e-6) // self.least_a))

    def usable_a(self, current_a: float) -> float:
        """As much of a limit as cars can use: whole cars, where all points are equal."""
        if self.has_equal_points:
            return self.cars_within(current_a) * self.least_a
        return max(0.0, current_a)

    @cached_property
    def _circuits_above(self) -> dict[str | None, tuple[str, ...]]:
        """Each circuit's way to the feeder. A circuit in a loop has none."""
        ways: dict[str | None, tuple[str, ...]] = {None: (FEEDER,)}
        while found := [c for c in self.circuits if c.name not in ways and c.parent in ways]:
            ways |= {circuit.name: (circuit.name, *ways[circuit.parent]) for circuit in found}
        return ways

    def _point(self, switch: Switch, space: str) -> Point:
        min_a = max_a = switch.max_current_a or self.point_current_a or 0.0
        if isinstance(switch, Wallbox) and switch.lines:
            min_a, max_a = float(switch.min_current_a or LEAST_WALLBOX_A), max_a // 1
        elif isinstance(switch, Charger):
            min_a, max_a = float(switch.min_current_a or LEAST_CHARGER_A), max_a // 1
        return Point(
            space=space,
            device=switch.name,
            lines=switch.wired_lines,
            min_a=min_a,
            max_a=max_a,
            circuits=self._circuits_above[switch.circuit],
            max_kw=self.voltage_v * max_a * len(switch.wired_lines) / 1000,
        )
