"""The site file's table `[billing]`: what residents pay."""

from dataclasses import dataclass

from edge.site.keys import key
from edge.site.prices import MOST_PRICE, check_currency

PRICE_DECIMALS = 6
_MOST_FEE = 100_000_000


@dataclass(frozen=True, kw_only=True)
class Billing:
    price: float = key(
        "What a kWh costs. With `follow_prices`, it holds only while no other price is known.",
        least=-MOST_PRICE,
        most=MOST_PRICE,
    )
    follow_prices: bool = key(
        "Whether energy is billed at [the site's prices](prices.md) for the time when it flowed.",
        default=False,
    )
    surcharge: float = key(
        "Added to the price of each kWh.", default=0, least=-MOST_PRICE, most=MOST_PRICE
    )
    monthly_fee: float = key("For each space.", default=0, least=0, most=_MOST_FEE)
    fee_if_unused: bool = key(
        "Whether a resident who took no energy in a month pays its fee.", default=True
    )
    currency: str | None = key(
        "A code such as `EUR`, if `[prices]` does not give it.", default=None
    )
    decimals: int = key("Amounts are rounded to this many.", default=2, least=0, most=3)

    def __post_init__(self) -> None:
        check_currency(self.currency)
        limits = {"price": PRICE_DECIMALS, "surcharge": PRICE_DECIMALS}
        for name, most in (limits | {"monthly_fee": self.decimals}).items():
            if round(value := getattr(self, name), most) != value:
                raise ValueError(f"{name}: expected at most {most} decimals, found {value!r}")
