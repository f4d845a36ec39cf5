"""Finds the prices in a CSV file: `time,price`, or an export of ENTSO-E's platform."""

import re
from datetime import datetime, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from edge.errors import InputError
from edge.prices.listing import Listed, Listing
from edge.prices.units import Unit
from edge.tables.csv_table import Table, headings_like
from edge.tables.headings import abbreviation_named, date_order_named, zone_named
from edge.text import shown
from edge.typed.spelling import UnreadableError
from edge.typed.zones import read_zone_or_offset

_TIME = re.compile(r"\W*(?:mtu|time|start|date[ _]?time)", re.IGNORECASE)
_PRICE = re.compile(r"\W*(?:day.?ahead.)?price", re.IGNORECASE)
_END, _DATE, _CURRENCY = "end", "date", "currency"
# Between two whole times. A date may be followed by a dash and its own time of day too.
_UNTIL = re.compile("(?<=:\\d\\d)(.{0,8}?) +[-\u2013] +(?=\\d+[-./]\\d)")
_BRACKETED_ZONE = re.compile(r"\(([A-Z]{3,4})\)")
# ENTSO-E's three zones, each with its summer time.
_ZONES = {"wet": "Europe/Lisbon", "cet": "Europe/Brussels", "eet": "Europe/Athens"}


def listing_in_csv(text: str, name: str, unit: Unit, site_zone: tzinfo) -> Listing:
    time, price = headings_like(text, (_TIME, _PRICE)) or ("time", "price")
    table = Table(Path(name), (time, price), text=text)
    start = f"{_DATE}+{time}" if table.has(_DATE) else time
    table.take_units((time, price))
    others = [column if table.has(column) else None for column in (_END, _CURRENCY)]
    rows = table.rows((start, price, *others))
    (time_label,), (price_label,) = table.labels(time), table.labels(price)
    unit = unit.as_named(price_label)
    units = {code: unit.in_currency(code) for code in {row.cells[3] for row in rows}}
    prices = []
    for line, (times, amount, end, currency), flaw in rows:
        if flaw:
            raise InputError(f"{name}, line {line}: {flaw}")
        times = _BRACKETED_ZONE.sub(r"\1", times)
        if until := _UNTIL.search(times):
            times, end = times[: until.end(1)], times[until.end() :]
        prices.append(Listed(f"line {line}", times, end or None, amount, units[currency]))
    # ENTSO-E writes the day first, also between slashes.
    order = "dmy" if "mtu" in time.lower() else date_order_named(time_label)
    try:
        return Listing(prices, _zone(time_label, site_zone), order)
    except UnreadableError as error:
        raise InputError(f"{name}: the heading {shown(time_label)}: {error}") from error


def _zone(heading: str, site_zone: tzinfo) -> tzinfo:
    abbreviation = abbreviation_named(heading)
    if abbreviation in _ZONES:
        return ZoneInfo(_ZONES[abbreviation])
    if named := zone_named(heading):
        return read_zone_or_offset(named)
    seasons = (datetime(2025, month, 1, tzinfo=site_zone) for month in (1, 7))
    if abbreviation and all((at.tzname() or "").lower() != abbreviation for at in seasons):
        raise UnreadableError("a zone such as UTC or America/New_York", abbreviation.upper())
    return site_zone
