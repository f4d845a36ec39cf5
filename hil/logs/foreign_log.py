"""Reads another system's charging log as it stands, and says which rows it could not use."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from math import inf
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError
from edge.site.model import Site
from edge.site.names import folded
from edge.text import shown, suggestion
from hil.logs.cells import CellError
from hil.logs.charging_log import CAR_COLUMNS, COLUMNS, StayReader, check_extent, space_finder
from hil.logs.csv_table import is_empty, read_rows
from hil.model.logged_stay import LoggedStay

ROLES = (*COLUMNS, "user")
_MOST_LINES_NAMED = 40


class SkippedRow(NamedTuple):
    line: int
    reason: str


@dataclass(frozen=True)
class ForeignLog:
    stays: list[LoggedStay]
    skipped: list[SkippedRow]


def parse_columns(text: str) -> dict[str, str]:
    """`arrival=Start,user=Card` as a map from role to heading."""
    columns: dict[str, str] = {}
    for pair in text.split(","):
        role, _, heading = (part.strip() for part in pair.partition("="))
        if not heading:
            raise InputError(f"--columns: expected ROLE=HEADING, found {shown(pair)}")
        if role not in ROLES or role in columns:
            raise InputError(
                f"--columns: expected {', '.join(ROLES)}, each at most once, found {shown(role)}"
                + ("" if role in columns else suggestion(role, ROLES))
            )
        columns[role] = heading
    if "user" in columns and "space" in columns:
        raise InputError("--columns: expected either user or space, found both")
    return columns


def read_foreign_log(path: Path, site: Site, columns: Mapping[str, str]) -> ForeignLog:
    """A role that `columns` leaves out has its own name as heading; `due` is then the departure."""
    heading = {role: columns.get(role, role) for role in COLUMNS}
    heading["space"] = columns.get("user", heading["space"])
    heading["due"] = columns.get("due", heading["departure"])
    headings = list(heading.values())
    rows = read_rows(path, headings, optional=CAR_COLUMNS)
    reader = StayReader(site, rows, headings, may_be_silent=False)
    find = _user if "user" in columns else space_finder(site)
    numbered, skipped = [], []
    first_fault = ""
    for row in rows:
        try:
            numbered.append((row.line, reader.stay(row, find)))
        except CellError as error:
            skipped.append(SkippedRow(row.line, error.kind))
            first_fault = first_fault or f"line {row.line}: {error}"
    if skipped and not numbered:
        raise InputError(f"{path}: no row can be used; {first_fault}")
    parking = _Parking(site, by_user="user" in columns)
    stays = []
    for line, stay in sorted(numbered, key=lambda each: each[1].arrival_s):
        try:
            stays.append(parking.park(stay))
        except CellError as error:
            skipped.append(SkippedRow(line, error.kind))
    check_extent(stays, path)
    return ForeignLog(stays, sorted(skipped))


def describe_skipped(skipped: Sequence[SkippedRow]) -> Iterator[str]:
    """One sentence for each reason."""
    lines = defaultdict(list)
    for row in skipped:
        lines[row.reason].append(row.line)
    for reason, numbers in lines.items():
        named = ", ".join(map(str, numbers[:_MOST_LINES_NAMED]))
        more = ", ... (--json lists all)" if len(numbers) > _MOST_LINES_NAMED else ""
        plural = "s" if len(numbers) > 1 else ""
        yield f"Skipped {len(numbers)} row{plural} because {reason}: line{plural} {named}{more}"


def _user(cell: str) -> str:
    if is_empty(cell):
        raise CellError("the user is missing", "expected a user, found none")
    return folded(cell)


class _Parking:
    """Gives each stay a space, in order of arrival, so that no later row affects an earlier one."""

    def __init__(self, site: Site, *, by_user: bool) -> None:
        self._by_user = by_user
        self._spaces = _dealt_across_lines(site)
        self._homes: dict[str, int] = {}
        self._seen: set[LoggedStay] = set()
        self._free_from_s = dict.fromkeys(self._spaces, -inf)

    def park(self, stay: LoggedStay) -> LoggedStay:
        """With `by_user`, the stay's `space` holds its user until now."""
        if stay in self._seen:
            raise CellError("it repeats an earlier row", "")
        self._seen.add(stay)
        for space in self._choices(stay.space):
            if self._free_from_s[space] <= stay.arrival_s:
                leaves_s = stay.departure_s if stay.departure_s < inf else stay.due_s
                self._free_from_s[space] = leaves_s
                return replace(stay, space=space)
        raise CellError("every space is taken" if self._by_user else "its space is taken", "")

    def _choices(self, name: str) -> Iterator[str]:
        if not self._by_user:
            return iter([name])
        home = self._homes.setdefault(name, len(self._homes) % len(self._spaces))
        # Spaces are dealt from the front, so those at the back are least likely to be a home.
        return chain([self._spaces[home]], reversed(self._spaces))


def _dealt_across_lines(site: Site) -> list[str]:
    """All spaces, ordered so that any number from the front share the lines as the site does."""
    by_line = defaultdict(list)
    for space, point in site.points.items():
        by_line[point.lines[0]].append(space)
    ranked = [
        ((index + 0.5) / len(spaces), line, space)
        for line, spaces in by_line.items()
        for index, space in enumerate(spaces)
    ]
    return [space for *_, space in sorted(ranked)]
