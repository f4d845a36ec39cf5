"""Who has had each space. A resident's stays are those between their `after_id` and the next's."""

import sqlite3
import time
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import NamedTuple

from edge.model.accounts import HandOver, Naming
from edge.model.calendar import NEVER, day_at
from edge.store.rows import checked

_PRESENT = "(SELECT id FROM resident WHERE space = :space ORDER BY after_id DESC LIMIT 1)"


class Resident(NamedTuple):
    id: int
    space: str
    after_id: int
    name: str
    # They pay the fee from the first day, and no longer on the second.
    from_day: int
    until_day: int


def residents_in(connection: sqlite3.Connection) -> list[Resident]:
    """Each space's in order."""
    rows = connection.execute("SELECT * FROM resident ORDER BY after_id, id")
    return [Resident(*checked("resident", row)) for row in rows]


class Residents:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def id_for(self, space: str, stay_id: int, day: int) -> int:
        query = "SELECT id FROM resident WHERE space = ? AND after_id < ? ORDER BY after_id DESC"
        row = self._connection.execute(query, (space, max(stay_id, 1))).fetchone()
        # Its space has left the site file, so nobody pays a fee for it.
        return int(row[0]) if row else self._add(space, 0, "", day, day)

    def follow_site(
        self,
        spaces: Sequence[str],
        day: int,
        open_day: int,
        moved_in: Mapping[str, int],
        zone: tzinfo,
    ) -> None:
        """Spaces that are new begin on `day`, and those that are gone end on it.

        One that is back begins anew too, unless it has days since `open_day` to pay for.
        `moved_in` has the changes of resident that the table has missed, as in an older format.
        """
        present = {resident.space: resident for resident in residents_in(self._connection)}
        listed = set(spaces)
        for space, resident in present.items():
            if (space in listed) != (resident.until_day == NEVER):
                from_day = day if resident.until_day <= open_day else resident.from_day
                days = from_day, NEVER if space in listed else day
                query = "UPDATE resident SET from_day = ?, until_day = ? WHERE id = ?"
                self._connection.execute(query, (*days, resident.id))
        for space in spaces:
            if space not in present:
                self._add(space, 0, "", day, NEVER)
            if space in moved_in and not (space in present and present[space].after_id):
                after_id = moved_in[space]
                self.hand_over(
                    HandOver(space, after_id, max(day, day_at(after_id / 1000, zone)), "")
                )

    def hand_over(self, change: HandOver) -> None:
        self.id_for(change.space, change.after_id, change.day)
        query = f"UPDATE resident SET until_day = min(until_day, :day) WHERE id = {_PRESENT}"
        self._connection.execute(query, change._asdict())
        self._add(change.space, change.after_id, change.name, change.day, NEVER)

    def name(self, change: Naming) -> None:
        query = f"UPDATE resident SET name = :name WHERE id = {_PRESENT}"
        self._connection.execute(query, change._asdict())

    def _add(self, space: str, after_id: int, name: str, from_day: int, until_day: int) -> int:
        # Seconds, so that the id of a row that a salvage has lost is not given to somebody else.
        query = """INSERT INTO resident VALUES
            (max(?, 1 + coalesce((SELECT max(id) FROM resident), 0)), ?, ?, ?, ?, ?)"""
        row = int(time.time()), space, after_id, name, from_day, until_day
        return self._connection.execute(query, row).lastrowid or 0
