"""A bill for a month or any dates. Each month is rounded by itself, so longer bills add up."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import tzinfo
from typing import Any, NamedTuple, Self

from edge.errors import InputError
from edge.model.calendar import Month, date_of, day_of
from edge.model.json_type import Json
from edge.model.money import Terms, amount_text
from edge.store.accounts import Accounts, Line
from edge.store.gaps import Gap, gaps_between
from edge.typed.moments import read_date
from edge.typed.spelling import UnreadableError

# Where the figures that add up begin.
_FIRST_SUM = Line._fields.index("new_stays")


class Period(NamedTuple):
    first_day: int
    last_day: int

    @classmethod
    def of(cls, month: Month) -> Self:
        return cls(month.first_day, month.last_day)

    @classmethod
    def read(cls, month: str | None, first: str | None, last: str | None) -> Self:
        if month is not None and first is last is None:
            return cls.of(Month.parse(month))
        if month is not None or first is None or last is None:
            raise InputError("expected either a month, or both the days from and to")
        period = cls(_day("from", first), _day("to", last))
        if period.last_day < period.first_day:
            raise InputError(f"to: expected {date_of(period.first_day)} or later, found {last}")
        return period

    def __str__(self) -> str:
        if self == Period.of(month := Month.of(self.first_day)):
            return str(month)
        return f"{date_of(self.first_day)}-to-{date_of(self.last_day)}"


class Bill(NamedTuple):
    period: Period
    # One for each resident.
    lines: list[Line]
    # The same, for each month apart.
    monthly_lines: list[Line]
    # Of each month that is on record.
    terms: Mapping[Month, Terms | None]
    is_over: bool
    is_closed: bool
    gaps: list[Gap]
    # Months of which it has a part, though some of their energy is no longer dated.
    blurred: list[Month]

    @property
    def decimals(self) -> int | None:
        """None if nothing in it has a price."""
        return max((terms.decimals for terms in self.terms.values() if terms), default=None)

    @property
    def currency(self) -> str | None:
        """Raises InputError if it has several."""
        codes = {terms.currency for terms in self.terms.values() if terms and terms.currency}
        if len(codes) > 1:
            found = " and ".join(sorted(codes))
            raise InputError(f"expected days that were billed in one currency, found {found}")
        return next(iter(codes), None)

    @property
    def unpriced_months(self) -> list[Month]:
        """Those that had no `[billing]`, if others had."""
        months = [month for month, terms in self.terms.items() if terms is None]
        return [] if self.decimals is None else months


def make_bill(
    accounts: Accounts,
    period: Period,
    stored: Mapping[str, Any],
    zone: tzinfo,
    only: int | None = None,
) -> Bill:
    """`only` picks a resident. Days that have not begun are left out."""
    first_day = max(period.first_day, accounts.first_month.first_day)
    last_day = min(period.last_day, accounts.booking_day)
    months = Month.of(first_day).until(Month.of(last_day)) if first_day <= last_day else []
    parts = {m: Period(max(first_day, m.first_day), min(last_day, m.last_day)) for m in months}
    whole = [m for m in months if parts[m] == Period.of(m) and m.first_day < accounts.open_day]
    monthly = accounts.closed_lines(whole[0], whole[-1], only) if whole else []
    cut = []
    for month in sorted(set(months).difference(whole)):
        so_far = Period(month.first_day, min(month.last_day, accounts.booking_day))
        if month.first_day < accounts.open_day:
            lines = accounts.closed_lines(month, month, only)
        else:
            lines = accounts.work_out(*so_far, only)
        if parts[month] != so_far:
            lines = accounts.part_of(lines, *parts[month])
            cut.append(month)
        monthly += lines
    monthly.sort(key=lambda line: line.first_day // 100)
    lines = list(_by_resident(monthly))
    if len(months) > 1:
        places = {resident.id: place for place, resident in enumerate(accounts.residents)}
        lines.sort(key=lambda line: places.get(line.resident, len(places)))
    return Bill(
        period,
        lines,
        monthly,
        {month: accounts.terms(month) for month in months},
        is_over=period.last_day < accounts.booking_day,
        is_closed=period.last_day < accounts.open_day,
        gaps=gaps_between(stored, *period, zone),
        blurred=[month for month in cut if accounts.has_undated(month)],
    )


def describe_bill(bill: Bill, zone: tzinfo) -> Json:
    """Amounts are text, so that no reader turns them into binary fractions unawares."""
    decimals = bill.decimals

    def money(amount_milli: int) -> str | None:
        return None if decimals is None else amount_text(amount_milli, decimals)

    return {
        "from": str(date_of(bill.period.first_day)),
        "to": str(date_of(bill.period.last_day)),
        "complete": bill.is_over,
        "closed": bill.is_closed,
        "currency": bill.currency,
        "energy_kwh": sum(line.wh for line in bill.lines) / 1000,
        "total": money(sum(line.total_milli for line in bill.lines)),
        "notes": list(_notes(bill, zone)),
        "residents": [
            {
                "space": line.space,
                "name": line.name or None,
                "resident": line.resident,
                "from": str(date_of(line.first_day)),
                "to": str(date_of(line.last_day)),
                "stays": line.stays,
                "energy_kwh": line.wh / 1000,
                "unpriced_kwh": line.unpriced_wh / 1000,
                "doubtful_kwh": line.doubtful_wh / 1000,
                "energy_cost": money(line.energy_milli),
                "surcharge": money(line.surcharge_milli),
                "fee": money(line.fee_milli),
                "total": money(line.total_milli),
            }
            for line in bill.lines
        ],
    }


def describe_energy(bill: Bill, spaces: Sequence[str], zone: tzinfo) -> Json:
    """A month by space and without money. One from before the records lists today's `spaces`."""
    sums = {} if bill.lines else {space: [0, 0, 0] for space in spaces}
    for line in bill.lines:
        stays, wh, doubtful_wh = sums.get(line.space, (0, 0, 0))
        sums[line.space] = [stays + line.stays, wh + line.wh, doubtful_wh + line.doubtful_wh]
    return {
        "month": str(bill.period),
        "complete": bill.is_over,
        "spaces": [
            {"space": space, "stays": stays, "energy_kwh": wh / 1000, "doubtful_kwh": aside / 1000}
            for space, (stays, wh, aside) in sums.items()
        ],
        "note": next(_notes(bill, zone), None) if bill.gaps else None,
    }


