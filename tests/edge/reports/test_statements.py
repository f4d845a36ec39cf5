from edge.model.calendar import Month
from edge.reports.bills import Period, make_bill
from edge.reports.statements import statements_html
from edge.reports.words import Words
from edge.store.reader import reading
from edge.store.schema import FILE_NAME
from tests.support.accounts import SITE, day, price, stay, tell


def sheet_of_a1(folder, month):
    with reading(folder / FILE_NAME) as reader:
        accounts = reader.accounts()
        bill = make_bill(accounts, Period.of(Month.parse(month)), {}, SITE.zone)
        return statements_html(accounts, bill, SITE.name, Words()).split("<article>")[1]


def test_a_statement_explains_a_part_of_the_fee_and_a_price_that_changed(tmp_path):
    tell(tmp_path, day("2026-01-20"), price(0.2), stay("2026-01-20", None, 1000))
    tell(tmp_path, day("2026-02-01"), stay("2026-01-20", None, 2000), day("2026-03-01"))
    january, february = (sheet_of_a1(tmp_path, month) for month in ("2026-01", "2026-02"))
    assert "a whole month is 10.00 EUR" in january and "the price of the time" in january
    assert "a whole month" not in february and "A kWh costs 0.30 EUR" in february
