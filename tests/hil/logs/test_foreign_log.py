from collections import Counter

import pytest

from edge.errors import InputError
from hil.logs.foreign_log import describe_skipped, parse_columns, read_foreign_log
from tests.hil.study.parks import START_S, site_with

BY_USER = "user=Card,arrival=In,departure=Out,energy_kwh=kWh"


@pytest.fixture
def read(tmp_path):
    def read(rows, spaces=(2, 1, 1), columns=BY_USER):
        path = tmp_path / "theirs.csv"
        path.write_text("\n".join(["No;Card;In;Out;kWh", *(f"0;{row}" for row in rows)]))
        return read_foreign_log(path, site_with(spaces), parse_columns(columns))

    return read


def row(card, day=12, start="18:00", end="20:00", kwh="1,5"):
    return f"{card};{day}.01.2026 {start};{day}.01.2026 {end};{kwh}"


def test_a_user_keeps_a_space_and_is_due_at_departure(read):
    first, other, again = read([row("ann", day=13), row("ann"), row("bo", start="19:00")]).stays
    assert first.space == again.space != other.space
    assert (first.arrival_s, first.due_s, first.energy_kwh) == (START_S, START_S + 7200, 1.5)
    assert first.departure_s == first.due_s


def test_users_share_the_lines_as_the_spaces_do(read):
    stays = read([row(f"user{n}") for n in range(6)], spaces=(12, 8, 4)).stays
    assert Counter(stay.space[0] for stay in stays) == {"A": 3, "B": 2, "C": 1}


def test_more_users_than_spaces_take_what_is_free(read):
    log = read([row(n) for n in range(5)] + [row(n, day=13) for n in (0, 4)])
    assert log.skipped == [(6, "every space is taken")]
    assert len({stay.space for stay in log.stays[:4]}) == 4
    assert len({stay.space for stay in log.stays[4:]}) == 2


def test_each_skipped_row_has_its_line_and_reason(read):
    rows = [row("a"), "b;12.01.2026 18:00;NA;3", row("c", kwh="-2"), row("d", end="17:00")]
    log = read([*rows, row("a"), row("NA"), "e;12.01.2026 18:00;;"])
    assert len(log.stays) == 1
    assert list(describe_skipped(log.skipped)) == [
        "Skipped 2 rows because Out is empty: lines 3, 8",
        "Skipped 1 row because the energy is not a number in range: line 4",
        "Skipped 1 row because the stay ends before it begins: line 5",
        "Skipped 1 row because it repeats an earlier row: line 6",
        "Skipped 1 row because Card is empty: line 7",
    ]


def test_a_column_of_spaces_is_taken_as_it_is(read):
    log = read(
        [row("B0"), row("B0", start="19:00"), row("Z9")], columns=BY_USER.replace("user", "space")
    )
    assert [stay.space for stay in log.stays] == ["B0"]
    assert log.skipped == [(3, "its space is taken"), (4, "the space is unknown")]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("user", "expected ROLE=HEADING"),
        ("arival=In", "did you mean 'arrival'"),
        ("user=Card,user=No", "at most once"),
        (BY_USER + ",space=No", "either user or space"),
        (BY_USER.replace("Card", "Cards"), "column 'Cards'.*did you mean 'Card'"),
        (BY_USER.replace("=In", "=No"), "no row can be used; line 2: No: expected a date"),
    ],
)
def test_wrong_columns_are_refused_by_name(read, columns, message):
    with pytest.raises(InputError, match=message):
        read([row("a")], columns=columns)
