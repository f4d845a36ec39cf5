"""Refuses columns that, joined with a plus, would read as something that they do not mean."""

import re
from collections.abc import Sequence
from pathlib import Path

from edge.errors import InputError
from edge.tables.csv_table import Row
from edge.text import shown

_NUMBER = re.compile(r"\d[\d.,' ]*")
_DECIMAL = re.compile(r"\d\d?[.,]\d+")
_ON_A_CLOCK = re.compile(r"\d\d?\.[0-5]\d")
_BELOW_ONE = re.compile(r"0(?:[.,]\d+)?")
_FEW_TYPOS = 0.1


def expect_one_number(path: Path, heading: str, rows: Sequence[Row]) -> None:
    """`rows` have a cell for each part. 12 and 500 would read as 12 500."""
    for row in rows:
        numbers = [cell for cell in row.cells if _NUMBER.fullmatch(cell)]
        if len(numbers) > 1:
            raise InputError(
                f"{path}, line {row.line}: {heading}: expected a number and its unit, found the "
                f"numbers {shown(numbers[0])} and {shown(numbers[1])}; a plus joins columns and "
                "does not add them, so give the sum a column of its own"
            )


def expect_clock_times(path: Path, heading: str, rows: Sequence[Row]) -> None:
    """`rows` have a date and a time. As a number, 0.25 is 06:00, and 8.50 is 08:30."""
    filled = [row for row in rows if row.cells[1]]
    decimals = [row for row in filled if _DECIMAL.fullmatch(row.cells[1])]
    odd = [row for row in decimals if not _ON_A_CLOCK.fullmatch(row.cells[1])]
    if decimals and all(_BELOW_ONE.fullmatch(row.cells[1]) for row in filled):
        example, found = decimals[0], "fractions of a day"
    elif len(odd) > _FEW_TYPOS * len(filled):
        example, found = odd[0], "decimal numbers"
    else:
        return
    raise InputError(
        f"{path}, line {example.line}: {heading}: expected times of day, found {found}, such as "
        f"{shown(example.cells[1])}; format the cells as times"
    )
