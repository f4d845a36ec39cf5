"""Small lists of prices, and sites that have some."""

import json
from dataclasses import replace
from datetime import UTC, datetime, time

from edge.site.prices import PriceSettings, Rate
from hil.model.small_site import small_site

# 0.30 by day, and 0.10 from 22:00 to 06:00.
DAY_AND_NIGHT = (Rate(price=0.3), Rate(start=time(22), end=time(6), price=0.1))


def priced_site(tariff=(), **settings):
    prices = PriceSettings(**settings) if settings else None
    return replace(small_site(), tariff=tariff, prices=prices)


def rates(from_s, *prices, step_s=3600):
    """As evcc writes them."""
    times = [
        datetime.fromtimestamp(int(from_s) + n * step_s, UTC).isoformat()
        for n in range(len(prices) + 1)
    ]
    return [{"start": times[n], "end": times[n + 1], "value": p} for n, p in enumerate(prices)]


def rates_text(from_s, *prices, step_s=3600):
    return json.dumps(rates(from_s, *prices, step_s=step_s))
