"""Finds the table in a CSV file, however a person or a spreadsheet saved it."""

import csv
import logging
import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError
from edge.tables.headings import is_unit
from edge.text import read_text, shown, suggestion
from edge.typed.names import folded

_log = logging.getLogger("chargepark")

MOST_BYTES = 100_000_000
MOST_ROWS = 1_000_000
MOST_ROW_CHARACTERS = 200_000
_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 100
_MOST_HEADER_CHARACTERS = 20_000
# What the site file and the API call the same thing.
_NAMES_ELSEWHERE = (("max_a", "car_max_a"), ("max_current_a", "car_max_a"))
_LIKE = 0.75
_NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "null", "none", "\\n"})
_TOTALS = frozenset({"total", "totals", "grand total", "sum", "summe", "gesamt"})
# A row of units is passed over only if they are the ones that the cells are read in anyway.
_UNIT = re.compile(r"[(\[]?(?:-|kwh|a|text|date|time|[-ymdhs:./ t]{5,19})?[)\]]?", re.IGNORECASE)
_OFFSET = re.compile(r"(?:utc|gmt) ?[+-][\d:]+", re.IGNORECASE)
# Not the plus in `Start (UTC+1)`.
_JOINING_PLUS = re.compile(r"\+(?![^(\[]*[)\]])")
# A spreadsheet fills up a date with midnight, and a time of day with its own first day.
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?[Aa][Mm])$")
_FIRST_DAY = re.compile(r"^(?:1899-12-3[01]|1900-01-01|1970-01-01)[ T]")


class Row(NamedTuple):
    line: int
    # In the order in which the columns were asked for, without blanks around them.
    cells: tuple[str, ...]
    # Why the cells cannot be trusted to be under their headings; empty if they can.
    flaw: str


class _Header(NamedTuple):
    line: int
    delimiter: str
    headings: list[str]


class Table:
    """A column is named by its heading, or as `A+B` by several whose cells are joined."""

    def __init__(
        self, path: Path, columns: Sequence[str], *, advice: str = "", text: str | None = None
    ) -> None:
        """The header is the line that has most of `columns`.

        `advice` ends the message for a missing column. With `text`, the path only names it.
        """
        self._path, self._advice = path, advice
        self._text = read_text(path, most_bytes=MOST_BYTES) if text is None else text
        if self._text.count("\n") > MOST_ROWS:
            raise InputError(f"{path}: expected at most {MOST_ROWS:,} lines, found more")
        self._header = _find_header(self._text, columns, path)
        self._keys = [_heading_key(heading) for heading in self._header.headings]
        self._units_line = 0
        self._units: dict[int, str] = {}

    def take_units(self, columns: Sequence[str]) -> None:
        """If a row of units follows the header, it becomes part of these columns' headings."""
        places = [place for column in columns if self.has(column) for place in self._places(column)]
        records = _records(self._text, self._header, self._path)
        line, cells = next(((n, c) for n, c in records if any(c) and not _is_comment(c)), (0, []))
        units = {p: cells[p].strip("()[]") for p in places if p < len(cells) and cells[p]}
        has_values = any(re.search(r"\d", _OFFSET.sub("", unit)) for unit in units.values())
        if not has_values and any(map(is_unit, units.values())):
            self._units_line, self._units = line, units

    def has(self, column: str) -> bool:
        return all(_heading_key(part) in self._keys for part in self._parts(column))

    def headings(self, column: str) -> list[str]:
        """As the file spells them."""
        return [self._header.headings[place] for place in self._places(column)]

    def labels(self, column: str) -> list[str]:
        """The headings, each with what the row of units says below it."""
        return [
            self._header.headings[place]
            + (f" ({unit})" if (unit := self._units.get(place)) else "")
            for place in self._places(column)
        ]

    def rows(self, columns: Sequence[str | None], *, optional: Sequence[str] = ()) -> list[Row]:
        """The named columns of every row, then the optional ones. None gives empty cells."""
        header = self._header
        self._expect([part for column in columns if column for part in self._parts(column)])
        places = [self._places(column) if column else [] for column in columns]
        needed = max(chain.from_iterable(places))
        places += [self._places(column) if self.has(column) else [] for column in optional]
        missing = [column for column in optional if not self.has(column)]
        _warn_of_misspelt(header, missing, set(chain.from_iterable(places)), self._path)
        width = max(place for place, heading in enumerate(header.headings, 1) if heading)
        rows: list[Row] = []
        for line, cells in _records(self._text, header, self._path):
            if not any(cells) or cells == header.headings or _is_comment(cells):
                continue
            if line == self._units_line:
                continue
            if _is_total(cells) or (not rows and all(map(_UNIT.fullmatch, cells))):
                continue
            flaw = ""
            if any(cells[width:]) or len(cells) <= needed:
                flaw = f"expected {width} cells, as in the header, found {len(cells)}"
                if len(cells) > width and header.delimiter == ",":
                    flaw += "; a number with a decimal comma needs quotes"
            rows.append(Row(line, tuple([_cell(cells, each) for each in places]), flaw))
        return rows

    def _parts(self, column: str) -> list[str]:
        if any(folded(column) == folded(heading) for heading in self._header.headings):
            return [column]
        return _JOINING_PLUS.split(column)

    def _places(self, column: str) -> list[int]:
        places = []
        for part in self._parts(column):
            alike = [n for n, key in enumerate(self._keys) if key == _heading_key(part)]
            # Signs alone may tell two headings apart, as in `Cost ($)` and `Cost (€)`.
            if len(alike) > 1:
                alike = [n for n in alike if folded(self._header.headings[n]) == folded(part)]
            if len(alike) != 1:
                raise InputError(
                    f"{self._path}, line {self._header.line}: the column {shown(part)} is there "
                    "twice"
                )
            places += alike
        return places

    def _expect(self, headings: Sequence[str]) -> None:
        header, wanted = self._header, set(map(_heading_key, headings))
        for heading in headings:
            if not (key := _heading_key(heading)) or key not in self._keys:
                present = ", ".join(shown(each) for each in header.headings[:20])
                others = [each for each in header.headings if _heading_key(each) not in wanted]
                raise InputError(
                    f"{self._path}, line {header.line}: expected a column {shown(heading)}, "
                    f"found {present}" + (suggestion(heading, others) or self._advice)
                )


