"""The one reader of prices, in every shape. Its errors name the place and the cause."""

import json
import re
from collections.abc import Collection, Sequence
from datetime import tzinfo
from math import inf
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError
from edge.model.clock import iso
from edge.prices.csv_shapes import listing_in_csv
from edge.prices.json_shapes import listed_in_json
from edge.prices.listing import Listed, Listing
from edge.prices.spans import PriceSpan
from edge.prices.units import Unit, is_price_unit
from edge.site.model import Site
from edge.site.prices import MOST_PRICE, PER_KWH
from edge.tables.csv_table import is_empty
from edge.text import read_text, shown
from edge.typed.dates import settle_order
from edge.typed.json_keys import each_key_once
from edge.typed.moments import SkippedError, read_moment
from edge.typed.numbers import Quantity, read_number, thousands_signs
from edge.typed.spelling import AmbiguousError, UnreadableError

# A year of quarter hours fits in a file, and a week of them in an order.
MOST_FILE_BYTES, MOST_SENT_BYTES = 5_000_000, 131_072
_MOST_PRICES = 40_000
# No market has shorter prices, and each one is a step in every plan.
_SHORTEST_S = 300.0
# For the last price, if it has no end.
_USUAL_S, _LONGEST_LAST_S = 3600.0, 86400.0
_NUMBER = Quantity(-1000 * MOST_PRICE, 1000 * MOST_PRICE, wording="a price such as 0.25")
_WITH_UNIT = re.compile(r"([-+]?)([^\d.,+-]*)([-+]?[\d.,](?:.*\d)?)(\D*)")
_JSON = re.compile(r'\s*(?:\{|/[/*]|\[\s*(?:[{\[\]"\d]|null|$))')


class _Price(NamedTuple):
    """An item of a document, read."""

    # Two in the hour that comes twice, and none in the one that summer time skips.
    starts_s: tuple[float, ...]
    ends_s: tuple[float, ...]
    price: float | None
    listed: Listed


def read_price_file(path: Path, site: Site) -> list[PriceSpan]:
    return read_prices(read_text(path, most_bytes=MOST_FILE_BYTES), str(path), site)


def read_prices(document: object, name: str, site: Site) -> list[PriceSpan]:
    """From the text of a file, or JSON that has been parsed. Messages call it by `name`."""
    listing = _listing(document, name, site)
    if len(listing.prices) > _MOST_PRICES:
        raise InputError(
            f"{name}: expected at most {_MOST_PRICES:,} prices, found {len(listing.prices):,}"
        )
    try:
        spans = _spans(_by_start(_read_all(listing, site), listing.zone))
    except InputError as error:
        raise InputError(f"{name}, {error}") from error
    if not spans:
        found = "only empty ones" if listing.prices else "no list of times and prices"
        raise InputError(f"{name}: expected at least one price, found {found}")
    return spans


def _listing(document: object, name: str, site: Site) -> Listing:
    unit = Unit().as_named(site.prices.unit if site.prices else PER_KWH)
    if isinstance(document, str) and not _JSON.match(document):
        return listing_in_csv(document, name, unit, site.zone)
    try:
        if isinstance(document, str):
            document = json.loads(document, object_pairs_hook=each_key_once)
        return Listing(list(listed_in_json(document, unit)), site.zone)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}: expected JSON, found a mistake: {error}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: expected JSON, found a huge number or deep nesting") from error
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _read_all(listing: Listing, site: Site) -> list[_Price]:
    starts = (each.start for each in listing.prices if isinstance(each.start, str))
    orders = [listing.date_order] if listing.date_order else settle_order(starts).orders
    signs = thousands_signs(each.price for each in listing.prices if isinstance(each.price, str))
    prices = []
    for listed in listing.prices:
        try:
            price = _per_kwh(listed, signs, site.currency)
            starts_s = _instants_s(listed.start, orders, listing.zone, may_be_skipped=False)
            if not starts_s and price is not None:
                raise ValueError(
                    f"{shown(str(listed.start))} does not exist in {listing.zone}, since the "
                    "clocks go forward; give the times an offset"
                )
            has_end = listed.end is not None
            ends_s = _instants_s(listed.end, orders, listing.zone) if has_end else ()
        except ValueError as error:
            raise InputError(f"{listed.place}: {error}") from error
        if starts_s:
            prices.append(_Price(starts_s, ends_s, price, listed))
    return prices


