"""Reads a site file into the dataclasses that declare it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from edge.errors import InputError
from edge.site.checks import check_site, zone_name
from edge.site.model import Site
from edge.site.schema import SITE_TABLE, Entry, keys_of, tables_of
from edge.site.syntax import parse_toml
from edge.site.values import convert, expected, found
from edge.text import read_text, shown, suggestion
from edge.typed.names import folded

MOST_BYTES = 1_000_000

_Section = TypeVar("_Section")


def read_site(path: Path) -> Site:
    document = parse_toml(read_text(path, most_bytes=MOST_BYTES), path)
    try:
        site = _site(document, path.absolute().parent)
        site = _in_one_spelling(site)
        check_site(site)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    return site


def read_tables(path: Path, kind: type[_Section]) -> _Section:
    """Any other TOML file whose tables are declared like the site file's."""
    document = parse_toml(read_text(path, most_bytes=MOST_BYTES), path)
    tables = tables_of(kind)
    try:
        given = _by_known_name(document, [table.name for table in tables], place=None)
        present = [table for table in tables if table.name in given]
        return kind(**{t.attribute: _table(t, given[t.name], path.parent) for t in present})
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def _site(document: dict[str, Any], folder: Path) -> Site:
    tables = tables_of(Site)
    given = _by_known_name(document, [SITE_TABLE, *(table.name for table in tables)], place=None)
    if SITE_TABLE not in given:
        raise ValueError(f"expected a [{SITE_TABLE}] table, found none")
    values = _key_values(Site, given[SITE_TABLE], f"[{SITE_TABLE}]", folder)
    for table in tables:
        if table.name in given:
            values[table.attribute] = _table(table, given[table.name], folder)
        elif table.required:
            raise ValueError(f"expected a {table.header} table, found none")
    return Site(**values)


def _in_one_spelling(site: Site) -> Site:
    """The zone, buses and circuits as their owners spell them, so that `==` finds them."""
    circuits = {folded(circuit.name): circuit.name for circuit in site.circuits}
    buses = {folded(bus.name): bus.name for bus in site.buses}

    def respelt(section: Any) -> Any:
        if isinstance(section, tuple):
            return tuple(map(respelt, section))
        for key, names in (("bus", buses), ("circuit", circuits), ("parent", circuits)):
            if name := names.get(folded(getattr(section, key, None) or "")):
                section = replace(section, **{key: name})
        return section

    tables = {table.attribute: respelt(getattr(site, table.attribute)) for table in tables_of(Site)}
    return replace(site, timezone=zone_name(site.timezone), **tables)


def _table(table: Entry, given: object, folder: Path) -> object:
    if not table.repeated:
        return _section(table.kind, given, table.header, folder)
    if not isinstance(given, list):
        raise ValueError(
            f"expected {table.header}, in double brackets, found "
            + (f"[{table.name}]" if isinstance(given, dict) else found(given))
        )
    return tuple(
        _section(table.kind, each, f"{table.header} number {number}", folder)
        for number, each in enumerate(given, 1)
    )


def _section(kind: type[_Section], given: object, place: str, folder: Path) -> _Section:
    values = _key_values(kind, given, place, folder)
    try:
        return kind(**values)
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from error


def _key_values(kind: type, given: object, place: str, folder: Path) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ValueError(f"{place}: expected one table, in single brackets, found {found(given)}")
    keys = keys_of(kind)
    given = _by_known_name(given, [key.name for key in keys], place)
    values = {}
    for key in keys:
        if key.name in given:
            try:
                values[key.attribute] = convert(key, given[key.name], folder)
            except ValueError as error:
                raise ValueError(f"{place}, {key.name}: {error}") from error
        elif key.required:
            wanted = "a list" if key.repeated else expected(key)
            raise ValueError(f"{place}: the key {key.name} is missing; expected {wanted}")
    return values


def _by_known_name(
    given: dict[str, Any], known: Sequence[str], place: str | None
) -> dict[str, Any]:
    """Letter case is forgiven. `place` is None for the top of the file, which holds only tables."""
    result: dict[str, Any] = {}
    prefix = f"{place}: " if place else ""
    for spelling, value in given.items():
        name = spelling.lower()
        if name not in known:
            what = "key" if place or not isinstance(value, dict | list) else "table"
            raise ValueError(f"{prefix}unknown {what} {shown(spelling)}{_advice(name, known)}")
        if name in result:
            raise ValueError(f"{prefix}{name} is given in two spellings; keep to lower case")
        result[name] = value
    return result


def _advice(name: str, known: Sequence[str]) -> str:
    sections = {f"[{SITE_TABLE}]": Site} | {table.header: table.kind for table in tables_of(Site)}
    homes = [
        header
        for header, kind in sections.items()
        if any(key.name == name for key in keys_of(kind))
    ]
    nearest = suggestion(name, known)
    if homes and not nearest:
        return f"; it belongs under {' or '.join(homes)}"
    return nearest or f"; expected one of {', '.join(known)}"
