"""The site file's tables on the price of energy: `[prices]` and `[[tariff]]`."""

from dataclasses import dataclass
from datetime import time
from pathlib import Path

from edge.site.keys import key
from edge.text import shown
from edge.typed.weekdays import WEEKDAYS

# For a kWh. Some currencies have small units.
MOST_PRICE = 100_000
PER_KWH = "per kWh"


def check_currency(code: str | None) -> None:
    if code is not None and not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise ValueError(f"currency: expected three letters such as 'EUR', found {shown(code)}")


@dataclass(frozen=True, kw_only=True)
class PriceSettings:
    file: Path | None = key("A file of prices. It is read again when it changes.", default=None)
    unit: str = key(
        "The unit of prices, in the file or sent, that do not name their own.",
        default=PER_KWH,
        choices=(PER_KWH, "cents per kWh", "per MWh"),
    )
    currency: str | None = key(
        "A code such as `EUR`. It is shown with prices, and prices that name another are refused.",
        default=None,
    )

    def __post_init__(self) -> None:
        check_currency(self.currency)


@dataclass(frozen=True, kw_only=True)
class Rate:
    days: tuple[str, ...] = key(
        "The days on which it starts, written as in a timetable.",
        default=WEEKDAYS,
        choices=WEEKDAYS,
    )
    start: time = key("By the site's clock.", default=time())
    end: time = key("On the next day, unless it is later than `start`.", default=time())
    price: float = key(
        "What a kWh costs meanwhile, in whole units of the currency.",
        least=-MOST_PRICE,
        most=MOST_PRICE,
    )

    def __post_init__(self) -> None:
        if not self.days:
            raise ValueError("days: expected at least one day, found none")
