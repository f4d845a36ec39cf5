"""Reads a faults file: `[[fault]]` tables, a `[random]` table, or both."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

from edge.errors import InputError
from edge.site.keys import key, table
from edge.site.model import Site
from edge.site.reader import read_tables
from edge.text import shown, suggestion
from hil.devices.charger import quirks
from hil.faults.fault import Fault
from hil.faults.random_faults import draw_faults, neighbours
from hil.faults.script import KINDS

_MOST_FAULTS = 10_000


@dataclass(frozen=True, kw_only=True)
class _Draw:
    seed: int = key("The same seed gives the same faults.")
    count: int = key("How many.", default=10, least=0, most=_MOST_FAULTS)
    within_s: float = key("They begin within this site time.", default=3600, least=0, most=1e9)


@dataclass(frozen=True, kw_only=True)
class _File:
    faults: tuple[Fault, ...] = table("fault", "One scripted fault.", default=())
    draw: _Draw | None = table("random", "Faults drawn from a seed.", default=None)


def read_faults(path: Path, site: Site) -> list[Fault]:
    file = read_tables(path, _File)
    if len(file.faults) > _MOST_FAULTS:
        raise InputError(f"{path}: expected at most {_MOST_FAULTS} faults, found more")
    for number, fault in enumerate(file.faults, 1):
        place = f"{path}: [[fault]] number {number}"
        _expect(f"{place}, kind", "a kind of fault", fault.kind, list(KINDS))
        target = KINDS[fault.kind].target
        _expect(f"{place}, target", target.value, fault.target, target.choices(site))
        if fault.kind == "charger_quirk":
            _expect(f"{place}, quirk", "a charger's quirk", fault.quirk, list(quirks.NAMES))
        if fault.kind == "same_address":
            others = neighbours(site, fault.target)
            _expect(f"{place}, other", "another master on its bus", fault.other, others)
    draw = file.draw
    drawn = draw_faults(site, Random(draw.seed), draw.count, draw.within_s) if draw else []
    return [*file.faults, *drawn]


def _expect(place: str, what: str, given: str, choices: list[str]) -> None:
    if given not in choices:
        example = f", such as {shown(choices[0])}" if choices and choices[0] else ""
        raise InputError(
            f"{place}: expected {what}{example}, found {shown(given)}{suggestion(given, choices)}"
        )
