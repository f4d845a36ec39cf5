"""Lets a point's stays, settings and link follow it when the site file gives it another name.

A point is known by its device, its place among that device's spaces, and its lines. Where those
have changed, as when a master is replaced by one with another address, it is known by its name.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from edge.model.records import Memory, Record, Renaming, StoredValue
from edge.model.stored_keys import BY_SPACE, LINK, STOPPED, WELDED
from edge.site.model import Site

# By space. It keeps those that have been taken out of the site file too, since they may return.
_KEY = "points"


class _Socket(NamedTuple):
    device: str
    number: int
    lines: tuple[int, ...]


# What shows two points to be the same, the surest sign first.
_SIGNS: tuple[Callable[[str, _Socket], Hashable], ...] = (
    lambda space, socket: socket,
    lambda space, socket: space,
    lambda space, socket: (socket.device, socket.number),
)


def follow_names(site: Site, memory: Memory) -> list[Record | Renaming]:
    """What must be stored, all or none of it, before a controller is built for this site."""
    stored = memory.values.get(_KEY, {})
    earlier = {
        space: _Socket(d, number, tuple(lines)) for space, (d, number, lines) in stored.items()
    }
    sockets = {
        space: _Socket(switch.name, number, site.points[space].lines)
        for switch in site.switches
        for number, space in enumerate(switch.spaces)
    }
    names = _present_names(earlier, sockets)
    for space in [space for space in earlier if space not in names]:
        is_taken = space in sockets
        names[space] = _name_for_removed(space, {*earlier, *sockets}) if is_taken else space
        sockets[names[space]] = earlier[space]
    if sockets == earlier:
        return []
    rows = {space: [s.device, s.number, list(s.lines)] for space, s in sockets.items()}
    changes: list[Record | Renaming] = [StoredValue(_KEY, rows)]
    if renamed := {old: new for old, new in names.items() if old != new}:
        stays = (stay for stay in memory.open_stays if stay.space in renamed)
        changes += [Renaming(renamed), *(replace(s, space=renamed[s.space]) for s in stays)]
        changes += _renamed_values(memory.values, renamed)
    return changes


def _present_names(earlier: Mapping[str, _Socket], now: Mapping[str, _Socket]) -> dict[str, str]:
    """By earlier name, for the points that are still listed."""
    names: dict[str, str] = {}
    for sign in _SIGNS:
        taken = set(names.values())
        free = {sign(space, socket): space for space, socket in now.items() if space not in taken}
        for space, socket in earlier.items():
            if space not in names and (present := free.pop(sign(space, socket), None)):
                names[space] = present
    return names


def _name_for_removed(space: str, taken: Collection[str]) -> str:
    names = (f"{space} (removed{f' {number}' * (number > 1)})" for number in count(1))
    return next(name for name in names if name not in taken)


def _renamed_values(values: Mapping[str, Any], names: Mapping[str, str]) -> Iterator[StoredValue]:
    for prefix in BY_SPACE:
        moved = {prefix + new: values.get(prefix + old) for old, new in names.items()}
        for key, value in (dict.fromkeys(prefix + old for old in names) | moved).items():
            if value != values.get(key):
                yield StoredValue(key, value)
    for key, value in values.items():
        if key in (STOPPED, WELDED):
            yield StoredValue(key, [names.get(space, space) for space in value])
        elif key.startswith(LINK) and value in names:
            yield StoredValue(key, names[value])
