"""Finds the prices in a JSON document of aWATTar, evcc, Home Assistant's Nord Pool or Tibber.

Programs that pass these on wrap them in objects of their own, so a list of prices is known by its
items' keys, wherever it stands.
"""

from collections.abc import Iterator, Mapping
from math import inf

from edge.errors import InputError
from edge.prices.listing import Listed
from edge.prices.units import Unit, is_price_unit
from edge.text import shown

_STARTS = ("start", "startsAt", "start_timestamp", "time")
_ENDS = ("end", "end_timestamp")
_PRICES = ("value", "price", "total", "marketprice")
_UNITS = ("unit", "unit_of_measurement")
_MOST_DEPTH = 12
_MOST_KEY_CHARACTERS = 30
# It gives no ends, and its prices are for an hour or a quarter of one.
_TIBBER_LONGEST_S = 3600.0


def listed_in_json(value: object, unit: Unit, name: str = "", depth: int = 0) -> Iterator[Listed]:
    if depth > _MOST_DEPTH:
        return
    if isinstance(value, Mapping):
        unit = _unit_in(value, unit)
        for key, each in value.items():
            yield from listed_in_json(each, unit, key, depth + 1)
    elif isinstance(value, list):
        is_of_prices = any(isinstance(each, Mapping) and _key(each, _STARTS) for each in value)
        of = f" of {shown(name[:_MOST_KEY_CHARACTERS])}" if name else ""
        for number, each in enumerate(value, 1):
            if not is_of_prices:
                yield from listed_in_json(each, unit, name, depth + 1)
            elif each is not None:
                yield _listed(each, unit, f"item {number}{of}")


def _listed(item: object, unit: Unit, place: str) -> Listed:
    fields = item if isinstance(item, Mapping) else {}
    start, end, price = (_key(fields, keys) for keys in (_STARTS, _ENDS, _PRICES))
    for key, keys in ((start, _STARTS), (price, _PRICES)):
        if not key:
            raise InputError(f"{place}: expected one of the keys {', '.join(keys)}, found none")
    is_tibber = start == "startsAt"
    if is_tibber or price == "marketprice":
        unit = Unit(1.0 if is_tibber else 1000.0, currency=unit.currency)
    named = fields.get("unit")
    if isinstance(named, str) and not is_price_unit(named):
        raise InputError(f"{place}: expected a unit such as EUR/MWh, found {shown(named)}")
    return Listed(
        place,
        fields[start],
        fields[end] if end else None,
        fields[price],
        _unit_in(fields, unit),
        _TIBBER_LONGEST_S if is_tibber else inf,
    )


def _key(fields: Mapping[str, object], keys: tuple[str, ...]) -> str:
    return next((key for key in keys if key in fields), "")


def _unit_in(fields: Mapping[str, object], unit: Unit) -> Unit:
    if isinstance(text := fields.get("currency"), str):
        unit = unit.in_currency(text[:_MOST_KEY_CHARACTERS])
    for key in _UNITS:
        if isinstance(text := fields.get(key), str):
            unit = unit.as_named(text[:_MOST_KEY_CHARACTERS])
    is_cents = fields.get("price_in_cents")
    return unit._replace(is_cents=is_cents) if isinstance(is_cents, bool) else unit
