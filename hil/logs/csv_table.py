"""Finds the table in a CSV file, however a person or a spreadsheet saved it."""

import csv
import io
import logging
import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError
from edge.site.names import folded
from edge.text import read_text, shown, suggestion

_log = logging.getLogger("chargepark")

MOST_BYTES = 100_000_000
MOST_ROWS = 1_000_000
_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 100
_MOST_HEADER_CHARACTERS = 20_000
_LIKE = 0.75
_NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "null", "none", "\\n"})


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


def read_rows(
    path: Path, columns: Sequence[str], *, optional: Sequence[str] = (), advice: str = ""
) -> list[Row]:
    """The named columns of every row, then the optional ones, which are empty if left out.

    `advice` ends the message for a missing column.
    """
    text = read_text(path, most_bytes=MOST_BYTES)
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"{path}: expected at most {MOST_ROWS:,} lines, found more")
    header = _find_header(text, columns, path, advice)
    places = _places(header, [*columns, *optional], path)
    _warn_of_misspelt(header, [c for c in optional if c not in places], places.values(), path)
    needed = max(places[column] for column in columns)
    width = max(place for place, heading in enumerate(header.headings, 1) if heading)
    rows = []
    for line, cells in _records(text, header, path):
        if not any(cells) or cells == header.headings or _is_comment(cells):
            continue
        flaw = ""
        if any(cells[width:]) or len(cells) <= needed:
            flaw = f"expected {width} cells, as in the header, found {len(cells)}"
            if len(cells) > width and header.delimiter == ",":
                flaw += "; a number with a decimal comma needs quotes"
        cells += [""] * width
        own = (cells[places[c]] if c in places else "" for c in (*columns, *optional))
        rows.append(Row(line, tuple(own), flaw))
    return rows


def is_empty(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[3:])


def _heading_key(heading: str) -> str:
    """`Energy (kWh)` is `energy_kwh`."""
    return re.sub(r"[\W_]+", "", folded(heading))


def _find_header(text: str, columns: Sequence[str], path: Path, advice: str) -> _Header:
    wanted = set(map(_heading_key, columns))
    candidates = [
        _Header(number, delimiter, _split(line[:_MOST_HEADER_CHARACTERS], delimiter))
        for number, line in islice(_filled_lines(text), _MOST_LINES_ABOVE_HEADER)
        for delimiter in _DELIMITERS
    ]
    if not candidates:
        raise InputError(f"{path}: expected the columns {', '.join(columns)}, found an empty file")
    best = max(
        candidates,
        key=lambda header: (
            len(wanted.intersection(map(_heading_key, header.headings))),
            len(header.headings) >= len(wanted),
        ),
    )
    present = set(map(_heading_key, best.headings))
    for column in columns:
        if _heading_key(column) not in present:
            headings = ", ".join(shown(heading) for heading in best.headings[:20])
            others = [heading for heading in best.headings if _heading_key(heading) not in wanted]
            raise InputError(
                f"{path}, line {best.line}: expected a column {shown(column)}, found {headings}"
                + (suggestion(column, others) or advice)
            )
    return best


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in enumerate(io.StringIO(text), 1) if line.strip())


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _places(header: _Header, columns: Sequence[str], path: Path) -> dict[str, int]:
    keys = [_heading_key(heading) for heading in header.headings]
    for column in columns:
        if keys.count(_heading_key(column)) > 1:
            raise InputError(
                f"{path}, line {header.line}: the column {shown(column)} is there twice"
            )
    return {c: keys.index(_heading_key(c)) for c in columns if _heading_key(c) in keys}


def _warn_of_misspelt(
    header: _Header, missing: Sequence[str], used: Collection[int], path: Path
) -> None:
    keys = {_heading_key(column): column for column in missing}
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
    text = re.sub(f'" +(?=[{header.delimiter}\n])', '"', text)
    lines = islice(io.StringIO(text), header.line, None)
    # Strict, because a quote that is never closed would swallow the rows below it.
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    line = header.line + 1
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: expected a row of CSV, found an unpaired quote or a huge cell"
        ) from error
