"""The site file's tables that lower the line limit: `[meter]` and `[[timetable]]`."""

from dataclasses import dataclass
from datetime import time

from edge.site.keys import key
from edge.typed.weekdays import WEEKDAYS


@dataclass(frozen=True, kw_only=True)
class Meter:
    bus: str = key("The name of its bus.")
    address: int = key("Its Modbus address.", least=1, most=247)
    model: str = key("Its make.", default="sdm630", choices=("sdm630",))
    supply_limit_a: float = key(
        "The most that building and cars together may draw on one line.", least=1, most=100000
    )
    margin_a: float = key("Kept free on each line.", default=5, least=0, most=100000)
    fallback_limit_a: float = key(
        "For the cars on one line while the meter is not believed: what the building's peak "
        "leaves free.",
        least=0,
        most=100000,
    )

    def __post_init__(self) -> None:
        if self.fallback_limit_a > self.supply_limit_a - self.margin_a:
            raise ValueError(
                "fallback_limit_a: expected at most supply_limit_a less margin_a "
                f"({self.supply_limit_a - self.margin_a:g}), found {self.fallback_limit_a:g}"
            )

    @property
    def name(self) -> str:
        return f"{self.bus}:{self.address}"


@dataclass(frozen=True, kw_only=True)
class Period:
    days: tuple[str, ...] = key(
        'The days on which it starts. `"Monday"` and `"mon-fri"` work too.',
        default=WEEKDAYS,
        choices=WEEKDAYS,
    )
    start: time = key("By the site's clock.")
    end: time = key("On the next day, unless it is later than `start`.")
    line_limit_a: float = key(
        "The most that the cars on one line may draw meanwhile.", least=0, most=100000
    )

    def __post_init__(self) -> None:
        if not self.days:
            raise ValueError("days: expected at least one day, found none")
