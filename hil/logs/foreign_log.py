"""Reads another system's charging log as it stands, and says which rows it could not use."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, count
from math import inf
from pathlib import Path
from typing import NamedTuple

from edge.errors import InputError
from edge.site.model import Site
from edge.tables.csv_table import Row, Table, is_empty
from edge.tables.headings import (
    duration_unit_s,
    energy_unit_kwh,
    is_other_than_energy,
    warn_overruled,
)
from edge.text import shown, suggestion
from edge.typed.durations import SECONDS
from edge.typed.names import folded
from edge.typed.numbers import KWH, Quantity, read_number
from edge.typed.spelling import UnreadableError
from hil.logs.cells import MOST_ENERGY_KWH, CellError
from hil.logs.charging_log import check_extent, space_finder
from hil.logs.joins import expect_clock_times, expect_one_number
from hil.logs.stay_reader import (
    ARRIVAL,
    CAR_COLUMNS,
    DEPARTURE,
    DUE,
    ENERGY,
    Layout,
    StayReader,
    Times,
)
from hil.model.logged_stay import LoggedStay

# A log has one role of each group. The first that it has a column for is taken if none is named.
_WHO = ("space", "user")
_END = ("departure", "duration", "duration_h", "duration_min", "duration_s")
_ENERGY = ("energy_kwh", "energy_wh")
ROLES = (*_WHO, "arrival", "due", *_END, *_ENERGY)
_MOST_LINES_NAMED = 40


class SkippedRow(NamedTuple):
    line: int
    reason: str


@dataclass(frozen=True)
class ForeignLog:
    stays: list[LoggedStay]
    skipped: list[SkippedRow]
    # The energy in those rows, as far as it can be read.
    skipped_kwh: float = 0.0


def parse_columns(text: str) -> dict[str, str]:
    """`arrival=Start,user=Card` as a map from role to heading."""
    columns: dict[str, str] = {}
    # A heading may have a comma of its own.
    for pair in re.split(",(?=[^,=]*=)", text.rstrip(", ")):
        role, _, heading = (part.strip() for part in pair.partition("="))
        role = role.lower()
        if not heading:
            raise InputError(f"--columns: expected ROLE=HEADING, found {shown(pair)}")
        if role not in ROLES or role in columns:
            raise InputError(
                f"--columns: expected {', '.join(ROLES)}, each at most once, found {shown(role)}"
                + ("" if role in columns else suggestion(role, ROLES))
            )
        columns[role] = heading
    for group in (_WHO, _END, _ENERGY):
        if len(named := [role for role in group[::-1] if role in columns]) > 1:
            raise InputError(f"--columns: expected either {named[0]} or {named[1]}, found both")
    return columns


def read_foreign_log(
    path: Path, site: Site, columns: Mapping[str, str], times: Times | None = None
) -> ForeignLog:
    """A role that `columns` leaves out has its own name as heading; `due` is then the departure."""
    unnamed = [g[0] for g in (("arrival",), _END, _ENERGY) if columns.keys().isdisjoint(g)]
    table = Table(path, [*columns.values(), *unnamed])

    def role_of(group: Sequence[str]) -> str | None:
        named = (role for role in group if role in columns)
        return next(chain(named, filter(table.has, group)), None)

    who, end, energy = role_of(_WHO), role_of(_END), role_of(_ENERGY) or _ENERGY[0]
    if end is None and "due" not in columns:
        end = _END[0]
    roles = (who, "arrival", "due" if "due" in columns else end, end, energy)
    given = [role and columns.get(role, role) for role in roles]
    table.take_units([column for column in given[ARRIVAL:] if column])
    rows = table.rows(given, optional=CAR_COLUMNS)
    layout = _layout(path, roles, [table.labels(column) if column else [] for column in given])
    _check_joins(path, table, given, layout)
    if layout.energy_scale == 1:
        _expect_kwh(rows, layout.headings[ENERGY], path)
    reader = StayReader(path, site, rows, layout, times or Times())
    find = space_finder(site) if who == "space" else _user if who else _stranger()
    numbered, skipped = [], []
    first_fault = ""
    for row in rows:
        try:
            numbered.append((row.line, reader.stay(row, find)))
        except CellError as error:
            skipped.append(SkippedRow(row.line, error.kind))
            first_fault = first_fault or f"line {row.line}: {error}"
    if skipped and not numbered:
        is_foreign = skipped[0].reason == "the space is unknown"
        remedy = ". With user= in place of space=, each name is given a space." * is_foreign
        raise InputError(f"{path}: no row can be used; {first_fault}{remedy}")
    parking = _Parking(site, by_user=who != "space")
    stays = []
    for line, stay in sorted(numbered, key=lambda each: each[1].arrival_s):
        try:
            stays.append(parking.park(stay))
        except CellError as error:
            skipped.append(SkippedRow(line, error.kind))
    check_extent(stays, path)
    lines, skipped_kwh = {row.line for row in skipped}, 0.0
    for row in rows:
        if row.line in lines and not row.flaw:
            with suppress(CellError):
                skipped_kwh += reader.energy_kwh(row.cells[ENERGY])
    return ForeignLog(stays, sorted(skipped), skipped_kwh)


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


def _layout(path: Path, roles: Sequence[str | None], parts: Sequence[list[str]]) -> Layout:
    """`parts` has the headings of each of `COLUMNS`."""
    headings = ["+".join(each) for each in parts]
    ends, end = (DUE, DEPARTURE), roles[DEPARTURE] or ""
    if is_other_than_energy(headings[ENERGY]):
        raise InputError(
            f"{path}: {headings[ENERGY]}: expected an energy in kWh or Wh, found a heading with "
            "another unit; name another column, or correct the heading"
        )

    def unit(column: int, of_role: float | None, of_heading: float | None) -> float | None:
        if of_role and of_heading and of_role != of_heading:
            warn_overruled(path, headings[column], f"the unit of {roles[column]}=")
        return of_role or of_heading

    in_wh = KWH["wh"] if roles[ENERGY] == "energy_wh" else None
    return Layout(
        headings,
        may_be_silent=False,
        energy_scale=unit(ENERGY, in_wh, energy_unit_kwh(headings[ENERGY])) or 1.0,
        durations=[column for column in ends if roles[column] in _END[1:]],
        duration_unit_s=unit(
            DEPARTURE, SECONDS.get(end.partition("_")[2]), duration_unit_s(headings[DEPARTURE])
        ),
        on_arrival_date=[c for c in ends if len(parts[c]) > 1 and parts[c][0] == parts[ARRIVAL][0]],
    )


def _check_joins(path: Path, table: Table, given: Sequence[str | None], layout: Layout) -> None:
    # By name, since the due time is often the departure's column again.
    for name, column in {name: c for c, name in enumerate(given) if c >= ARRIVAL}.items():
        if name and len(parts := table.headings(name)) > 1:
            is_number = column == ENERGY or column in layout.durations
            expect = expect_one_number if is_number else expect_clock_times
            expect(path, layout.headings[column], table.rows(parts))


def _expect_kwh(rows: Sequence[Row], heading: str, path: Path) -> None:
    """Otherwise the few small values of a log in Wh would be replayed as huge ones."""
    energies_kwh = []
    for row in rows:
        with suppress(UnreadableError):
            energies_kwh.append(read_number(row.cells[ENERGY], Quantity(0, inf), thousands=""))
    too_large = [energy_kwh for energy_kwh in energies_kwh if energy_kwh > MOST_ENERGY_KWH]
    if too_large and 2 * len(too_large) >= sum(map(bool, energies_kwh)):
        raise InputError(
            f"{path}: {heading}: expected kWh, found numbers such as {too_large[0]:g}; if they "
            "are Wh, name the column with energy_wh= in place of energy_kwh="
        )


def _stranger() -> Callable[[str], str]:
    """For a log that names neither user nor space: every stay is another car's."""
    numbers = count()
    return lambda _: str(next(numbers))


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
