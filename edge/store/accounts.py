"""Reads the accounts. A closed month's lines are stored, and any others come from the entries."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from edge.model.accounts import Today
from edge.model.calendar import NEVER, Month
from edge.model.money import NANO_PER_MILLI, Terms
from edge.model.stay import Stay
from edge.store.residents import Resident, residents_in
from edge.store.rows import checked

# Entries that no longer say which stay or day they came from have this for a stay.
UNDATED = 0
_SUMS = "sum(wh), sum(unpriced_wh), sum(doubtful_wh), sum(cost_nano), sum(surcharge_nano)"
_BY_RESIDENT = f"""
    SELECT resident, max(last_day), sum(max(new_stays, wh > 0)), sum(new_stays), {_SUMS} FROM (
        SELECT resident, max(day) AS last_day, sum(new_stays) AS new_stays, sum(wh) AS wh,
            sum(unpriced_wh) AS unpriced_wh, sum(doubtful_wh) AS doubtful_wh,
            sum(cost_nano) AS cost_nano, sum(surcharge_nano) AS surcharge_nano
        FROM entry WHERE day BETWEEN :first AND :last AND resident = coalesce(:only, resident)
        GROUP BY resident, stay
    ) GROUP BY resident
"""


class Line(NamedTuple):
    """What one resident owes for a span of days. Each amount is rounded, and they add up."""

    resident: int
    space: str
    name: str
    first_day: int
    last_day: int
    # Those that got energy, and those of them that had got none before.
    stays: int
    new_stays: int
    wh: int
    # The part of `wh` for which no price was known when it flowed.
    unpriced_wh: int
    # Set aside, and not billed.
    doubtful_wh: int
    energy_milli: int
    surcharge_milli: int
    fee_milli: int

    @property
    def total_milli(self) -> int:
        return self.energy_milli + self.surcharge_milli + self.fee_milli


class Use(NamedTuple):
    wh: int = 0
    unpriced_wh: int = 0
    doubtful_wh: int = 0
    cost_nano: int = 0
    surcharge_nano: int = 0

    def costs_nano(self, terms: Terms) -> tuple[int, int]:
        """Of the energy and its surcharge. What had no price gets its month's."""
        return (
            self.cost_nano + self.unpriced_wh * terms.price_micro,
            self.surcharge_nano + self.unpriced_wh * terms.surcharge_micro,
        )


def first_open_day(connection: sqlite3.Connection) -> int:
    """Nothing is booked to an earlier day. Zero until the accounts have begun."""
    query = "SELECT max(first_day * is_closed), min(first_day) FROM month"
    last_closed, first = connection.execute(query).fetchone()
    return Month.of(last_closed).following().first_day if last_closed else first or 0


