"""What a site file says."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import ClassVar
from zoneinfo import ZoneInfo

from edge.site.firmware import FirmwareSettings
from edge.site.keys import key, table
from edge.site.mqtt import Mqtt
from edge.site.supply import Meter, Period
from edge.site.web import Web
from firmware_protocol.registers import LEASE_S, SLAVE_LEASE_S

LINES = (1, 2, 3)


@dataclass(frozen=True, kw_only=True)
class Bus:
    name: str = key("What the devices on this bus call it.")
    port: str = key("A serial device, or `tcp://host:502` for a Modbus TCP gateway.")
    baudrate: int = key(
        "Speed of the RS-485 wire, also behind a gateway.", default=19200, least=1200, most=921600
    )
    parity: str = key("Even, odd or none.", default="E", choices=("E", "O", "N"))
    reply_timeout_s: float = key(
        "How long to wait for a reply, beyond its time on the wire.",
        default=0.1,
        least=0.02,
        most=2,
    )


@dataclass(frozen=True, kw_only=True)
class Master:
    bus: str = key("The name of its bus.")
    address: int = key("Its Modbus address.", least=1, most=247)
    line: int = key("The line that all its points hang on.", choices=LINES)
    spaces: tuple[str, ...] = key("The names of its spaces: up to 16, in slave order.")

    @property
    def name(self) -> str:
        return f"{self.bus}:{self.address}"

    @property
    def hold_s(self) -> float:
        """The longest that a point can stay on after the last on was sent, with a margin."""
        return LEASE_S + SLAVE_LEASE_S + 1


@dataclass(frozen=True, kw_only=True)
class Wallbox:
    # Its watchdog's time-out.
    LEASE_S: ClassVar = 15
    # What IEC 61851 gives a car to stop once it is offered nothing.
    STOP_S: ClassVar = 3.0
    # The latest that an on is taken to arrive, since no token can stop it.
    LATE_S: ClassVar = 90.0

    bus: str = key("The name of its bus.")
    address: int = key("Its Modbus address.", least=1, most=247)
    model: str = key("Its make.", default="heidelberg", choices=("heidelberg",))
    line: int = key("The one line that it is wired to.", choices=LINES)
    space: str = key("The name of its space.")

    @property
    def name(self) -> str:
        return f"{self.bus}:{self.address}"

    @property
    def spaces(self) -> tuple[str, ...]:
        return (self.space,)

    @property
    def hold_s(self) -> float:
        """Ten seconds of offs, the lease, six until its contactor must open, and a margin."""
        return 10 + self.LEASE_S + 6 + 3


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
    point_current_a: float = key("The current that a point draws while it is on.", least=1, most=63)
    line_limit_a: float = key("The most that the cars on one line may draw.", least=1, most=100000)
    max_imbalance_a: float = key(
        "The most by which the busiest line may exceed the lightest.", least=0, most=100000
    )
    default_energy_kwh: float = key(
        "Assumed for a car whose driver says nothing.", default=15, least=0.1, most=500
    )
    default_stay_h: float = key(
        "Such a car is due this long after it arrives.", default=10, least=0.1, most=720
    )

    buses: tuple[Bus, ...] = table("bus", "One for each RS-485 bus or gateway.")
    masters: tuple[Master, ...] = table("master", "One for each master.", default=())
    wallboxes: tuple[Wallbox, ...] = table(
        "wallbox", "One for each wallbox; see [Hardware](hardware.md).", default=()
    )
    meter: Meter | None = table(
        "meter", "A meter at the building's supply; see [Hardware](hardware.md).", default=None
    )
    timetable: tuple[Period, ...] = table(
        "timetable", "One for each time of the week with a lower line limit.", default=()
    )
    planner: PlannerSettings = table("planner", "How cars are planned.", default=PlannerSettings())
    storage: Storage = table("storage", "How long records are kept.", default=Storage())
    mqtt: Mqtt | None = table("mqtt", "The broker; see [MQTT](mqtt.md).", default=None)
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
    def point_kw(self) -> float:
        return self.voltage_v * self.point_current_a / 1000

    @property
    def cars_per_line(self) -> int:
        return self.cars_within(self.line_limit_a)

    @property
    def max_gap_cars(self) -> int:
        return self.cars_within(self.max_imbalance_a)

    def cars_within(self, current_a: float) -> int:
        return max(0, int(current_a // self.point_current_a))

    @property
    def balance_wait_s(self) -> float:
        """How long an imbalance may wait for a car to start, before another is stopped.

        The rest of its 10 s goes on noticing it and on the stopping, which wallboxes do slowly.
        """
        return 2.0 if self.wallboxes else 4.0

    @property
    def switches(self) -> tuple[Master | Wallbox, ...]:
        """Every device that switches points."""
        return self.masters + self.wallboxes

    @cached_property
    def space_lines(self) -> dict[str, int]:
        return {space: switch.line for switch in self.switches for space in switch.spaces}