def _instants_s(
    given: object, orders: Collection[str], zone: tzinfo, *, may_be_skipped: bool = True
) -> tuple[float, ...]:
    is_unix_time = isinstance(given, int | float) and 0 < given < 1e14
    try:
        moment = read_moment(f"{given:.0f}" if is_unix_time else given, orders)
        return moment.instants_s(zone, may_be_skipped=may_be_skipped)
    except SkippedError:
        return ()
    except AmbiguousError as error:
        raise ValueError(f"{error}; write dates as 2026-01-12") from error


def _per_kwh(listed: Listed, signs: str, currency: str | None) -> float | None:
    """`signs` are those that no price in the document uses for decimals."""
    given, unit = listed.price, listed.unit
    if given is None or (isinstance(given, str) and is_empty(given.removesuffix("n/e"))):
        return None
    parts = _WITH_UNIT.fullmatch(given) if isinstance(given, str) and len(given) < 50 else None
    if parts and is_price_unit(named := parts[2] + parts[4]):
        given, unit = parts[1] + parts[3], unit.as_named(named)
    if currency and unit.currency and unit.currency != currency:
        raise ValueError(f"expected {currency}, as in the site file, found {unit.currency}")
    # Only a price for a MWh is large enough for 1,250 to be in doubt.
    thousands = "" if unit.kwh <= 1 else signs if len(signs) == 1 else None
    price = unit.per_kwh(read_number(given, _NUMBER, thousands=thousands))
    if abs(price) > MOST_PRICE:
        raise UnreadableError(f"at most {MOST_PRICE:,} for a kWh", listed.price)
    return price


def _by_start(prices: Sequence[_Price], zone: tzinfo) -> dict[float, _Price]:
    """In order. The hour that comes twice when summer time ends is listed twice."""
    is_newest_first = bool(prices) and prices[0].starts_s > prices[-1].starts_s
    found: dict[float, _Price] = {}
    for each in reversed(prices) if is_newest_first else prices:
        start_s = next((s for s in each.starts_s if s not in found), each.starts_s[-1])
        first = found.setdefault(start_s, each)
        if first.price is None:
            found[start_s] = each
        elif each.price not in (first.price, None):
            raise InputError(
                f"{each.listed.place}: expected one price from {iso(start_s, zone)}, found another "
                f"at {first.listed.place}; keep to one area, home or auction"
            )
    return dict(sorted(found.items()))


def _spans(by_start: dict[float, _Price]) -> list[PriceSpan]:
    starts_s, spans, length_s = list(by_start), [], _USUAL_S
    for start_s, next_s in zip(starts_s, [*starts_s[1:], inf], strict=False):
        _, ends_s, price, listed = by_start[start_s]
        if ends_s:
            end_s = min((each_s for each_s in ends_s if each_s > start_s), default=start_s)
            if end_s > next_s:
                following = by_start[next_s]
                # The first 02:00 to 03:00 of that night ends at the second 02:00.
                if len(following.starts_s) == 1:
                    raise InputError(
                        f"{listed.place}: expected it to end by the start of "
                        f"{following.listed.place}, found that the two overlap"
                    )
                end_s = next_s
        elif next_s - start_s <= listed.longest_s and next_s < inf:
            end_s = next_s
        else:
            end_s = start_s + min(length_s, _LONGEST_LAST_S)
        if (length_s := end_s - start_s) < _SHORTEST_S:
            raise InputError(
                f"{listed.place}: expected a price that lasts at least {_SHORTEST_S / 60:g} "
                "minutes, found one that ends sooner"
            )
        if price is not None:
            spans.append(PriceSpan(start_s, end_s, price))
    return spans
