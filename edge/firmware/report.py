"""Versions, plans and progress as JSON, for the command line, the page and MQTT alike."""

from collections import Counter
from collections.abc import Sequence

from edge.firmware.device_update import HOLDING, DeviceUpdate, Stage
from edge.firmware.estimate import estimate_s
from edge.firmware.inventory import Inventory
from edge.firmware.rollout import Rollout
from edge.firmware.rollout_plan import RolloutPlan
from edge.firmware.units import Unit
from edge.firmware.window import Window
from edge.model.clock import iso
from edge.model.json_type import Json
from edge.site.model import Site
from edge.text import counted

# Of a device's progress, the transfer counts for this much, and the trial for the rest.
_SENDING_WEIGHT = 0.7
_DOINGS = {
    Stage.SWITCHING_OFF: "Switching off the points of {}",
    Stage.TRIAL: "{} is on trial",
    Stage.CONFIRMING: "{} is on trial",
    Stage.REVERTING: "{} is going back to its old image",
    Stage.WATCHED: "Watching the canary, {}",
    Stage.SENDING: "Sending to {}",
    Stage.WAITING: "Waiting for {} to be idle",
}


def device_row(unit: Unit, inventory: Inventory) -> Json:
    status = inventory.statuses.get(unit.name)
    return {
        "device": unit.name,
        "kind": unit.kind,
        "spaces": list(unit.spaces),
        "hardware": status.hardware if status else None,
        "version": str(status.version) if status else None,
        "trouble": None if status else inventory.trouble(unit),
    }


def versions(inventory: Inventory) -> list[Json]:
    """How many devices run each."""
    counts = Counter(
        (inventory.units[name].kind, status.hardware, status.version)
        for name, status in inventory.statuses.items()
    )
    return [
        {"kind": kind, "hardware": hardware, "version": str(version), "devices": count}
        for (kind, hardware, version), count in sorted(counts.items())
    ]


def plan_report(plan: RolloutPlan, window: Window | None, site: Site) -> Json:
    seconds = round(estimate_s(plan.targets, site))
    kinds = Counter((target.unit.kind, target.image.version) for target in plan.targets)
    what = " and ".join(
        f"{counted(count, kind)} to {version}" for (kind, version), count in sorted(kinds.items())
    )
    canaries = [target.unit.name for target in plan.targets if target.is_canary]
    waiting = f" or for the window, {window}, in which they are switched off" if window else ""
    summary = (
        f"{what}, starting with {' and '.join(canaries)}. That takes about {_duration(seconds)}, "
        f"plus any wait for cars to finish{waiting}."
        if plan.targets
        else "nothing: every device that answers runs its image already."
    )
    return {
        "summary": summary + (f" Left out: {len(plan.skipped)}." if plan.skipped else ""),
        "estimated_s": seconds,
        "devices": [target.unit.name for target in plan.targets],
        "canaries": canaries,
        "skipped": plan.skipped,
    }


def progress(rollout: Rollout, images: Sequence[Json], site: Site) -> Json:
    updates = rollout.updates
    state = "stopping" if rollout.ending else "running"
    return {
        "id": rollout_id(rollout),
        "state": rollout.ending if rollout.is_over else state,
        "reason": rollout.reason or None,
        "started": iso(rollout.started_s, site.zone),
        "window": rollout.window and str(rollout.window),
        "images": images,
        "devices": len(updates),
        "updated": sum(update.stage in (Stage.UPDATED, Stage.WATCHED) for update in updates),
        "percent": round(100 * sum(map(_share, updates)) / max(1, len(updates)), 1),
        "doing": None if rollout.is_over else _doing(updates),
    }


def rollout_id(rollout: Rollout) -> int:
    return int(rollout.started_s * 1000)


def image_line(facts: Json) -> str:
    return "{version} for hardware type {hardware}, key {key}, SHA-256 {sha256}".format_map(facts)


def _share(update: DeviceUpdate) -> float:
    if update.stage in (Stage.UPDATED, Stage.WATCHED):
        return 1.0 if update.stage is Stage.UPDATED else 0.95
    return _SENDING_WEIGHT * update.sent_share + (0.1 if update.stage in HOLDING else 0.0)


def _doing(updates: Sequence[DeviceUpdate]) -> str:
    for stage, sentence in _DOINGS.items():
        if names := [update.unit.name for update in updates if update.stage is stage]:
            return sentence.format(names[0] if len(names) == 1 else counted(len(names), "device"))
    return "Starting"


def _duration(seconds: int) -> str:
    hours, minutes = divmod(max(1, round(seconds / 60)), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