def headings_like(text: str, patterns: Sequence[re.Pattern[str]]) -> list[str] | None:
    """For each pattern the first heading that it fits, in the first line that has them all."""
    for header in _possible_headers(text):
        fitting = [next(filter(pattern.match, header.headings), "") for pattern in patterns]
        if all(fitting):
            return fitting
    return None


def is_empty(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[3:])


def _is_total(cells: list[str]) -> bool:
    """A row with a time in it is a stay, whatever its space or user is called."""
    label = next(filter(None, cells)).lower().rstrip(":")
    return label in _TOTALS and not any(re.search(r"\d[:/-]\d|\d\.\d+\.", cell) for cell in cells)


def _heading_key(heading: str) -> str:
    """`Energy (kWh)` is `energy_kwh`."""
    return re.sub(r"[\W_]+", "", folded(heading))


def _cell(cells: list[str], places: list[int]) -> str:
    if not places or max(places) >= len(cells):
        return ""
    if len(places) == 1:
        return cells[places[0]]
    parts = [cells[place] for place in places]
    # Without its time of day, a date would pass for midnight.
    if any(map(is_empty, parts)):
        return ""
    if re.match(r"\d", parts[1]):
        parts[:2] = _MIDNIGHT.sub("", parts[0]), _FIRST_DAY.sub("", parts[1])
    return " ".join(parts)


def _find_header(text: str, columns: Sequence[str], path: Path) -> _Header:
    parts = (part for column in columns for part in (column, *_JOINING_PLUS.split(column)))
    wanted = set(map(_heading_key, parts))
    best = max(
        _possible_headers(text),
        key=lambda header: (
            len(wanted.intersection(map(_heading_key, set(header.headings)))),
            len(header.headings) >= len(set(columns)),
        ),
        default=None,
    )
    if best is None:
        raise InputError(f"{path}: expected the columns {', '.join(columns)}, found an empty file")
    return best


def _possible_headers(text: str) -> Iterator[_Header]:
    filled = ((number, line) for number, line in enumerate(_lines(text), 1) if not line.isspace())
    return (
        _Header(number, delimiter, _split(line[:_MOST_HEADER_CHARACTERS], delimiter))
        for number, line in islice(filled, _MOST_LINES_ABOVE_HEADER)
        for delimiter in _DELIMITERS
    )


def _lines(text: str) -> Iterator[str]:
    """One at a time, since a copy of a large file would fill a small computer's memory."""
    return (match[0] for match in re.finditer(".*\n|.+", text))


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _warn_of_misspelt(
    header: _Header, missing: Sequence[str], used: Collection[int], path: Path
) -> None:
    keys = {_heading_key(column): column for column in missing}
    keys |= {_heading_key(name): meant for name, meant in _NAMES_ELSEWHERE if meant in missing}
    for place, heading in enumerate(header.headings):
        near = get_close_matches(_heading_key(heading), keys, n=1, cutoff=_LIKE)
        if near and place not in used:
            _log.warning(
                "%s: the column %s is not used. Did you mean %s?",
                path,
                shown(heading),
                shown(keys[near[0]]),
            )


def _records(text: str, header: _Header, path: Path) -> Iterator[tuple[int, list[str]]]:
    # Blanks after a closing quote are padding, which the strict reader would refuse.
    padding = re.compile(f'" +(?=[{header.delimiter}\n]|$)')
    line, characters = header.line + 1, 0

    def lines() -> Iterator[str]:
        nonlocal characters
        for each in islice(_lines(text), header.line, None):
            if (characters := characters + len(each)) > MOST_ROW_CHARACTERS:
                raise InputError(
                    f"{path}, line {line}: expected a row of at most {MOST_ROW_CHARACTERS:,} "
                    "characters, found a longer one, or an unpaired quote"
                )
            yield padding.sub('"', each)

    # Strict, because a quote that is never closed would swallow the rows below it.
    reader = csv.reader(lines(), delimiter=header.delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells] if any(cells) else []
            line, characters = header.line + reader.line_num + 1, 0
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: expected a row of CSV, found an unpaired quote or a huge cell"
        ) from error
