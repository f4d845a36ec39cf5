"""Books energy to a resident, a day and a price, and closes the months.

A stay's entries always add up to its energy, since both are written in one transaction. So each
watt-hour is billed once, whatever crashes. Nothing is ever booked to a closed month.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from typing import Any
from zoneinfo import ZoneInfo

from edge.model.accounts import RATE, TODAY, DayMended, HandOver, Rate, Today
from edge.model.calendar import NEVER, Month, day_at, days_later, midnight_s
from edge.model.stay import Stay
from edge.model.stored_keys import MOVED_IN, READINGS, values_under
from edge.store.accounts import Accounts, first_open_day
from edge.store.residents import Residents
from edge.store.rows import checksummed, stored_value_of

# A departure is dated a little before it is heard of.
_LATE_AFTER_S = 120.0
# A change of time zone can take the date back by this much.
_ZONES_DIFFER_DAYS = 2
_ADD = "INSERT INTO entry VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
_RAISE = """UPDATE entry SET new_stays = new_stays + ?, wh = wh + ?, unpriced_wh = unpriced_wh + ?,
    doubtful_wh = doubtful_wh + ?, cost_nano = cost_nano + ?, surcharge_nano = surcharge_nano + ?
    WHERE id = (SELECT max(id) FROM entry WHERE stay = ? AND +day = ?)"""
_BOOKED = "SELECT total(wh), total(doubtful_wh) FROM entry WHERE stay = ?"
_SHORT_STAYS = """
    SELECT id, space, arrival_s, coalesce(departure_s, counted_s), booked_wh,
        delivered_wh, iif(finished IS NULL OR booked_wh IS NOT NULL, 0, doubtful_wh) AS set_aside_wh
    FROM (SELECT *, (SELECT sum(wh) FROM entry WHERE stay = stay.id) AS booked_wh FROM stay
        WHERE id >= :from_s * 1000 AND arrival_s >= :from_s)
    WHERE delivered_wh > coalesce(booked_wh, 0) OR set_aside_wh > 0
"""
_FIND_RESIDENTS = """
    UPDATE entry SET resident = coalesce((
        SELECT resident.id FROM stay JOIN resident USING (space)
        WHERE stay.id = entry.stay AND after_id < stay.id ORDER BY after_id DESC
    ), resident) WHERE day >= ? AND resident NOT IN (SELECT id FROM resident)