def _by_resident(monthly: Sequence[Line]) -> Iterator[Line]:
    own: dict[int, list[Line]] = {}
    for line in monthly:
        own.setdefault(line.resident, []).append(line)
    for first, *later in own.values():
        last = later[-1] if later else first
        # A stay that runs over the turn of a month is still one stay.
        stays = first.stays + sum(line.new_stays for line in later)
        sums = [sum(column) for column in list(zip(first, *later, strict=True))[_FIRST_SUM:]]
        who = last.resident, last.space, last.name, first.first_day, last.last_day
        yield Line(*who, stays, *sums)


def _notes(bill: Bill, zone: tzinfo) -> Iterator[str]:
    if bill.gaps:
        spans = " and ".join(gap.in_words(zone) for gap in bill.gaps)
        yield (
            f"A backup was restored, and the records {spans} are missing. This bill lacks the "
            "energy of that time. If you have sent a bill for this month already, keep to it."
        )
    if months := bill.unpriced_months:
        span = months[0] if len(months) == 1 else f"{months[0]} to {months[-1]}"
        yield f"The site had no [billing] for {span}, so that energy has no price."
    for month in bill.blurred:
        yield (
            f"Some stays of {month} have been deleted or erased. Their energy counts on their "
            "resident's first day of that month."
        )


def _day(name: str, text: str) -> int:
    try:
        return day_of(read_date(text))
    except UnreadableError as error:
        raise InputError(f"{name}: {error}") from error
