"""An installer edits the site file and reloads it. Each edit is undone when its fault ends."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random

from edge.site.model import Site
from hil.faults.fault import Fault, Kind, RigParts, Target, Undo, nothing_to_undo
from hil.faults.hardware import RECOVERY_S


def _renamed(site: Site, names: dict[str, str]) -> Site:
    masters = (replace(m, spaces=tuple(names.get(s, s) for s in m.spaces)) for m in site.masters)
    boxes = (replace(box, space=names.get(box.space, box.space)) for box in site.wallboxes)
    chargers = (replace(c, spaces=tuple(names.get(s, s) for s in c.spaces)) for c in site.chargers)
    return replace(site, masters=tuple(masters), wallboxes=tuple(boxes), chargers=tuple(chargers))


def _rename(space: str, site: Site) -> Site:
    name = space
    while name in site.points:
        name += "x"
    return _renamed(site, {space: name})


def _swap_names(space: str, site: Site) -> Site:
    spaces = list(site.points)
    if space not in spaces:
        return site
    other = spaces[spaces.index(space) - 1]
    return _renamed(site, {space: other, other: space})


def _kind(target: Target, edit: Callable[[str, Site], Site]) -> Kind:
    def begin(parts: RigParts, fault: Fault, random: Random) -> Undo:
        if parts.server is None:
            return nothing_to_undo
        return parts.server.edit_site_file(partial(edit, fault.target))

    return Kind(target, begin, RECOVERY_S)


KINDS = {
    "site_reloaded": _kind(Target.SITE, lambda target, site: site),
    "space_renamed": _kind(Target.SPACE, _rename),
    "names_swapped": _kind(Target.SPACE, _swap_names),
}