class Accounts:
    def __init__(self, connection: sqlite3.Connection, today: Today) -> None:
        self._connection, self.today = connection, today
        self.open_day = first_open_day(connection)
        rows = (checked("month", row) for row in connection.execute("SELECT * FROM month"))
        stored = {Month.of(first_day): json.loads(terms) for first_day, terms, *_ in rows}
        self._terms = {month: terms and Terms(*terms) for month, terms in stored.items()}
        # The day to which energy is booked now. A clock that is behind may show a closed month.
        self.booking_day = max(today.day, self.open_day)
        self.first_month = min(self._terms, default=Month.of(self.booking_day))
        places = {space: place for place, space in enumerate(today.spaces)}
        # In the site file's order, and then the spaces that have left it.
        self.residents = sorted(
            residents_in(connection), key=lambda one: (places.get(one.space, NEVER), one.space)
        )

    def terms(self, month: Month) -> Terms | None:
        return self._terms.get(month, self.today.terms)

    def present_resident(self, space: str) -> Resident | None:
        return next((one for one in reversed(self.residents) if one.space == space), None)

    def was_ended_by_hand_over(self, stay: Stay) -> bool:
        """An `after_id` is the time of the hand-over in milliseconds."""
        return stay.departure_s is not None and any(
            one.space == stay.space and abs(one.after_id / 1000 - stay.departure_s) < 1
            for one in self.residents
        )

    def closed_lines(self, first: Month, last: Month, only: int | None = None) -> list[Line]:
        """A line for each resident in each of these months. `only` picks a resident."""
        query = """SELECT * FROM statement WHERE first_day BETWEEN ? AND ?
            AND resident = coalesce(?, resident) ORDER BY id"""
        rows = self._connection.execute(query, (first.first_day, last.last_day, only))
        return [Line(*checked("statement", row)[1:]) for row in rows]

    def work_out(self, first_day: int, last_day: int, only: int | None = None) -> list[Line]:
        """For a month, or all of it so far."""
        return self._lines(self.residents, first_day, last_day, only)

    def part_of(self, whole: Sequence[Line], first_day: int, last_day: int) -> list[Line]:
        """Some days of a month's lines. Those say who pays which fee, whatever happened since."""
        month, by_id = Month.of(first_day), {line.resident: line for line in whole}
        residents = [
            Resident(one.resident, one.space, 0, one.name, one.first_day, one.last_day + 1)
            for one in whole
        ]
        terms = self.terms(month)

        def fee_before_milli(day: int, resident: int) -> int:
            line = by_id[resident]
            fee_milli = _fee_milli(terms, month, line.first_day, day) if terms else 0
            return max(0, min(fee_milli, line.fee_milli))

        return [
            part._replace(
                fee_milli=fee_before_milli(last_day + 1, part.resident)
                - fee_before_milli(first_day, part.resident)
            )
            for part in self._lines(residents, first_day, last_day, None)
        ]

    def _lines(
        self, residents: Iterable[Resident], first_day: int, last_day: int, only: int | None
    ) -> list[Line]:
        month, span = Month.of(first_day), {"first": first_day, "last": last_day, "only": only}
        sums = {row[0]: row[1:] for row in self._connection.execute(_BY_RESIDENT, span)}
        terms, lines = self.terms(month), []
        is_present = first_day <= self.booking_day <= last_day
        open_doubts_wh = self._open_doubts_wh() if is_present else {}
        for one in residents:
            from_day, until_day = max(first_day, one.from_day), min(last_day + 1, one.until_day)
            has_days = from_day < until_day
            if only not in (None, one.id) or not (has_days or one.id in sums):
                continue
            last_used, stays, new_stays, *rest = sums.get(one.id, (0, 0, 0))
            use, amounts = Use(*rest), [0, 0, 0]
            if terms:
                amounts[:2] = map(terms.rounded_milli, use.costs_nano(terms))
                if has_days and (use.wh or terms.has_fee_if_unused):
                    amounts[2] = _fee_milli(terms, month, from_day, until_day)
            end_day = max(until_day - 1 if has_days else 0, last_used)
            doubtful_wh = use.doubtful_wh + open_doubts_wh.get(one.id, 0)
            who = one.id, one.space, one.name, min(from_day, end_day), end_day
            energy = stays, new_stays, use.wh, use.unpriced_wh, doubtful_wh
            lines.append(Line(*who, *energy, amounts[0], amounts[1], amounts[2]))
        return lines

    def use_by_day(self, first_day: int, last_day: int) -> dict[int, list[tuple[int, Use]]]:
        """By resident. Day zero, which comes first, has what is no longer dated."""
        query = f"""SELECT resident, iif(stay = {UNDATED}, 0, day), {_SUMS} FROM entry
            WHERE day BETWEEN ? AND ? AND wh > 0 GROUP BY 1, 2 ORDER BY 2"""
        days = defaultdict(list)
        for resident, day, *sums in self._connection.execute(query, (first_day, last_day)):
            days[resident].append((day, Use(*sums)))
        return days

    def has_undated(self, month: Month) -> bool:
        query = f"SELECT 1 FROM entry WHERE +stay = {UNDATED} AND day BETWEEN ? AND ?"
        return bool(self._connection.execute(query, (month.first_day, month.last_day)).fetchone())

    def cost_of(self, stay_id: int) -> tuple[int, Terms] | None:
        """Its energy with the surcharge, as an amount. None unless all of it has a price."""
        query = f"SELECT max(day), {_SUMS} FROM entry WHERE stay = ? GROUP BY day / 100"
        cost_nano, all_terms = 0, []
        for day, *sums in self._connection.execute(query, (stay_id,)):
            if (terms := self.terms(Month.of(day))) is None:
                return None
            cost_nano += sum(Use(*sums).costs_nano(terms))
            all_terms.append(terms)
        last = all_terms[-1] if all_terms else self.today.terms
        if last is None or any(terms.currency != last.currency for terms in all_terms):
            return None
        return last.rounded_milli(cost_nano), last

    def _open_doubts_wh(self) -> dict[int, int]:
        """By resident. They are booked only when the stay ends, as a counter may take them back."""
        query = "SELECT space, doubtful_wh FROM stay WHERE finished IS NULL AND doubtful_wh > 0"
        found = ((self.present_resident(s), wh) for s, wh in self._connection.execute(query))
        return {resident.id: wh for resident, wh in found if resident}


def _fee_milli(terms: Terms, month: Month, from_day: int, until_day: int) -> int:
    """The difference of two rounded sums, so that the parts of a month add up to its fee."""
    fee_nano, days = terms.fee_milli * NANO_PER_MILLI, month.last_day % 100
    before, through = (
        terms.rounded_milli(fee_nano * (day % 100 - 1), days) for day in (from_day, until_day)
    )
    return through - before
