"""The spans of time whose records were lost when a backup was restored."""

import sqlite3
from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from edge.model.calendar import Month, day_at
from edge.model.records import StoredValue
from edge.store.rows import stored_value_row

# Only a backup has this: the site time at which it was made.
BACKUP_MARK = "backup_made_s"
GAPS = "gaps"


class Gap(NamedTuple):
    """From the making of a backup until the daemon started on it."""

    from_s: float
    until_s: float

    def months(self, zone: tzinfo) -> tuple[Month, Month]:
        """The first and the last. A wrong date may have put the end before the beginning."""
        return Month.at(self.from_s, zone), Month.at(max(self), zone)

    def in_words(self, zone: tzinfo) -> str:
        start, end = (datetime.fromtimestamp(time_s, zone) for time_s in (self.from_s, max(self)))
        return f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"


def mark_as_backup(copy: sqlite3.Connection, now_s: float) -> None:
    """The copy of a backup is as old as that backup, and keeps its mark."""
    with copy:
        row = stored_value_row(StoredValue(BACKUP_MARK, now_s))
        copy.execute("INSERT OR IGNORE INTO setting VALUES (?, ?, ?)", row)


def gaps_in(stored: Mapping[str, Any]) -> list[Gap]:
    return [Gap(*span) for span in stored.get(GAPS, ())]


def gaps_between(
    stored: Mapping[str, Any], first_day: int, last_day: int, zone: tzinfo
) -> list[Gap]:
    return [
        gap
        for gap in gaps_in(stored)
        if day_at(gap.from_s, zone) <= last_day and first_day <= day_at(max(gap), zone)
    ]
