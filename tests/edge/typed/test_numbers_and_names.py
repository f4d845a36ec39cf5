from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.typed.names import Names
from edge.typed.numbers import KWH, Quantity, read_number, read_truth, read_whole, thousands_signs
from edge.typed.spelling import UnreadableError
from edge.typed.weekdays import read_weekdays

ENERGY = Quantity(0, 500, KWH)
seeded = settings(derandomize=True, deadline=None, max_examples=300)


@pytest.mark.parametrize(
    "value", [7.5, "7.5", "7,5", " +7,50 ", "7.500", "7,5kWh", "7500 Wh", "7\xa0500 wh", "75e-1"]
)
def test_spellings_of_an_energy(value):
    assert read_number(value, ENERGY) == 7.5


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("7,500", "decimals or thousands"),
        ("7.500 Wh", "decimals or thousands"),
        ("7.5 kW", "another unit"),
        *((value, "from 0 to 500") for value in ("7 5", "7,5,1", "7-8", "7²", "7½", "80 %", "")),
        *((value, "from 0 to 500") for value in ("nan", "inf", "-1", True, None, [7], 10**400)),
    ],
)
def test_nothing_of_a_number_is_dropped(value, cause):
    with pytest.raises(UnreadableError, match=cause):
        read_number(value, ENERGY)


@pytest.mark.parametrize(
    ("column", "signs"),
    [(["7,500", "900"], ",."), (["7.500", "12345.678"], ","), (["7.500", "1.200,5"], ".")],
)
def test_a_column_shows_which_sign_groups_thousands(column, signs):
    assert thousands_signs(column) == signs


@seeded
@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_any_number_reads_back(hundredths, signs):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", signs))
    assert read_number(text, Quantity(-inf, inf)) == hundredths / 100


@seeded
@given(st.text("0123456789., '-_e", max_size=8))
def test_a_number_that_is_read_has_all_its_digits(text):
    try:
        number = read_number(text, Quantity(-1e9, 1e9))
    except UnreadableError:
        return
    digits = "".join(filter(str.isdigit, text.partition("e")[0])).strip("0")
    assert f"{abs(number):.9e}".partition("e")[0].replace(".", "").strip("0") == digits


def test_whole_numbers_and_truths():
    assert [read_whole(text) for text in ("12", "+12", "12,0", "1_200")] == [12, 12, 12, 1200]
    assert [read_truth(value) for value in (True, "ON", "False", 0)] == [True, True, False, False]
    for read, text in ((read_whole, "12.5"), (read_whole, "12.000"), (read_truth, "maybe")):
        with pytest.raises(UnreadableError):
            read(text)


@pytest.mark.parametrize(
    ("value", "name"),
    [(" a1 ", "A1"), ("PEN\u0303A", "Peña"), ("7", "007"), (7, "007"), ("A", None), (True, None)],
)
def test_a_name_as_people_type_it(value, name):
    assert Names(["A1", "Peña", "007"]).find(value) == name


def test_a_number_that_fits_two_names_finds_neither():
    assert Names(["07", "007"]).find(7) is None


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon", "mon"),
        ("THURS.", "thu"),
        ("Saturday \N{EN DASH} Monday", "sat sun mon"),
        ("tu, we and fri to sat", "tue wed fri sat"),
        ("daily", "mon tue wed thu fri sat sun"),
    ],
)
def test_spellings_of_days(text, days):
    assert read_weekdays(text) == tuple(days.split())


@pytest.mark.parametrize("text", ["t", "month", "mon-", "mon-wed-fri", "mon tue", "", 1])
def test_what_names_no_days(text):
    with pytest.raises(UnreadableError, match="expected days"):
        read_weekdays(text)
