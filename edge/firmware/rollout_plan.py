"""Which devices an order would update, and how long that would take."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge.control.maintenance import Maintenance
from edge.errors import InputError
from edge.firmware import unit_checks
from edge.firmware.inventory import Inventory
from edge.firmware.units import Unit
from edge.text import shown, suggestion
from firmware_protocol.image import Image
from firmware_protocol.outcome import ImageError, Outcome
from firmware_protocol.trust import check_fit
from firmware_protocol.update import State, UnitStatus

_UP_TO_DATE = "runs this version already"


class UpdateTarget(NamedTuple):
    unit: Unit
    image: Image
    is_canary: bool


@dataclass(frozen=True)
class RolloutPlan:
    # In the order in which they get the bus.
    targets: list[UpdateTarget]
    # Why each device that might have been updated is left out.
    skipped: dict[str, str]


def make_plan(
    images: Sequence[Image], names: Sequence[str], inventory: Inventory, maintenance: Maintenance
) -> RolloutPlan:
    """With no `names`, for every device. Raises InputError if an image is of use to none."""
    units, statuses = _chosen(names, inventory), inventory.statuses
    if len({image.hardware for image in images}) < len(images):
        raise InputError("expected one image for each hardware type, found two for the same")
    skipped = {unit.name: inventory.trouble(unit) for unit in units if unit.name not in statuses}
    answering = [unit for unit in units if unit.name in statuses]
    targets: list[UpdateTarget] = []
    refusals = []
    for image in images:
        matching = [unit for unit in answering if statuses[unit.name].hardware == image.hardware]
        if not matching:
            raise InputError(_no_such_hardware(image, [statuses[u.name] for u in answering]))
        objections = {unit: _objection(image, statuses[unit.name]) for unit in matching}
        skipped |= {unit.name: why for unit, why in objections.items() if why}
        if fit := [unit for unit, why in objections.items() if not why]:
            taken = {target.unit.master for target in targets if target.is_canary}
            canary = min(fit, key=lambda unit: (_use(unit, maintenance), unit.master in taken))
            targets += [UpdateTarget(unit, image, unit is canary) for unit in fit]
        else:
            refusals += [f"{u.name}: {why}" for u, why in objections.items() if why != _UP_TO_DATE]
    if refusals:
        raise InputError(refusals[0])
    _check_stores(targets)
    # Slaves go first, since a master feeds them while the bus serves the next master.
    targets.sort(key=lambda target: (not target.is_canary, not target.unit.is_slave))
    return RolloutPlan(targets, skipped)


def _chosen(names: Sequence[str], inventory: Inventory) -> list[Unit]:
    """A master's name stands for its slaves too."""
    for name in names:
        if name not in inventory.units:
            raise InputError(
                f"devices: expected a master or a slave of this site, found {shown(name)}"
                + suggestion(name, inventory.units)
            )
    wanted, units = set(names), inventory.units.values()
    return [unit for unit in units if not wanted or wanted & {unit.name, unit.master.name}]


def _no_such_hardware(image: Image, statuses: Sequence[UnitStatus]) -> str:
    if not statuses:
        return "none of these devices answers and takes updates"
    types = " or ".join(map(str, sorted({status.hardware for status in statuses})))
    detail = f"expected type {types}, found type {image.hardware}"
    return str(ImageError(Outcome.WRONG_HARDWARE, detail))


def _objection(image: Image, status: UnitStatus) -> str:
    if status.state in (State.BOOTING, State.TRIAL):
        return "is in the middle of a trial"
    if status.version == image.version:
        return _UP_TO_DATE
    try:
        check_fit(image, status.hardware, status.version, status.security_counter)
    except ImageError as error:
        return str(error)
    if len(image.data) > status.slot_kib * 1024:
        return str(ImageError(Outcome.TOO_LARGE, f"the slot holds {status.slot_kib} KiB"))
    return ""


def _use(unit: Unit, maintenance: Maintenance) -> tuple[int, int]:
    """The canary is the device that is likely to be idle soonest, and to be missed least."""
    queued = sum(map(maintenance.has_queued_car, unit.spaces))
    return queued, unit_checks.points_in_use(unit, maintenance).bit_count()


def _check_stores(targets: Sequence[UpdateTarget]) -> None:
    fed = {(t.unit.master.name, t.image.hardware) for t in targets if t.unit.is_slave}
    for name, count in Counter(name for name, _ in fed).items():
        if count > 1:
            raise InputError(
                f"{name} can hold one image for its slaves, not {count}; roll them out in turn"
            )
