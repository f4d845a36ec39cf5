"""Money as whole numbers, so that no sum is ever a little off.

A price is in millionths of the currency for a kWh. Times watt-hours, that gives an exact cost in
billionths. An amount is a cost that has been rounded for a bill, in thousandths.
"""

from typing import NamedTuple, Self

from edge.site.billing import PRICE_DECIMALS
from edge.site.model import Site

_AMOUNT_DECIMALS = 3
NANO_PER_MILLI = 10**6


def micro_of(price: float) -> int:
    return round(price * 1_000_000)


class Terms(NamedTuple):
    """What `[billing]` says."""

    price_micro: int
    follows_prices: bool
    surcharge_micro: int
    fee_milli: int
    has_fee_if_unused: bool
    currency: str | None
    decimals: int

    @classmethod
    def of(cls, site: Site) -> Self | None:
        if (billing := site.billing) is None:
            return None
        return cls(
            micro_of(billing.price),
            billing.follow_prices,
            micro_of(billing.surcharge),
            round(billing.monthly_fee * 1000),
            billing.fee_if_unused,
            site.currency,
            billing.decimals,
        )

    def billed_price(self, site_price: float | None) -> float:
        """Of a kWh with its surcharge, while the site's price is this."""
        price_micro = self.price_micro
        if self.follows_prices and site_price is not None:
            price_micro = micro_of(site_price)
        return (price_micro + self.surcharge_micro) / 1_000_000

    def rounded_milli(self, cost_nano: int, divisor: int = 1) -> int:
        """A half goes away from zero."""
        step_milli: int = 10 ** (_AMOUNT_DECIMALS - self.decimals)
        step = step_milli * NANO_PER_MILLI * divisor
        amount_milli = (2 * abs(cost_nano) + step) // (2 * step) * step_milli
        return -amount_milli if cost_nano < 0 else amount_milli


def amount_text(amount_milli: int, decimals: int) -> str:
    """For an amount that has been rounded to no more decimals than these."""
    return _decimal(amount_milli, _AMOUNT_DECIMALS, decimals)


def price_text(price_micro: int, least_decimals: int) -> str:
    return _decimal(price_micro, PRICE_DECIMALS, least_decimals)


def _decimal(number: int, places: int, least_places: int) -> str:
    whole, rest = divmod(abs(number), 10**places)
    digits = str(rest).zfill(places).rstrip("0").ljust(least_places, "0")
    return f"{'-' * (number < 0)}{whole}{'.' * bool(digits)}{digits}"
