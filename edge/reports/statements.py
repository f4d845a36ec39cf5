"""Statements to print: one HTML file, with a new sheet for each resident."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files

from edge.model.calendar import Month, date_of
from edge.model.money import amount_text, price_text
from edge.reports.bills import Bill
from edge.reports.words import Words
from edge.store.accounts import Accounts, Line, Use

_Row = Sequence[str]


def statements_html(accounts: Accounts, bill: Bill, site_name: str, words: Words) -> str:
    """Of all the bill's lines."""
    sheets, style = _Sheets(accounts, bill, words), (files("edge.web") / "statement.css")
    body = "\n".join(sheets.of(line, site_name) for line in bill.lines)
    title = escape(words.say("statement.title"))
    return f"""<!doctype html>
<html lang="{words.language}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} {bill.period} · {escape(site_name)}</title>
<style>{style.read_text(encoding="utf-8")}</style>
<main>
{body or f"<h1>{title}</h1><p>{escape(words.say('statement.none'))}</p>"}
</main>
</html>
"""


class _Sheets:
    def __init__(self, accounts: Accounts, bill: Bill, words: Words) -> None:
        self._bill, self._words, self._say = bill, words, words.say
        self._decimals, self._currency = bill.decimals, bill.currency
        all_terms = set(bill.terms.values())
        # Prices are named only if they were the same in every month.
        self._terms = all_terms.pop() if len(all_terms) == 1 else None
        self._days = accounts.use_by_day(*bill.period) if len(bill.terms) == 1 else None
        self._months: dict[int, list[Line]] = {}
        for line in bill.monthly_lines:
            self._months.setdefault(line.resident, []).append(line)

    def of(self, line: Line, site_name: str) -> str:
        say = self._say
        first, last = (self._words.day(date_of(day)) for day in (line.first_day, line.last_day))
        facts = [
            (say("statement.resident"), line.name),
            (say("statement.space"), line.space),
            (say("statement.period"), f"{first} \N{EN DASH} {last}"),
            (say("statement.stays"), str(line.stays)),
        ]
        listed = "".join(f"<dt>{escape(k)}</dt><dd>{escape(v)}</dd>" for k, v in facts if v)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._notes(line))
        return (
            f"<article><header><h1>{escape(say('statement.title'))}</h1>"
            f"<p>{escape(site_name)}</p></header><dl>{listed}</dl>"
            f"{self._summary(line)}{notes}{self._details(line)}</article>"
        )

    def _summary(self, line: Line) -> str:
        say, kwh = self._say, self._kwh(line.wh)
        rows = [(say("statement.energy"), kwh, self._money(line.energy_milli))]
        if line.surcharge_milli:
            rows.append((say("statement.surcharge"), kwh, self._money(line.surcharge_milli)))
        if line.fee_milli:
            rows.append((say("statement.fee"), "", self._money(line.fee_milli)))
        total = say("statement.total"), "", self._money(line.total_milli)
        return self._table(say("statement.item"), rows, None if self._decimals is None else total)

    def _details(self, line: Line) -> str:
        if self._days is None:
            heading, rows = (
                "statement.month",
                [
                    (str(Month.of(one.first_day)), self._kwh(one.wh), self._money(one.total_milli))
                    for one in self._months[line.resident]
                ],
            )
            total = self._say("statement.total"), self._kwh(line.wh), self._money(line.total_milli)
        else:
            heading = "statement.day"
            rows = list(self._day_rows(self._days.get(line.resident, ())))
            label = self._say("statement.energy")
            total = label, self._kwh(line.wh), self._money(line.energy_milli)
        return self._table(self._say(heading), rows, total, "details") if rows else ""

    def _day_rows(self, days: Iterable[tuple[int, Use]]) -> Iterator[tuple[str, str, str]]:
        """Each amount is the step between two rounded sums, so that they add up."""
        cost_nano = told_milli = 0
        for day, use in days:
            before_milli = told_milli
            if self._terms:
                cost_nano += use.costs_nano(self._terms)[0]
                told_milli = self._terms.rounded_milli(cost_nano)
            label = self._words.day(date_of(day)) if day else self._say("statement.undated")
            yield label, self._kwh(use.wh), self._money(told_milli - before_milli)

    def _notes(self, line: Line) -> Iterator[str]:
        say, bill, terms = self._say, self._bill, self._terms
        if not bill.is_over:
            yield say("statement.so_far")
        if terms:
            price = self._with_currency(price_text(terms.price_micro, terms.decimals))
            flat_milli = terms.rounded_milli(line.wh * terms.price_micro)
            if terms.follows_prices:
                yield say("statement.follows_prices")
                if line.unpriced_wh:
                    yield say("statement.unpriced", kwh=self._kwh(line.unpriced_wh), price=price)
            elif line.wh and flat_milli == line.energy_milli:
                yield say("statement.flat_price", price=price)
            elif line.wh:
                yield say("statement.follows_prices")
            if line.fee_milli not in (0, terms.fee_milli):
                fee = self._with_currency(amount_text(terms.fee_milli, terms.decimals))
                yield say("statement.shared_fee", fee=fee)
        if line.doubtful_wh:
            yield say("statement.set_aside", kwh=self._kwh(line.doubtful_wh))
        if bill.gaps:
            yield say("statement.gap")
        if bill.unpriced_months:
            yield say("statement.unpriced_months")

    def _table(self, first: str, rows: Iterable[_Row], total: _Row | None, look: str = "") -> str:
        width = 2 if self._decimals is None else 3
        headings = (first, "kWh", self._currency or self._say("statement.amount"))[:width]

        def row(cells: _Row) -> str:
            """All but the first are numbers."""
            numbers = "".join(f"<td>{cell}</td>" for cell in cells[1:width])
            return f'<tr><th scope="row">{escape(cells[0])}</th>{numbers}</tr>'

        head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in headings)
        # Not a table's foot, which would be printed again on every sheet.
        last = f'<tbody class="total">{row(total)}</tbody>' if total else ""
        body = f"<tbody>{''.join(map(row, rows))}</tbody>"
        return f'<table class="{look}"><thead><tr>{head}</tr></thead>{body}{last}</table>'

    def _with_currency(self, digits: str) -> str:
        return f"{self._words.number(digits)} {self._currency or ''}".strip()

    def _kwh(self, wh: int) -> str:
        return self._words.number(f"{wh / 1000:.3f}")

    def _money(self, amount_milli: int) -> str:
        return self._words.number(amount_text(amount_milli, self._decimals or 0))
