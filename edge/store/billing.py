"""Each space's energy in a calendar month, by the site's clock.

A stay that runs over the turn of a month is split by what it had been given at that moment. The
same reading ends one month and begins the next, so every watt-hour is billed exactly once.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime, tzinfo
from typing import Any, NamedTuple, Self

from edge.errors import InputError
from edge.model.records import StoredValue
from edge.model.stay import Stay
from edge.site.model import Site
from edge.spreadsheet import as_text
from edge.store.reader import Reader
from edge.text import shown

# Followed by a month: the Wh that each open stay had been given when it began, by the stay's id.
_READINGS = "readings/"


class Month(NamedTuple):
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := re.fullmatch("(19[7-9][0-9]|2[0-9]{3})-(0[1-9]|1[0-2])", text)):
            raise InputError(f"expected a month such as 2026-01, found {shown(text)}")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def at(cls, time_s: float, zone: tzinfo) -> Self:
        moment = datetime.fromtimestamp(time_s, zone)
        return cls(moment.year, moment.month)

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def following(self) -> "Month":
        return Month(self.year + self.number // 12, self.number % 12 + 1)

    def start_s(self, zone: tzinfo) -> float:
        return datetime(self.year, self.number, 1, tzinfo=zone).timestamp()


class BillRow(NamedTuple):
    space: str
    # Those that were given energy in the month.
    stays: int
    energy_kwh: float
    # Set aside from the stays that ended in the month, or are still open. It is not billed.
    doubtful_kwh: float = 0.0


class MonthReadings:
    """Reads each open stay once, as soon as a month begins that it did not arrive in."""

    def __init__(self, zone: tzinfo, stored: Mapping[str, Any]) -> None:
        self._zone = zone
        self._readings = _readings(stored)

    def note(self, stays: Iterable[Stay], now_s: float) -> list[StoredValue]:
        month = Month.at(now_s, self._zone)
        start_s, known = month.start_s(self._zone), self._readings.get(month, {})
        earlier = {str(stay.id): stay.delivered_wh for stay in stays if stay.arrival_s < start_s}
        if earlier.keys() <= known.keys():
            return []
        self._readings[month] = earlier | known
        return [StoredValue(f"{_READINGS}{month}", self._readings[month])]


def bill(reader: Reader, site: Site, month: Month) -> list[BillRow]:
    """Every space of the site, then any that had energy and has since been taken out."""
    readings = sorted(_readings(reader.values()).items())
    start_s, end_s = month.start_s(site.zone), month.following().start_s(site.zone)

    def given_before_wh(stay: Stay, turn: Month, turn_s: float) -> int:
        if stay.arrival_s >= turn_s:
            return 0
        if stay.departure_s is not None and stay.departure_s < turn_s:
            return stay.delivered_wh
        # If the daemon was off for a whole month, its next reading is still the right one.
        key = str(stay.id)
        later = (read[key] for when, read in readings if when >= turn and key in read)
        return min(next(later, stay.delivered_wh), stay.delivered_wh)

    energy_wh, stays = Counter(dict.fromkeys(site.points, 0)), Counter[str]()
    doubtful_wh = Counter[str]()
    for stay in reader.stays_between(start_s, end_s):
        if stay.doubtful_wh and start_s <= (stay.departure_s or stay.counted_s) < end_s:
            doubtful_wh[stay.space] += stay.doubtful_wh
            energy_wh[stay.space] += 0
        until_end_wh = given_before_wh(stay, month.following(), end_s)
        if given_wh := until_end_wh - given_before_wh(stay, month, start_s):
            energy_wh[stay.space] += given_wh
            stays[stay.space] += 1
    return [
        BillRow(space, stays[space], given_wh / 1000, doubtful_wh[space] / 1000)
        for space, given_wh in energy_wh.items()
    ]


def bill_csv(month: Month, rows: Iterable[BillRow]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(("month", "space", "stays", "energy_kwh"))
    writer.writerows((month, as_text(r.space), r.stays, f"{r.energy_kwh:.3f}") for r in rows)
    return text.getvalue()


def _readings(settings: Mapping[str, Any]) -> dict[Month, dict[str, int]]:
    return {
        Month.parse(key.removeprefix(_READINGS)): read
        for key, read in settings.items()
        if key.startswith(_READINGS)
    }