"""


class Ledger:
    """Works inside its caller's transaction. After one that has failed, make a new one."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self.residents = connection, Residents(connection)
        stored = self._stored(TODAY) | self._stored(RATE)
        self._today = Today.from_json(stored[TODAY]) if TODAY in stored else None
        self.rate = Rate(*stored.get(RATE, (0, None, {})))
        self._open_day = first_open_day(connection)

    def book(self, stay: Stay) -> None:
        """What it has gained since it was last written."""
        if self._today is None:
            # `begin_day` will find it.
            return
        booked_wh, set_aside_wh = map(int, self._connection.execute(_BOOKED, (stay.id,)).fetchone())
        wh, day, key = stay.delivered_wh - booked_wh, self._today.day, str(stay.id)
        micro, doubtful_wh = self.rate.held.get(key, self.rate.micro), 0
        if stay.departure_s is not None:
            doubtful_wh = max(0, stay.doubtful_wh - set_aside_wh)
            if key not in self.rate.held and stay.departure_s < self.rate.since_s - _LATE_AFTER_S:
                micro, day = None, min(day, day_at(stay.departure_s, self._zone))
        # After a salvage, its row may be older than its entries.
        wh, day = max(0, wh), max(day, self._open_day)
        if wh or doubtful_wh:
            price_micro, surcharge_micro = micro or (0, 0)
            energy = int(wh > 0 and not booked_wh), wh, 0 if micro else wh, doubtful_wh
            gains = *energy, wh * price_micro, wh * surcharge_micro
            if not self._connection.execute(_RAISE, (*gains, stay.id, day)).rowcount:
                resident = self.residents.id_for(stay.space, stay.id, day)
                self._connection.execute(_ADD, (stay.id, resident, day, *gains))

    def begin_day(self, today: Today) -> None:
        """Also for any other news in it."""
        execute, self._today = self._connection.execute, today
        if today.is_confirmed:
            self._undo_the_future(today.day)
        day = since_day = max(today.day, self._open_day)
        if not self._open_day:
            first_s = execute("SELECT min(arrival_s) FROM stay").fetchone()[0]
            since_day = day if first_s is None else min(day, day_at(first_s, self._zone))
        moved_in = values_under(MOVED_IN, self._stored(MOVED_IN))
        self.residents.follow_site(today.spaces, since_day, self._open_day, moved_in, self._zone)
        self._connection.executemany(_ADD, self._missing_entries(day))
        execute(_FIND_RESIDENTS, (self._open_day,))
        self._open_months(Month.of(day), today)
        if today.is_trusted:
            self._close_months(Month.of(day), today)

    def hand_over(self, change: HandOver) -> None:
        self.residents.hand_over(change._replace(day=max(change.day, self._open_day)))

    def mend_day(self, change: DayMended) -> None:
        """Moves what was booked under the wrong date."""
        execute, wrong_day = self._connection.execute, max(change.wrong_day, self._open_day)
        has_closed = execute("SELECT 1 FROM month WHERE is_closed").fetchone()
        if not (has_closed or change.last_inherited_id):
            # The accounts have known no other date, so they begin again.
            execute("UPDATE resident SET from_day = ?", (change.right_day,))
            execute("DELETE FROM month")
            self._open_day = 0
        right_day = max(change.right_day, self._open_day)
        if right_day < wrong_day:
            self._bring_back(wrong_day, right_day)
        else:
            query = "UPDATE entry SET day = ? WHERE day = ? AND stay > ?"
            execute(query, (right_day, wrong_day, change.last_inherited_id))

    @property
    def _zone(self) -> ZoneInfo:
        assert self._today
        return ZoneInfo(self._today.timezone)

    def _stored(self, prefix: str) -> dict[str, Any]:
        query = "SELECT * FROM setting WHERE key GLOB ?"
        return dict(map(stored_value_of, self._connection.execute(query, (f"{prefix}*",))))

    def _missing_entries(self, today: int) -> Iterator[tuple[int, ...]]:
        """For the stays of an older format, and those whose entries a salvage has lost."""
        zone = self._zone
        readings = sorted(values_under(READINGS, self._stored(READINGS)).items())
        from_s = midnight_s(self._open_day, zone) if self._open_day else 0
        rows = self._connection.execute(_SHORT_STAYS, {"from_s": from_s})
        for stay_id, space, arrival_s, end_s, booked_wh, wh, doubtful_wh in rows:
            last_day = min(today, day_at(max(arrival_s, end_s), zone))
            resident, had_wh = self.residents.id_for(space, stay_id, last_day), booked_wh or 0
            turns = _turns(str(stay_id), day_at(arrival_s, zone), last_day, wh, readings)
            for day, until_wh in (*turns, (last_day, wh)):
                gain_wh, set_aside_wh = max(0, until_wh - had_wh), doubtful_wh * (day == last_day)
                if gain_wh or set_aside_wh:
                    is_new = int(gain_wh > 0 and not had_wh)
                    yield stay_id, resident, day, is_new, gain_wh, gain_wh, set_aside_wh, 0, 0
                had_wh += gain_wh

    def _open_months(self, present: Month, today: Today) -> None:
        """Each month keeps the last terms that held in it."""
        execute = self._connection.execute
        known = dict(execute("SELECT first_day, terms FROM month WHERE NOT is_closed"))
        query = """SELECT min(day) FROM (SELECT min(day) AS day FROM entry
            UNION SELECT min(from_day) FROM resident)"""
        first_day = self._open_day or execute(query).fetchone()[0] or today.day
        terms = todays = json.dumps(today.terms)
        for month in min(Month.of(first_day), present).until(present):
            terms = todays if month == present else known.get(month.first_day, terms)
            if known.get(month.first_day) != terms:
                row = checksummed(month.first_day, terms)
                execute("REPLACE INTO month VALUES (?, ?, ?, 0)", row)
        self._open_day = first_open_day(self._connection)

    def _close_months(self, present: Month, today: Today) -> None:
        execute, accounts = self._connection.execute, Accounts(self._connection, today)
        query = "SELECT first_day FROM month WHERE NOT is_closed AND first_day < ? ORDER BY 1"
        for (first_day,) in execute(query, (present.first_day,)).fetchall():
            lines = accounts.work_out(first_day, Month.of(first_day).last_day)
            execute("DELETE FROM statement WHERE first_day / 100 = ?", (first_day // 100,))
            query = f"INSERT INTO statement VALUES (NULL{', ?' * 13})"
            self._connection.executemany(query, lines)
            execute("UPDATE month SET is_closed = 1 WHERE first_day = ?", (first_day,))
        self._open_day = first_open_day(self._connection)

    def _undo_the_future(self, day: int) -> None:
        """What lies beyond a date that is certain was booked, or closed, under a wrong one."""
        future_day = days_later(day, _ZONES_DIFFER_DAYS + 1)
        if future_day <= self._open_day:
            for table in ("statement", "month"):
                query = f"DELETE FROM {table} WHERE first_day >= ?"
                self._connection.execute(query, (Month.of(day).first_day,))
            self._open_day = first_open_day(self._connection)
        self._bring_back(future_day, max(day, self._open_day))

    def _bring_back(self, from_day: int, day: int) -> None:
        for query in (
            "UPDATE entry SET day = :day WHERE day >= :from",
            "UPDATE resident SET from_day = :day WHERE from_day >= :from",
            "UPDATE resident SET until_day = :day WHERE until_day >= :from AND until_day < :never",
            "DELETE FROM month WHERE first_day > :day",
        ):
            self._connection.execute(query, {"from": from_day, "day": day, "never": NEVER})


def _turns(
    key: str, first_day: int, last_day: int, wh: int, readings: list[tuple[str, Mapping[str, int]]]
) -> Iterator[tuple[int, int]]:
    """The last day of each month that a stay outlasted, and the Wh that it had by then."""
    if first_day // 100 < last_day // 100:
        for month in Month.of(first_day).until(Month.of(last_day))[:-1]:
            # If the daemon was off for a whole month, its next reading is still the right one.
            later = (read[key] for when, read in readings if when > str(month) and key in read)
            yield month.last_day, min(next(later, wh), wh)
