"""The declarations of the site file's dataclasses, as the reader, writer and reference see them."""

from dataclasses import MISSING, dataclass, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from edge.site.keys import Key

# The table that holds the keys of `Site` itself.
SITE_TABLE = "site"


@dataclass(frozen=True)
class Entry:
    """A key or a table."""

    attribute: str
    name: str
    key: Key
    is_table: bool
    # The type of one value, with `tuple[...]` and `| None` taken off.
    kind: Any
    repeated: bool
    default: object

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def header(self) -> str:
        return f"[[{self.name}]]" if self.repeated else f"[{self.name}]"


def keys_of(section: type) -> list[Entry]:
    return [entry for entry in _entries(section) if not entry.is_table]


def tables_of(section: type) -> list[Entry]:
    return [entry for entry in _entries(section) if entry.is_table]


@cache
def _entries(section: type) -> tuple[Entry, ...]:
    hints = get_type_hints(section)
    entries = []
    for field in fields(section):
        if "key" not in field.metadata:
            continue
        kind = hints[field.name]
        if get_origin(kind) in (UnionType, Union):
            (kind,) = (each for each in get_args(kind) if each is not NoneType)
        repeated = get_origin(kind) is tuple
        entries.append(
            Entry(
                attribute=field.name,
                name=field.metadata.get("table", field.name),
                key=field.metadata["key"],
                is_table="table" in field.metadata,
                kind=get_args(kind)[0] if repeated else kind,
                repeated=repeated,
                default=field.default,
            )
        )
    return tuple(entries)
