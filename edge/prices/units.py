"""What a number in a list of prices stands for."""

import re
from typing import NamedTuple

from edge.tables.headings import energy_unit_kwh

# Hundredths of a currency, as the markets of Europe write them.
_CENTS = frozenset({"c", "ct", "cts", "cent", "cents", "¢", "øre", "öre", "ore", "snt", "p", "rp"})
_CODES = "EUR GBP CHF NOK SEK DKK ISK PLN CZK HUF RON BGN RSD UAH USD CAD AUD NZD JPY"
# Some signs fit several currencies.
_CURRENCIES = {"€": "EUR", "euro": "EUR", "£": "GBP", "$": None, "kr": None}
_CURRENCIES |= {code.lower(): code for code in _CODES.split()}
_OTHER_WORDS = frozenset({"per", "kwh", "mwh", "wh"})
_WORD = re.compile(r"[^\W\d_]+|[€£$¢]")


class Unit(NamedTuple):
    # The energy that a price is for.
    kwh: float = 1.0
    is_cents: bool = False
    currency: str | None = None

    def as_named(self, text: str) -> "Unit":
        """With what a text such as `Eur/MWh` says. What it leaves open stays as it is."""
        words, kwh = set(_WORD.findall(text.lower())), energy_unit_kwh(text) or self.kwh
        says_cents = bool(words & _CENTS) or "eurocent" in text.lower()
        says_whole = bool(words & _CURRENCIES.keys()) or kwh != self.kwh
        is_cents = says_cents or (self.is_cents and not says_whole)
        return Unit(kwh, is_cents, self.in_currency(text).currency)

    def in_currency(self, text: str) -> "Unit":
        """For a currency that is named apart from the unit, which says nothing of cents."""
        named = filter(None, map(_CURRENCIES.get, _WORD.findall(text.lower())))
        return self._replace(currency=next(named, self.currency))

    def per_kwh(self, number: float) -> float:
        # Rounding keeps 84.7 for a MWh at exactly 0.0847.
        return round(number / self.kwh / (100 if self.is_cents else 1), 10)


def is_price_unit(text: str) -> bool:
    words = _WORD.findall(text.lower())
    known = (word in _CENTS or word in _CURRENCIES or word in _OTHER_WORDS for word in words)
    return bool(words) and all(known)
