"""What only a whole column of times can show: its zone, and whether it has times of day."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError
from edge.tables.csv_table import Row
from edge.tables.headings import abbreviation_named, says_local, warn_overruled, zone_named
from edge.text import shown
from edge.typed.moments import Moment
from edge.typed.spelling import UnreadableError
from edge.typed.zones import read_zone_or_offset
from hil.logs.cells import CellError, moment_in

_ROWS_THAT_TELL = 1000
# Fewer may be a log that somebody wrote by hand.
_LEAST_STAYS_OF_ONLY_MIDNIGHTS = 3
_LEAST_DAYS_OF_ONE_SUCH_COLUMN = 5
_REMEDY = "give `simulate` a --log-timezone"


class Sample(NamedTuple):
    line: int
    cell: str
    moment: Moment


class TimeColumn(NamedTuple):
    role: str
    heading: str
    # Those of its first cells that can be read.
    samples: Sequence[Sample]

    @property
    def has_only_midnights(self) -> bool:
        return not any(s.moment.clock and s.moment.clock.since_midnight for s in self.samples)

    @property
    def needs_zone(self) -> bool:
        return not all(s.moment.clock and s.moment.clock.offset for s in self.samples)


def samples_of(rows: Sequence[Row], column: int, orders: Collection[str]) -> Iterator[Sample]:
    filled = (row for row in rows if row.cells[column] and not row.flaw)
    for row in islice(filled, _ROWS_THAT_TELL):
        with suppress(CellError):
            yield Sample(row.line, row.cells[column], moment_in(row.cells[column], orders))


def expect_times_of_day(path: Path, columns: Sequence[TimeColumn]) -> None:
    """Some programs write midnight as a date alone, and others write a date as its midnight."""
    are_all_midnight = all(column.has_only_midnights for column in columns)
    for column in columns:
        role, heading, samples = column
        if not (samples and column.has_only_midnights):
            continue
        days = {sample.moment.day for sample in samples}
        if not any(sample.moment.clock for sample in samples):
            found = "dates"
        elif (are_all_midnight and len(samples) >= _LEAST_STAYS_OF_ONLY_MIDNIGHTS) or (
            # Drivers announce round times, so every one of them may say midnight.
            role != "due" and len(days) >= _LEAST_DAYS_OF_ONE_SUCH_COLUMN
        ):
            found = "dates at midnight"
        else:
            continue
        raise InputError(
            f"{path}, line {samples[0].line}: {heading}: expected a date and time, found only "
            f"{found}, such as {shown(samples[0].cell)}; if the time of day has a column of its "
            f"own, join the two, as in --columns {role}=Date+Time"
        )


def zones_of(
    path: Path, columns: Sequence[TimeColumn], site_zone: tzinfo, given: tzinfo | None
) -> list[tzinfo]:
    """For each column, the zone of its times that have no offset."""
    if given:
        others = (c.heading for c in columns if c.needs_zone and _names_another(c, given))
        for heading in dict.fromkeys(others):
            warn_overruled(path, heading, f"--log-timezone {given}")
        return [given] * len(columns)
    named = [_named_zone(path, column, site_zone) for column in columns]
    pairs = list(zip(columns, named, strict=True))
    foreign = [column for column, zone in pairs if zone and _names_another(column, site_zone)]
    silent = [column for column, zone in pairs if column.needs_zone and not zone]
    if foreign and silent:
        raise InputError(
            f"{path}: expected a zone in every heading of a time or in none, found one in "
            f"{shown(foreign[0].heading)} and none in {shown(silent[0].heading)}; {_REMEDY} for "
            "all of them, or add (local) to a heading whose times are the site's"
        )
    return [zone or site_zone for zone in named]


def _named_zone(path: Path, column: TimeColumn, site_zone: tzinfo) -> tzinfo | None:
    if name := zone_named(column.heading):
        try:
            return read_zone_or_offset(name)
        except UnreadableError as error:
            raise InputError(f"{path}: {column.heading}: {error}; or {_REMEDY}") from error
    if column.needs_zone and _names_another(column, site_zone):
        raise InputError(
            f"{path}: {column.heading}: the heading names another zone than {site_zone}, and an "
            f"abbreviation fits several; {_REMEDY}, such as America/New_York or UTC-5"
        )
    return site_zone if abbreviation_named(column.heading) or says_local(column.heading) else None


def _names_another(column: TimeColumn, zone: tzinfo) -> bool:
    years = {sample.moment.day.year for sample in column.samples}
    seasons = [datetime(year, month, 1, tzinfo=zone) for year in years for month in (1, 7)]
    if name := zone_named(column.heading):
        try:
            named = read_zone_or_offset(name)
        except UnreadableError:
            return True
        return any(at.utcoffset() != at.replace(tzinfo=named).utcoffset() for at in seasons)
    abbreviation = abbreviation_named(column.heading)
    return bool(abbreviation) and all((at.tzname() or "").lower() != abbreviation for at in seasons)
